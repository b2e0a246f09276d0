# Whether the default's 95% intervals cover on real data:
# Rscript inst/studies/intervals.R [--quick] [table ...]
source("inst/studies/helper-intervals.R")
source("inst/studies/helper-study.R")
source("inst/studies/helper-populations.R")
library(owl)

linear_table <- function(sets, n) {
  coverage_table(sets, function(set) {
    population_coverage(function() draw_rows(set, n), list(
      owl = function(data) with_limits(owl_lm(set$formula, data)),
      `lm, HC3` = function(data) {
        fit <- lm(set$formula, data)
        with_limits(fit, lmtest::coefci(fit, vcov. = sandwich::vcovHC))
      },
      lmrob = function(data) with_limits(robustbase::lmrob(set$formula, data))
    ))
  })
}

# `fitter` is a function of a set, its data and `eps`.
beside_ordinary <- function(sets, draw, fitter) {
  coverage_table(sets, function(set) {
    population_coverage(function() draw(set), list(
      owl = function(data) with_limits(fitter(set, data, "auto")),
      `eps 0` = function(data) with_limits(fitter(set, data, 0))
    ))
  })
}

# Half of the sets, to save time.
every_other <- function(sets, first = 1L) sets[seq(first, length(sets), by = 2L)]

study("intervals-300", linear_table(populations(), 300L))
study("intervals-held-out", linear_table(held_out_populations(), 300L))
study("intervals-60", linear_table(populations(), 60L))
study("intervals-3000", linear_table(every_other(populations(), 2L), 3000L))

fit_glm <- function(set, data, eps) owl_glm(set$formula, set$option, data, eps)
some_rows <- function(set) draw_rows(set, 300L)
counts <- every_other(count_populations(), 2L)
study("intervals-counts", beside_ordinary(counts, some_rows, fit_glm))
study("intervals-binary", beside_ordinary(binary_populations(), some_rows, fit_glm))

absorbed <- function(set) all.vars(stats::reformulate(set$option))
study("intervals-panels", beside_ordinary(
  every_other(raw_panels()), function(set) draw_groups(set, absorbed(set)[1L]),
  function(set, data, eps) {
    cluster <- stats::reformulate(absorbed(set)[1L])
    owl_lm(set$formula, data, eps, absorb = stats::reformulate(set$option), cluster = cluster)
  }
))
study("intervals-mixed", beside_ordinary(
  every_other(raw_mixed_sets()), function(set) draw_groups(set, utils::tail(absorbed(set), 1L)),
  function(set, data, eps) owl_lmer(update(set$formula, paste(". ~ . +", set$option)), data, eps)
))

mixtures <- real_sets("
  datasets; faithful; ~ eruptions + waiting; 2
  MASS; geyser; ~ duration + waiting; 3
  palmerpenguins; penguins; ~ bill_length_mm + flipper_length_mm; 3
  mclust; banknote; ~ Diagonal + Bottom; 2
")
# A fit's components in the order that is nearest to the population's, in units of `spreads`.
matched_components <- function(means, target, spreads) {
  orders <- as.matrix(expand.grid(rep(list(seq_len(nrow(means))), nrow(means))))
  orders <- orders[apply(orders, 1L, anyDuplicated) == 0L, ]
  distances <- apply(orders, 1L, function(order) sum((t(means[order, ] - target) / spreads)^2))
  orders[which.min(distances), ]
}
study("intervals-mixtures", coverage_table(mixtures, function(set) {
  fit_to <- function(data) owl_mixture(set$formula, as.integer(set$option), data = data)
  target <- fit_to(set$data)$means
  spreads <- vapply(set$data[all.vars(set$formula)], sd, 0)
  population_coverage(function() some_rows(set), list(owl = function(data) {
    fit <- fit_to(data)
    order <- matched_components(fit$means, target, spreads)
    with_limits(fit)[c(matrix(seq_along(coef(fit)), ncol = fit$k)[, order]), ]
  }))
}))
