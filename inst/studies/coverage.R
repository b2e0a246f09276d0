# Coverage of 95% intervals: Rscript inst/studies/coverage.R [--quick] [table ...]
source("inst/studies/helper-study.R")
source("inst/studies/helper-glm.R")
source("inst/studies/helper-coverage.R")
library(owl)

linear_coverage <- function(made) {
  radii <- list(auto = "auto", `eps 0.05` = 0.05, `eps 0.1` = 0.1, `eps 0.2` = 0.2)
  owl <- vapply(radii, function(eps) {
    if (is.numeric(eps) && eps < mean(made$bad) - 1e-9) {
      return(rep(NA, 5L))
    }
    covers(plain_limits(owl_lm(y ~ ., made$data, eps)), made$truth)
  }, logical(5L))
  peer <- tryCatch(
    covers(confint(robustbase::lmrob(y ~ ., made$data)), made$truth),
    error = function(e) logical(5L)
  )
  cbind(owl, lmrob = peer)
}

shifts <- data.frame(share = c(0, 0.05, 0.05, 0.2, 0.2), shift = c(0, 5, 30, 5, 30))
cells <- do.call(rbind, lapply(c(1000, 100, 30), function(n) cbind(n, shifts)))
study("coverage-lm", over_cells(cells, function(cell) {
  coverage(function() linear_coverage(simulate_regression(cell$n, cell$share, cell$shift)))
}))

cells <- expand.grid(
  share = c(0, 0.05), n = c(1000, 100, 30), family = c("binomial", "poisson"),
  stringsAsFactors = FALSE
)
study("coverage-glm", over_cells(cells[3:1], function(cell) {
  coverage(function() {
    made <- simulate_glm(cell$n, cell$family, cell$share)
    cbind(auto = covers(plain_limits(owl_glm(y ~ ., cell$family, made$data)), made$truth))
  })
}))
