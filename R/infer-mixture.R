#' Standard errors for a mixture
#'
#' Gives standard errors and intervals for a mixture's proportions, means and other parameters. They
#' describe this solution, with this `k`, and not the doubt about which solution is best. So rely on
#' them only where [summary()][summary.owl_mixture] finds the clusters stable.
#'
#' They come from fitting the mixture again to resampled rows, 200 times, or as few as 50 for large
#' data. They are the same on every call, and do not use R's random numbers.
#'
#' @param object A fit from [owl_mixture()], without a kernel or the distance `"l2"` or `"mmd"`.
#' @inheritParams vcov.owl_regression
#' @return `vcov()` gives the covariance of [coef()]: each component's proportion, means and, if
#'   Gaussian, standard deviations. It is `NA` if most refits fail. `confint()` gives normal limits.
#' @seealso [owl_tidiers]; [owl_boot()] for percentile intervals.
#' @examples
#' fit <- owl_mixture(faithful, k = 2)
#' confint(fit)
#' tidy(fit)
#' @export
vcov.owl_mixture <- function(object, ...) {
  check_dots(..., .generic = "vcov", .idle = list(complete = TRUE, type = "refit"))
  fit <- check_fit(object, "object")
  if (!is_exact(fit$neighbourhood)) check_own_errors(fit)
  remembered(fit, coef(fit), mixture_covariance(fit))
}

#' @rdname vcov.owl_mixture
#' @export
confint.owl_mixture <- function(object, parm, level = 0.95, ...) {
  check_dots(..., .generic = "confint", .idle = list(type = "refit"))
  table <- structure(cbind(coef(object), sqrt(diag(vcov(object)))), df = Inf)
  chosen_limits(wald_limits(table, level), parm)
}

# With no sandwich to predict them, a standard error from the most has a relative error of 5%.
mixture_refit_counts <- c(least = 50L, most = 200L)

mixture_covariance <- function(fit) {
  labels <- names(coef(fit))
  unknown <- matrix(NA_real_, length(labels), length(labels), dimnames = list(labels, labels))
  if (!is_regular(fit)) {
    return(unknown)
  }
  none <- matrix(0, length(fit$weights), 0L)
  linear <- list(
    influence = none, roots = none, distrusted_roots = none[0L, ], distrusted = integer()
  )
  population <- new_population(fit, linear, NULL)
  recipe <- refit_recipe(fit, population$rows)
  count <- max(affordable_refits(fit, mixture_refit_counts), mixture_refit_counts[["least"]])
  progress <- new_progress(count, "Refits", check_control(fit$control))
  on.exit(progress$close())
  estimates <- do.call(rbind, lapply(seq(refit_batch, count, by = refit_batch), function(last) {
    on.exit(progress$tick(refit_batch))
    refit_resamples(fit, population, recipe, last - refit_batch + seq_len(refit_batch))$parameters
  }))
  if (NROW(estimates) < count / 2) unknown else stats::cov(estimates)
}

#' @export
refit_recipe.owl_mixture <- function(fit, rows) {
  x <- fitted_points(fit, rows)
  estimates <- function(theta) {
    mixture_estimates(aligned_with(theta, fit$theta, fit$spec), fit$spec)
  }
  new_recipe(
    fit, "dense", with_points(fit$spec, x, fitted_mass(fit, rows)), estimates, fit$eps,
    by_rule = holds_cut(fit), starts = list(fit$theta), rule_state = fit$rule_state,
    solver = distance_of(fit$neighbourhood)
  )
}
