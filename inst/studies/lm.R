# Efficiency and scale of owl_lm(): Rscript inst/studies/lm.R [--quick] [table ...]
source("inst/studies/helper-study.R")
library(owl)

shifts <- data.frame(
  kind = c(rep("shift", 5L), "leverage", "leverage", "t3"),
  share = c(0, 0.05, 0.05, 0.2, 0.2, 0.1, 0.1, 0), shift = c(0, 5, 30, 5, 30, 6, 20, 0)
)
cells <- rbind(cbind(n = 500, shifts), cbind(n = 50, shifts))
# Efficiency: the squared error of least squares on the clean rows over the method's.
study("efficiency-lm", over_cells(cells, function(cell) {
  errors <- colMeans(replicate_study(if (cell$n == 500) 500L else 400L, function() {
    made <- simulate_regression(cell$n, cell$share, cell$shift, cell$kind)
    fits <- list(
      clean = lm(y ~ ., made$data[!made$bad, ]), auto = owl_lm(y ~ ., made$data),
      lmrob = robustbase::lmrob(y ~ ., made$data),
      lmrobdetMM = RobStatTM::lmrobdetMM(y ~ ., made$data),
      rlm = MASS::rlm(y ~ ., made$data, maxit = 100)
    )
    vapply(fits, function(fit) sum((coef(fit) - made$truth)^2), numeric(1L))
  }))
  errors[1L] / errors[-1L]
}))

# Five predictors, and a tight cluster at x1 = 5 that pulls the first slope towards `slope`.
# Entries are mean squared errors; the largest over the slopes is the worst case.
cells <- expand.grid(slope = c(0.5, 1, 1.25, 1.5, 1.75, 2, 2.5, 3), share = c(0.1, 0.2))
study("worst-case-lm", over_cells(cells[2:1], function(cell) {
  colMeans(replicate_study(200L, function() {
    data <- data.frame(y = rnorm(100L), matrix(rnorm(500L), 100L))
    bad <- seq_len(100 * cell$share)
    data[bad, ] <- rep(c(5 * cell$slope, 5, 0, 0, 0, 0), each = length(bad)) +
      rnorm(6L * length(bad), sd = 0.01)
    fitters <- list(auto = owl_lm, lmrob = robustbase::lmrob, lmrobdetMM = RobStatTM::lmrobdetMM)
    vapply(fitters, function(fitter) sum(coef(fitter(y ~ ., data))^2), numeric(1L))
  }))
}))

cells <- expand.grid(eps = c(0, 0.05, 0.1, 0.2), shift = c(5, 30), share = c(0, 0.05, 0.2))
cells <- cells[cells$eps >= cells$share & (cells$share > 0 | cells$shift == 5), 3:1]
cells$shift[cells$share == 0] <- 0
study("sigma-lm", over_cells(cells, function(cell) {
  scales <- replicate_study(200L, function() {
    fit <- owl_lm(y ~ ., simulate_regression(2000L, cell$share, cell$shift)$data, cell$eps)
    c(sigma(fit), sigma(fit, "raw"))
  })
  c(
    `mean sigma()` = mean(scales[, 1L]), `share within 5%` = mean(abs(scales[, 1L] - 1) < 0.05),
    `mean raw scale` = mean(scales[, 2L])
  )
}))
