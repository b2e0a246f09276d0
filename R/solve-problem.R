#' A likelihood bound to its data: all that tuning, paths and the bootstrap need
#'
#' @param n Number of rows.
#' @param spec List from which the core's factory makes the model.
#' @param run Function from core_settings() to a solution: a list with `theta`,
#'   `okl`, `status`, `iterations`, `trace`, `step`, `weights` and `loglik`.
#' @param estimates Function from a solution to a named numeric vector.
#' @param control An `owl_control`.
#' @param tail Function from a solution to its tail: see tail_excess(). `NULL`
#'   for a model that cannot predict its own tail.
#' @param max_eps Number: the largest radius that the rows can support.
#' @param frequencies For the finite-space estimator, a function that gives how often
#'   each row occurs; else `NULL`.
#' @param merit Function from a solution to a number, higher being better, that
#'   compares fits at different radii. With it, `"auto"` tries several pilots.
#' @param tail_if_separated Logical: whether `tail` can judge a separated solution.
#' @param remedy String: what to do when no start succeeds.
#' @return A list whose `solve(eps, starts, explore, tol)` gives a solution with
#'   its `eps`; the arguments are those of core_settings().
#' @noRd
new_problem <- function(
  n, spec, estimates, control, tail = NULL, max_eps = 1,
  frequencies = NULL, merit = NULL, tail_if_separated = FALSE, remedy = NULL,
  run = function(settings) core_solve(spec, settings)
) {
  solve <- function(eps, ...) {
    solution <- run(core_settings(control, eps, ...))
    solution$eps <- eps
    solution
  }
  list(
    n = n, solve = solve, estimates = estimates, tail = tail, control = control,
    max_eps = max(min(max_eps, control$max_eps), 0), discrete = !is.null(frequencies),
    frequencies = frequencies, merit = merit,
    has_tail = function(solution) {
      is_regular(solution) || (tail_if_separated && solution$status == "separated")
    },
    remedy = remedy %||% "Try another `eps`, a simpler model, or more `starts` in owl_control()."
  )
}

#' Rebuild a fit's problem from the data that it keeps
#'
#' @param fit An `owl_fit`.
#' @param rows Integer vector of positions among the fitted rows, or `NULL` for all.
#' @noRd
as_problem <- function(fit, rows = NULL) UseMethod("as_problem")

#' What the core's model says of each row under `theta`
#'
#' @param spec List from which the core's factory makes a model.
#' @param wanted Character vector: "loglik", "squares", "derivatives", "cluster", "memberships".
#' @noRd
describe_rows <- function(spec, theta, wanted, control = list(threads = 1L)) {
  core_rows(spec, theta, wanted, control)
}

row_loglik <- function(spec, theta) describe_rows(spec, theta, "loglik")$loglik

row_squares <- function(spec, theta) describe_rows(spec, theta, "squares")$squares

# Whether a solution is an ordinary minimum that others may start from.
is_regular <- function(solution) solution$status %in% c("converged", "not_converged")

warm_starts <- function(solution) {
  if (!is.null(solution) && is_regular(solution)) list(solution$theta) else list()
}

#' Solve at a given radius, or at the one that a rule picks
#'
#' @param eps A checked `eps` argument.
#' @param start Parameter vector that replaces the search, or `NULL`.
#' @return A solution with `rule` and, if a rule ran, `tuning`.
#' @noRd
solve_problem <- function(problem, eps, start = NULL) {
  if (!is.null(start) && !is.numeric(eps)) {
    abort_argument("eps", "a number when `start` is given", eps, "Give a radius or drop `start`.")
  }
  if (!is.null(problem$exact) && is.null(start)) {
    return(solve_in_neighbourhood(problem, eps))
  }
  rule <- if (is.numeric(eps)) "fixed" else if (is.null(problem$tail)) "curvature" else eps
  solution <- switch(rule,
    fixed = solve_at(problem, eps, if (is.null(start)) list() else list(start)),
    auto = solve_by_tail_excess(problem),
    curvature = solve_by_curvature(problem)
  )
  solution$rule <- rule
  check_solved(solution, problem)
}

# The arguments after `eps` are those of core_settings().
solve_at <- function(problem, eps, ...) without_drift(problem, problem$solve(eps, ...))

check_solved <- function(solution, problem) {
  if (solution$status == "failed") {
    if (!is.null(solution$failure)) stop(solution$failure)
    abort(
      "no_fit", "No start gave a usable fit at eps = ", format(solution$eps), ".\n", problem$remedy
    )
  }
  solution
}
