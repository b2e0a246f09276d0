# Three round clusters of 150, 100 and 50 rows, then `noise` scattered rows.
cluster_data <- function(noise = 15, d = 2, seed = 1) {
  withr::local_seed(seed)
  label <- rep(1:3, c(150, 100, 50))
  means <- cbind(c(0, 8, 0), c(0, 0, 8), matrix(0, 3, max(d - 2, 0)))[, seq_len(d), drop = FALSE]
  far <- matrix(runif(noise * d, 15, 40) * sample(c(-1, 1), noise * d, TRUE), noise, d)
  x <- rbind(means[label, , drop = FALSE] + rnorm(300 * d), far)
  colnames(x) <- letters[seq_len(d)]
  list(x = x, label = label, means = means, noise = 300 + seq_len(noise))
}

rand_index <- function(a, b) {
  skip_if_not_installed("mclust")
  mclust::adjustedRandIndex(a, b)
}

# A column per component of log(proportion * density).
oracle_joint <- function(fit, x) {
  vapply(seq_len(fit$k), function(j) {
    mean <- fit$means[j, ]
    log(fit$proportions[[j]]) + switch(fit$spec$family,
      bernoulli = colSums(dbinom(t(x), 1, mean, log = TRUE)),
      poisson = colSums(dpois(t(x), mean, log = TRUE)),
      gaussian = {
        covariance <- as.matrix(fit$covariances[, , j])
        -(mahalanobis(x, mean, covariance) + log(det(2 * pi * covariance))) / 2
      }
    )
  }, numeric(nrow(x)))
}
