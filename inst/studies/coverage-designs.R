# Coverage of the sandwich's 95% intervals with clusters, few rows or events, and sampling weights:
# Rscript inst/studies/coverage-designs.R [--quick] [table ...]
source("inst/studies/helper-study.R")
source("inst/studies/helper-glm.R")
source("inst/studies/helper-coverage.R")
library(owl)

family_of <- function(name) if (name == "Gamma") Gamma("log") else name

# A column for the default correction, and one for each of `types`.
covered <- function(fit, truth, types = NULL) {
  others <- lapply(stats::setNames(nm = types), function(type) confint(fit, type = type))
  vapply(c(list(default = plain_limits(fit)), others), covers, logical(length(truth)), truth)
}

# Half of the variance of the errors and of each predictor is shared within a cluster,
# and the first predictor is all shared.
cells <- expand.grid(
  share = c(0, 0.05), clusters = c(50, 10),
  family = c("gaussian", "binomial", "poisson", "negbin", "quasipoisson", "Gamma"),
  stringsAsFactors = FALSE
)
study("coverage-clusters", over_cells(cells[3:1], function(cell) {
  coverage(function() {
    n <- 20L * cell$clusters
    id <- rep_len(seq_len(cell$clusters), n)
    shared <- function(share) sqrt(share) * rnorm(cell$clusters)[id] + sqrt(1 - share) * rnorm(n)
    x <- vapply(c(1, 0.5, 0.5), shared, numeric(n))
    made <- simulate_glm(n, cell$family, cell$share, x, shared(0.5))
    covered(owl_glm(y ~ ., family_of(cell$family), made$data, cluster = id), made$truth, "HC1")
  })
}))

# Dose groups of 50 trials, or counts of about 20.
cells <- expand.grid(
  rows = c(4, 8, 31, 32), family = c("binomial", "poisson"), stringsAsFactors = FALSE
)
study("coverage-grouped", over_cells(cells[2:1], function(cell) {
  coverage(function() {
    x <- seq(-1.5, 1.5, length.out = cell$rows)
    if (cell$family == "poisson") {
      covered(owl_glm(rpois(cell$rows, exp(3 + x / 2)) ~ x, poisson), c(3, 0.5), "HC3")
    } else {
      yes <- rbinom(cell$rows, 50L, plogis(x))
      covered(owl_glm(cbind(yes, 50L - yes) ~ x, binomial), c(0, 1), "HC3")
    }
  })
}))

# 300 rows, of which about `events` have a count or a label above 0, and at least one does.
cells <- expand.grid(
  events = c(3, 10, 50), family = c("binomial", "poisson"), stringsAsFactors = FALSE
)
study("coverage-events", over_cells(cells[2:1], function(cell) {
  coverage(function() {
    x <- rnorm(300L)
    truth <- c(log(cell$events / 300), 0.5)
    eta <- truth[1L] + truth[2L] * x
    y <- 0
    while (all(y == 0)) {
      y <- if (cell$family == "poisson") rpois(300L, exp(eta)) else rbinom(300L, 1L, plogis(eta))
    }
    covered(owl_glm(y ~ x, cell$family), truth, "HC3")
  })
}))

# Informative sampling: a row whose error is positive is drawn a quarter as often.
cells <- expand.grid(
  share = c(0, 0.05), n = c(1000, 200), family = c("gaussian", "binomial", "poisson"),
  stringsAsFactors = FALSE
)
study("coverage-sampling", over_cells(cells[3:1], function(cell) {
  coverage(function() {
    high <- runif(cell$n) < 0.2
    noise <- ifelse(high, 1, -1) * abs(rnorm(cell$n))
    made <- simulate_glm(cell$n, cell$family, cell$share, noise = noise)
    fit <- owl_glm(y ~ ., cell$family, made$data, weights = 1 + 3 * high, weight_type = "sampling")
    covered(fit, made$truth)
  })
}))
