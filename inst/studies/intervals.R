# Whether the default's 95% intervals cover on real data:
# Rscript inst/studies/intervals.R [--quick] [table ...]
#
# Each set is a population. Rows or groups are drawn from it with replacement, 400 times, and a
# method's target is the median of its own estimates.
source("inst/studies/helper-study.R")
source("inst/studies/helper-populations.R")
library(owl)

draws <- 400L

# A row for each coefficient: the estimate, and the limits of its interval.
with_limits <- function(fit, limits = confint(fit)) cbind(coef(fit), limits)

#' @param draw Function that gives a sample.
#' @param methods List of functions of a sample, which give with_limits().
#' @return A matrix with a column for each method: the mean and the least coverage of the
#'   coefficients in percent; their median width over that which their spread calls for; and the
#'   number of samples that could not be fitted.
population_coverage <- function(draw, methods) {
  results <- replicate_study(draws, function() {
    data <- draw()
    lapply(methods, function(method) tryCatch(method(data), error = function(e) NULL))
  })
  apply(results, 2L, function(fits) {
    if (all(vapply(fits, is.null, NA))) {
      return(c(mean = NA, worst = NA, width = NA, left = length(fits)))
    }
    # A sample that lacks a level has other coefficients.
    whole <- vapply(fits, NROW, 0L) == max(vapply(fits, NROW, 0L))
    part <- function(j) do.call(rbind, lapply(fits[whole], function(own) own[, j]))
    targets <- rep(apply(part(1L), 2L, median, na.rm = TRUE), each = sum(whole))
    covered <- 100 * colMeans(
      replace(part(2L), TRUE, (part(2L) <= targets & targets <= part(3L)) %in% TRUE)
    )
    widths <- apply(part(3L) - part(2L), 2L, median, na.rm = TRUE) /
      (2 * qnorm(0.975) * apply(part(1L), 2L, sd, na.rm = TRUE))
    c(mean = mean(covered), worst = min(covered), width = mean(widths), left = sum(!whole))
  })
}

# A line for each set, and a last one with the mean coverage, the worst, and the median width.
coverage_table <- function(sets, one_set) {
  if (quick) sets <- utils::head(sets, 2L)
  results <- simplify2array(lapply(sets, one_set))
  overall <- apply(results, 2L, function(own) {
    own <- own[, !is.na(own[1L, ]), drop = FALSE]
    c(mean(own[1L, ]), min(own[2L, ]), median(own[3L, ], na.rm = TRUE))
  })
  columns <- lapply(colnames(results), function(method) {
    own <- cbind(results[1:3, method, ], overall[, method])
    covered <- ifelse(is.na(own[1L, ]), "no fit", sprintf("%.1f (%.0f)", own[1L, ], own[2L, ]))
    stats::setNames(data.frame(covered, round(own[3L, ], 2L)), c(method, "width"))
  })
  labels <- vapply(sets, function(set) paste0(set$name, ": ", all.vars(set$formula)[1L]), "")
  left <- results["left", 1L, ]
  do.call(cbind, c(list(data = c(labels, "all")), columns, list(`left out` = c(left, sum(left)))))
}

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

# Each copy of a group is a group of its own.
draw_groups <- function(set, name, count = 40L) {
  members <- split(seq_len(nrow(set$data)), set$data[[name]], drop = TRUE)
  drawn <- sample(members, count, TRUE)
  replace(set$data[unlist(drawn), ], name, rep(seq_len(count), lengths(drawn)))
}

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
