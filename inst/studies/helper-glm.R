# Three normal predictors and a response of the given family. A `share` of the labels are
# flipped among the most confident rows, or of the other responses raised by 50.
# `noise` is standard normal, and may be correlated within clusters.
simulate_glm <- function(n, family, share = 0, x = matrix(rnorm(n * 3L), n), noise = rnorm(n)) {
  truth <- if (family == "binomial") c(0.25, 2, -1, 0.5) else c(1, 0.5, -0.3, 0.2)
  eta <- drop(cbind(1, x) %*% truth)
  if (family == "binomial") {
    y <- qbinom(pnorm(noise), 1L, plogis(eta))
    bad <- rank(-abs(eta)) <= share * n
    y[bad] <- 1L - y[bad]
  } else {
    bad <- sample(n) <= share * n
    y <- 50L * bad + switch(family,
      gaussian = eta + noise,
      Gamma = qgamma(pnorm(noise), 4, 4 / exp(eta)),
      qnbinom(pnorm(noise), if (family == "poisson") Inf else 2, mu = exp(eta))
    )
  }
  list(data = data.frame(y, x), bad = bad, truth = truth)
}
