# Efficiency and scale of owl_lm(): Rscript inst/studies/lm.R [--quick]
source("inst/studies/helper-study.R")
library(owl)

shifts <- data.frame(
  kind = c(rep("shift", 5L), "leverage", "leverage", "t3"),
  share = c(0, 0.05, 0.05, 0.2, 0.2, 0.1, 0.1, 0), shift = c(0, 5, 30, 5, 30, 6, 20, 0)
)
cells <- rbind(cbind(n = 500, shifts), cbind(n = 50, shifts))
# Efficiency: the squared error of least squares on the clean rows over the method's.
report(name = "efficiency-lm", over_cells(cells, function(cell) {
  errors <- colMeans(replicate_study(if (cell$n == 500) 500L else 200L, function() {
    made <- simulate_regression(cell$n, cell$share, cell$shift, cell$kind)
    fits <- list(
      clean = lm(y ~ ., made$data[!made$bad, ]), auto = owl_lm(y ~ ., made$data),
      curvature = owl_lm(y ~ ., made$data, "curvature"),
      lmrob = robustbase::lmrob(y ~ ., made$data), rlm = MASS::rlm(y ~ ., made$data, maxit = 100)
    )
    vapply(fits, function(fit) sum((coef(fit) - made$truth)^2), numeric(1L))
  }))
  errors[1L] / errors[-1L]
}))

cells <- expand.grid(eps = c(0, 0.05, 0.1, 0.2), shift = c(5, 30), share = c(0, 0.05, 0.2))
cells <- cells[cells$eps >= cells$share & (cells$share > 0 | cells$shift == 5), 3:1]
cells$shift[cells$share == 0] <- 0
report(name = "sigma-lm", over_cells(cells, function(cell) {
  scales <- replicate_study(200L, function() {
    fit <- owl_lm(y ~ ., simulate_regression(2000L, cell$share, cell$shift)$data, cell$eps)
    c(sigma(fit), sigma(fit, "raw"))
  })
  c(
    `mean sigma()` = mean(scales[, 1L]), `share within 5%` = mean(abs(scales[, 1L] - 1) < 0.05),
    `mean raw scale` = mean(scales[, 2L])
  )
}))
