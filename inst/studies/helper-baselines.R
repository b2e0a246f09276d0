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
#' @param ratio Function from parameters and a bandwidth to each row's density
#'   estimate over its model density.
#' @param bandwidths Numeric vector; the one of least Hellinger distance is used.
#' @param starts List of parameters.
pearson_fit <- function(fit, ratio, starts, bandwidths = 0) {
  best <- list(distance = Inf, theta = starts[[1L]])
  for (theta in starts) {
    for (bandwidth in bandwidths) {
      result <- try(silent = TRUE, {
        current <- theta
        for (iteration in 1:25) {
          ratios <- pmin(ratio(current, bandwidth), 1e300)
          current <- fit(pmin(1, pmax(2 * sqrt(ratios) - 1, 0) / ratios), current)
        }
        list(distance = mean((1 - ratio(current, bandwidth)^-0.5)^2) / 2, theta = current)
      })
      if (is.list(result) && isTRUE(result$distance < best$distance)) best <- result
    }
  }
  best$theta
}

# The paper's bandwidths, and the Gaussian kernel density estimate at each row for each.
kernel_estimates <- function(x) {
  distances <- as.matrix(stats::dist(x))
  bandwidths <- rowMeans(
    apply(distances, 1L, sort, partial = c(6L, 11L, 26L, 51L))[c(6L, 11L, 26L, 51L), ]
  )
  lapply(bandwidths, function(h) {
    list(h = h, density = rowMeans(exp(-distances^2 / (2 * h^2))) / (2 * pi * h^2)^(ncol(x) / 2))
  })
}

normal_density <- function(x, mean, covariance) {
  exp(-(stats::mahalanobis(x, mean, covariance) + c(determinant(2 * pi * covariance)$modulus)) / 2)
}
