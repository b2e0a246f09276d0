# Coverage of 95% intervals: Rscript inst/studies/coverage.R [--quick]
# An entry is the percentage covered over all coefficients, and in brackets that of
# the worst one. With 1,000 data sets the latter has a standard error of 0.7.
source("inst/studies/helper-study.R")
source("inst/studies/helper-glm.R")
library(owl)

# A missing interval counts as one that does not cover.
covers <- function(limits, truth) (limits[, 1L] <= truth & truth <= limits[, 2L]) %in% TRUE

# `one()` gives a matrix with a row per coefficient and a column per method.
coverage <- function(one) {
  labels <- colnames(suppressWarnings(one()))
  shares <- matrix(
    100 * colMeans(replicate_study(1000L, function() c(one()))),
    ncol = length(labels)
  )
  entries <- sprintf("%.1f (%.1f)", colMeans(shares), apply(shares, 2L, min))
  stats::setNames(replace(entries, is.na(colMeans(shares)), ""), labels)
}

linear_coverage <- function(made, cluster = NULL) {
  radii <- list(auto = "auto", `eps 0.05` = 0.05, `eps 0.1` = 0.1, `eps 0.2` = 0.2)
  owl <- vapply(radii, function(eps) {
    if (is.numeric(eps) && eps < mean(made$bad) - 1e-9) {
      return(rep(NA, 5L))
    }
    covers(confint(owl_lm(y ~ ., made$data, eps, cluster = cluster)), made$truth)
  }, logical(5L))
  peer <- if (is.null(cluster)) {
    tryCatch(
      covers(confint(robustbase::lmrob(y ~ ., made$data)), made$truth),
      error = function(e) logical(5L)
    )
  }
  cbind(owl, lmrob = peer)
}

# Fifty clusters. Half of the variance of the errors and of each predictor is
# shared within a cluster, and the first predictor is all shared.
clustered <- function(n, columns) {
  id <- rep_len(seq_len(50L), n)
  shared <- function(share = 0.5) sqrt(share) * rnorm(50L)[id] + sqrt(1 - share) * rnorm(n)
  list(id = id, x = cbind(shared(1), replicate(columns - 1L, shared())), noise = shared())
}

shifts <- data.frame(share = c(0, 0.05, 0.05, 0.2, 0.2), shift = c(0, 5, 30, 5, 30))
cells <- do.call(rbind, lapply(c(1000, 100, 30), function(n) cbind(n, shifts)))
report(name = "coverage-lm", over_cells(cells, function(cell) {
  coverage(function() linear_coverage(simulate_regression(cell$n, cell$share, cell$shift)))
}))

cells <- data.frame(n = c(1000, 1000, 100, 100), share = c(0, 0.05), shift = c(0, 30))
report(name = "coverage-lm-clustered", over_cells(cells, function(cell) {
  coverage(function() {
    design <- clustered(cell$n, 4L)
    bad <- sample(cell$n) <= cell$share * cell$n
    data <- data.frame(y = rowSums(design$x) + design$noise + cell$shift * bad, design$x)
    linear_coverage(list(data = data, bad = bad, truth = c(0, 1, 1, 1, 1)), design$id)
  })
}))

cells <- expand.grid(
  share = c(0, 0.05), n = c(1000, 100, 30), family = c("binomial", "poisson"), clusters = c(0, 50),
  stringsAsFactors = FALSE
)
cells <- cells[cells$clusters == 0 | cells$n == 1000, 4:1]
report(name = "coverage-glm", over_cells(cells, function(cell) {
  coverage(function() {
    design <- if (cell$clusters > 0) clustered(cell$n, 3L)
    made <- do.call(simulate_glm, c(list(cell$n, cell$family, cell$share), design[c("x", "noise")]))
    cbind(
      auto = covers(
        confint(owl_glm(y ~ ., cell$family, made$data, cluster = design$id)), made$truth
      )
    )
  })
}))
