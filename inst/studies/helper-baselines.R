# The paper's baselines that have no package on CRAN for these models.

# RANSAC with the true share of outliers: the subset whose fit has the least trimmed
# loss gives the inliers, and the answer is the fit to those.
ransac <- function(x, y, share, fit, loss, size, trials = 100L) {
  kept <- seq_len(round((1 - share) * length(y)))
  best <- list(total = Inf)
  for (trial in seq_len(trials)) {
    rows <- sample(length(y), size)
    losses <- loss(y, drop(x %*% fit(x[rows, ], y[rows])))
    total <- sum(sort(losses)[kept])
    if (isTRUE(total < best$total)) best <- list(total = total, inliers = order(losses)[kept])
  }
  fit(x[best$inliers, ], y[best$inliers])
}

#' Pearson-residual weighting with the Hellinger adjustment (Markatou, Basu and Lindsay 1998)
#'
#' @param fit Function from weights, and the previous result, to parameters.
#' @param ratio Function from parameters, a kernel and a variance to each row's density estimate
#'   over its model density. The model is smoothed with that variance.
#' @param starts List of parameters.
#' @param kernels List with each bandwidth `h`, a variance, and what `ratio` needs of it.
#' @param estimate Function from parameters to what is wanted of them.
#' @return A list of the estimates of least Hellinger distance from the density estimate: as the
#'   paper's appendix defines it, and with the model smoothed there too.
pearson_fit <- function(fit, ratio, starts, kernels = list(list(h = 0)), estimate = identity) {
  run <- function(theta, kernel) {
    weights <- 0
    for (iteration in 1:25) {
      ratios <- pmin(ratio(theta, kernel, kernel$h), 1e300)
      previous <- weights
      weights <- pmin(1, pmax(2 * sqrt(ratios) - 1, 0) / ratios)
      theta <- fit(weights, theta)
      if (max(abs(weights - previous)) < 1e-3) break
    }
    distance <- function(smoothing) mean((1 - ratio(theta, kernel, smoothing)^-0.5)^2) / 2
    list(theta = theta, distances = c(distance(0), distance(kernel$h)))
  }
  runs <- Map(function(theta, kernel) {
    tryCatch(run(theta, kernel), error = function(e) list(theta = theta, distances = c(Inf, Inf)))
  }, rep(starts, length(kernels)), rep(kernels, each = length(starts)))
  distances <- vapply(runs, `[[`, numeric(2L), "distances")
  best <- function(way) estimate(runs[[order(distances[way, ])[1L]]]$theta)
  c(list(Pearson = best(1L)), if (kernels[[1L]]$h > 0) list(`Pearson, smoothed` = best(2L)))
}

# The appendix's bandwidths, which are variances, and the density estimate at each row for each.
kernel_estimates <- function(x) {
  distances <- as.matrix(stats::dist(x))
  ranks <- c(6L, 11L, 26L, 51L)
  bandwidths <- rowMeans(apply(distances, 1L, sort, partial = ranks)[ranks, ])
  lapply(bandwidths, function(h) {
    list(h = h, density = rowMeans(exp(-distances^2 / (2 * h))) / (2 * pi * h)^(ncol(x) / 2))
  })
}

normal_density <- function(x, mean, covariance) {
  exp(-(stats::mahalanobis(x, mean, covariance) + c(determinant(2 * pi * covariance)$modulus)) / 2)
}
