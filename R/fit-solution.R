# A regression with another solution of its own problem, as a comparison or a path needs it.

#' The fit that `solution` would be
#'
#' It serves coef() and the covariance, and is never returned to the user.
#'
#' @param solution One at a numeric radius, from the fit's path_problem().
#' @noRd
with_solution <- function(fit, solution) UseMethod("with_solution")

#' @export
with_solution.owl_fit <- function(fit, solution) {
  with_fields(fit, solution_fields(replace(solution, "rule", "fixed")))
}

#' @export
with_solution.owl_regression <- function(fit, solution) {
  spec <- fit_block(fit)$spec
  own <- regression_fields(solution, spec, memory_totals(solution, spec), fit[["family"]])
  events <- event_counts(spec, solution$weights, fit_factors(fit))
  spare <- spare_events(events, fit$terms, fit$rank)
  with_fields(NextMethod(), c(own, list(eta = solution$eta, spare_events = spare)))
}

#' @export
with_solution.owl_lmer <- function(fit, solution) {
  x <- model.matrix(fit)
  solution$eps <- solution$level_eps %||% solution$eps
  fit <- mixed_fields(solution, mixed_spec(fit, x), with_fields(fit, list(x = x)))
  with_solution.owl_fit(fit, solution)
}

# The fit at `eps = 0`.
ordinary_fit <- function(fit) {
  problem <- if (inherits(fit, "owl_lmer")) path_problem(fit) else as_problem(fit)
  with_solution(fit, check_solved(problem$solve(0), problem))
}
