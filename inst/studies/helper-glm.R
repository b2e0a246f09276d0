# Three normal predictors and a binary, Poisson or negative binomial response.
# A `share` of the labels
# are flipped among the most confident rows, or of the counts raised by 50.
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
    size <- if (family == "negbin") 2 else Inf
    y <- qnbinom(pnorm(noise), size, mu = exp(eta)) + 50L * bad
  }
  list(data = data.frame(y, x), bad = bad, truth = truth)
}
