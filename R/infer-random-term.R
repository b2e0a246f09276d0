# The test of a random term, by parametric bootstrap.
#
# The statistic is the ordinary likelihood ratio of the rows that the larger model trusts, outside
# its distrusted groups. Each draw from the smaller fit repeats that choice of rows, so the test
# allows for it, as it does for a variance's bound at 0.

differ_in_random_terms <- function(fits) {
  any(vapply(fits, inherits, NA, "owl_lmer")) && length(unique(lapply(fits, effect_terms))) > 1L
}

#' anova() for fits that differ in their random terms
#'
#' @param fits List of checked fits, each nested in or around the one before.
#' @param times Whole number of draws for each test.
#' @noRd
random_term_table <- function(fits, times, seed) {
  times <- check_count(times, "times", 1L)
  if (!is.null(seed)) seed <- check_count(seed, "seed", -.Machine$integer.max)
  sizes <- vapply(fits, count_variances, 0)
  pairs <- lapply(seq_along(fits)[-1L], function(i) fits[i - 2L + order(sizes[i - 1:0])])
  for (pair in pairs) check_random_nesting(pair[[1L]], pair[[2L]])
  tests <- with_seed(seed, vapply(pairs, random_term_test, numeric(2L), times))
  structure(
    data.frame(
      Variances = sizes, Df = c(NA, abs(diff(sizes))), LR = c(NA, tests[1L, ]),
      `Pr(>LR)` = c(NA, tests[2L, ]), check.names = FALSE
    ),
    class = c("anova", "data.frame"),
    heading = c(
      paste0("Likelihood ratios of the trusted rows, against ", counted(times, "simulation"), "\n"),
      models_heading(fits)
    )
  )
}

# Of the random effects, with their covariances.
count_variances <- function(fit) sum(choose(unlist(lapply(fit$groupings, block_sizes)) + 1, 2))

# For each random term, its columns and its grouping factor as one set of strings.
random_term_sets <- function(fit) {
  lapply(unlist(lapply(fit$groupings, `[[`, "blocks"), FALSE, FALSE), function(block) {
    paste(block$columns, bar_key(call("|", 1, block$bar[[3L]])))
  })
}

check_random_nesting <- function(smaller, larger) {
  check_same_rows(smaller, larger)
  fixed <- function(fit) {
    part_terms <- lapply(fit$parts, function(part) sort(attr(part$terms, "term.labels")))
    list(sort(colnames(model.matrix(fit))), part_terms, names(fit[["absorbed"]]))
  }
  if (!identical(fixed(smaller), fixed(larger))) {
    abort(
      "not_nested", "Fits with different random effects must have the same fixed ones, but ",
      ticked(model_label(smaller)), " and ", ticked(model_label(larger)),
      " differ in both.\nTest one change at a time."
    )
  }
  sets <- random_term_sets(larger)
  is_held <- function(own) any(vapply(sets, function(set) all(own %in% set), NA))
  nested <- all(vapply(random_term_sets(smaller), is_held, NA))
  if (!nested || count_variances(smaller) == count_variances(larger)) {
    abort_not_nested(smaller, larger)
  }
}

# The statistic and its p-value. `pair` has the smaller fit and then the larger.
random_term_test <- function(pair, times) {
  task <- list(
    smaller = replace(pair[[1L]], "na.action", list(NULL)), larger = pair[[2L]],
    x = model.matrix(pair[[2L]]), control = check_control(pair[[2L]]$control)
  )
  progress <- new_progress(times, "Simulations", task$control)
  on.exit(progress$close())
  observed <- trusted_likelihood_ratio(task$larger$model[[1L]], task)
  seeds <- sample.int(.Machine$integer.max, times)
  results <- map_tasks(seeds, simulated_ratio, task, batches = 5L, tick = progress$tick)
  failed <- vapply(results, is.character, NA)
  report_boot_failures(
    sort(table(unlist(results[failed])), decreasing = TRUE), times, "The p-value uses the rest."
  )
  c(observed, mean(c(observed, unlist(results[!failed])) >= observed))
}

simulated_ratio <- function(seed, task) {
  estimates_or_reason({
    drawn <- with_seed(seed, simulate(task$smaller))[[1L]]
    response <- task$larger$model[[1L]]
    # Rows of prior weight 0 get no draw.
    trusted_likelihood_ratio(replace(drawn, is.na(drawn), response[is.na(drawn)]), task)
  })
}

trusted_likelihood_ratio <- function(response, task) {
  # Rounding in two fits that both have a variance of 0 stays below this.
  least_ratio <- 1e-5
  larger <- task$larger
  larger$model[[1L]] <- response
  spec <- mixed_spec(larger, task$x)
  smaller <- spec
  if (is.null(task$smaller$groupings)) {
    # Effects that multiply 0 leave the likelihood of a model without any.
    smaller$groupings <- utils::tail(spec$groupings, 1L)
    smaller$groupings[[1L]]$z[] <- 0
  } else {
    smaller <- mixed_spec(replace(larger, "groupings", task$smaller["groupings"]), task$x)
  }
  rows <- trusted_mixed_rows(spec, larger$eps_asked, task$control)
  logliks <- vapply(list(smaller, spec), function(own) {
    plain <- check_level_radii(0, names(own$groupings))
    solve_mixed(mixed_problem(mixed_spec_rows(own, rows), task$control), plain)$marginal_loglik
  }, 0)
  ratio <- 2 * diff(logliks)
  if (!is.finite(ratio)) abort("no_fit", "The likelihood is not finite.\nTry a simpler model.")
  ratio * (ratio > least_ratio)
}

trusted_mixed_rows <- function(spec, eps, control) {
  if (all(vapply(eps, identical, NA, 0))) {
    return(seq_len(nrow(spec$x)))
  }
  weights <- solve_mixed(mixed_problem(spec, control), eps)$level_weights
  units <- c(lapply(spec$groupings, `[[`, "groups"), TRUE)
  which(do.call(pmin, Map(`[`, weights, units)) >= distrusted_below)
}
