# The Gaussian panels of paper.R.

pearson_mean <- function(x) {
  fit <- function(weights, theta) cov.wt(x, weights, method = "ML")
  ratio <- function(theta, kernel, smoothing) {
    kernel$density / normal_density(x, theta$center, theta$cov + diag(smoothing, ncol(x)))
  }
  robust <- list(center = apply(x, 2L, median), cov = diag(apply(x, 2L, mad)^2))
  starts <- list(fit(rep(1, nrow(x))), robust)
  pearson_fit(fit, ratio, starts, kernel_estimates(x), function(theta) theta$center)
}

gaussian_panel <- function(d, table, means) {
  one <- function(share, most_likely) {
    made <- simulate_gaussian(share, most_likely, d)
    estimates <- c(list(colMeans(made$x[!made$bad, ])), means(made$x, share))
    vapply(estimates, function(mean) mean((mean - made$truth)^2), numeric(1L))
  }
  label <- paste(d, "dimensions")
  new_panel(table, label, paste("Normal,", label), "Relative error", one, relative = TRUE)
}

c(
  lapply(c(2L, 10L, 25L), gaussian_panel, "paper-gaussian", function(x, share) {
    c(owl_fits(share, function(eps) owl_gaussian(x, eps)$center), list(
      kernel = owl_gaussian(x, share, kernel = owl_kernel())$center, MLE = colMeans(x),
      covMcd = robustbase::covMcd(x, nsamp = 200L)$center
    ), pearson_mean(x))
  }),
  lapply(c(2L, 10L), gaussian_panel, "paper-kernel", function(x, share) {
    lapply(c(list(`known eps` = owl_gaussian(x, share)), bandwidth_fits(x, share)), `[[`, "center")
  })
)
