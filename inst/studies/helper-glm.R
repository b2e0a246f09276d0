# Three normal predictors and a binary or count response. A `share` of the labels
# are flipped among the most confident rows, or of the counts made gross.
simulate_glm <- function(n, family, share = 0, strength = 1) {
  truth <- strength * if (family == "binomial") c(0.25, 2, -1, 0.5) else c(1, 0.5, -0.3, 0.2)
  x <- matrix(rnorm(n * 3L), n)
  eta <- drop(cbind(1, x) %*% truth)
  if (family == "binomial") {
    y <- rbinom(n, 1L, plogis(eta))
    bad <- rank(-abs(eta)) <= share * n
    y[bad] <- 1L - y[bad]
  } else {
    y <- rpois(n, exp(eta))
    bad <- seq_len(n) <= share * n
    y[bad] <- y[bad] + 50L
  }
  list(data = data.frame(y, x), bad = bad, truth = truth)
}
