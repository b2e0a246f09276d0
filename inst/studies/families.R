# Efficiency and coverage for unequal variances, extra zeros, survival and curves:
# Rscript inst/studies/families.R [--quick] [table ...]
source("inst/studies/helper-study.R")
source("inst/studies/helper-families.R")
library(owl)

# The efficiency is against the ordinary fit to the rows that are right, for the worst coefficient.
design_summary <- function(design, share, times) {
  size <- length(design$truth)
  results <- replicate_study(times, function() {
    data <- draw_design(design, 500L, share)
    fit <- fit_design(design, data, "auto")
    limits <- confint(fit)
    c(
      coef(fit) - design$truth, coef(fit_design(design, data[!data$bad, ], 0)) - design$truth,
      (limits[, 1L] <= design$truth & design$truth <= limits[, 2L]) %in% TRUE,
      utils::tail(fit$eps, 1L), fit$converged
    )
  })
  part <- function(k) results[, (k - 1L) * size + seq_len(size), drop = FALSE]
  covered <- 100 * colMeans(part(3L))
  c(
    efficiency = min(colMeans(part(2L)^2) / colMeans(part(1L)^2)), coverage = mean(covered),
    least = min(covered), lost = 100 * mean(results[, 3L * size + 1L]),
    converged = 100 * mean(results[, 3L * size + 2L])
  )
}

families_table <- function(designs, share, times) {
  results <- do.call(rbind, lapply(designs, design_summary, share, times))
  data.frame(model = names(designs), results)
}

risk_ratios <- new_design(
  quote(owl_glm(y ~ dose + arm, binomial("log"), data, eps)), c(-2, 0.12, 0.4),
  function(d) rbinom(nrow(d), 1L, exp(-2 + 0.12 * d$dose + 0.4 * d$arm))
)

study("families-errors", families_table(family_designs(), 0.05, 400L))
study("families-clean", {
  designs <- family_designs()
  designs$`Weibull, too short` <- NULL
  families_table(c(designs, list(`binomial, log link` = risk_ratios)), 0, 200L)
})
