# The paper's Gaussian simulation: Rscript inst/studies/paper-gaussian.R [--quick]
# Entries are the squared error of the mean over that of the clean rows' mean.
source("inst/studies/helper-study.R")
source("inst/studies/helper-paper.R")
source("inst/studies/helper-baselines.R")
library(owl)

pearson_mean <- function(x) {
  fit <- function(weights, theta) cov.wt(x, weights, method = "ML")
  ratio <- function(theta, kernel) {
    kernel$density / normal_density(x, theta$center, theta$cov + diag(kernel$h^2, ncol(x)))
  }
  robust <- list(center = apply(x, 2L, median), cov = diag(apply(x, 2L, mad)^2))
  pearson_fit(fit, ratio, list(fit(rep(1, nrow(x))), robust), kernel_estimates(x))$center
}

study <- function(times, means) {
  function(cell) {
    error_ratios(replicate_study(times, function() {
      made <- simulate_gaussian(cell$share, cell$rows == "most likely", cell$d)
      estimates <- c(list(colMeans(made$x[!made$bad, ])), means(made$x, cell$share))
      vapply(estimates, function(mean) mean((mean - made$truth)^2), numeric(1L))
    }))
  }
}

cells <- corruption_cells(d = c(2, 10, 25))
report(name = "paper-gaussian", over_cells(cells, study(30L, function(x, share) {
  list(
    owl = owl_gaussian(x, share)$center, auto = owl_gaussian(x)$center,
    contamination = owl_gaussian(x, share, distance = "contamination")$center, MLE = colMeans(x),
    covMcd = robustbase::covMcd(x, nsamp = 200L)$center, Pearson = pearson_mean(x)
  )
})))

cells <- cells[cells$d < 25 & cells$share != 0.15, ]
report(name = "paper-kernel", over_cells(cells, study(10L, function(x, share) {
  fits <- lapply(c(`k = 5` = 5, `k = 10` = 10, `k = 25` = 25, `k = 50` = 50), function(k) {
    owl_gaussian(x, share, kernel = owl_kernel(neighbours = k))
  })
  by_okl <- fits[[which.min(vapply(fits, `[[`, numeric(1L), "okl"))]]
  lapply(c(list(`no kernel` = owl_gaussian(x, share), `by okl` = by_okl), fits), `[[`, "center")
})))
