#' A likelihood bound to its data: all that tuning, paths and the bootstrap need
#'
#' @param n Number of rows.
#' @param spec List from which the core's factory makes the model.
#' @param run Function of core_settings() and an entry point of the core. It gives a solution:
#'   a list with `theta`, `okl`, `status`, `iterations`, `trace`, `step`, `weights` and `loglik`.
#' @param estimates Function from a solution to a named numeric vector.
#' @param control An `owl_control`.
#' @param has_rule Logical: whether the model has a reference distribution, as "auto" needs.
#'   Without one, "auto" may move no mass.
#' @param max_eps Number: the largest radius that the rows can support.
#' @param frequencies For the finite-space estimator, a function that gives how often
#'   each row occurs; else `NULL`.
#' @param excess For that estimator, a function from a solution to its tail_excess(), or `NULL`.
#' @param remedy String: what to do when no start succeeds.
#' @param mass Numeric vector with each row's, or `NULL`. Solutions carry it.
#' @return A list whose `solve(eps, starts, explore, tol)` gives a solution with
#'   its `eps`; the arguments are those of core_settings(). So are those of `solve_by_rule()`,
#'   and of `solve_by_reference()`, which ranks the rows under a `rule_state`.
#'   Its `n` is the total mass of its `rows`.
#' @noRd
new_problem <- function(n, spec, estimates, control, has_rule = TRUE, max_eps = 1,
                        frequencies = NULL, excess = NULL, remedy = NULL,
                        run = function(settings, entry) entry(spec, settings),
                        mass = spec[["mass"]]) {
  solve <- function(settings, entry) c(run(settings, entry), list(mass = mass))
  list(
    solve = function(eps, ...) c(solve(core_settings(control, eps, ...), core_solve), eps = eps),
    solve_by_rule = function(eps, ...) {
      solve(core_settings(control, if (has_rule) eps else 0, ...), core_solve_by_rule)
    },
    solve_by_reference = function(eps, ...) {
      c(core_solve_by_reference(spec, core_settings(control, eps, ...)), list(mass = mass))
    },
    rows = n, n = mass_total(n, mass), mass = mass, estimates = estimates, control = control,
    max_eps = max(min(max_eps, control$max_eps), 0),
    discrete = !is.null(frequencies), frequencies = frequencies, excess = excess,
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
#' @param wanted Character vector: "loglik", "squares", "derivatives", "cluster", "memberships";
#'   and under a `rule_state` of the rule behind "auto", "robustness" and "weight_slopes".
#' @noRd
describe_rows <- function(spec, theta, wanted, rule_state = NULL, threads = 1L) {
  core_rows(spec, theta, wanted, list(threads = threads, rule_state = as.list(rule_state)))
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
#' @param ... Passed to core_settings() by "auto".
#' @return A solution with `rule` and, if a rule ran, `tuning`.
#' @noRd
solve_problem <- function(problem, eps, start = NULL, ...) {
  if (!is.null(start) && !is.numeric(eps)) {
    abort_argument("eps", "a number when `start` is given", eps, "Give a radius or drop `start`.")
  }
  if (!is.null(problem$exact) && is.null(start)) {
    return(solve_in_neighbourhood(problem, eps, ...))
  }
  rule <- if (is.numeric(eps)) "fixed" else eps
  solution <- switch(rule,
    fixed = solve_at(problem, eps, if (is.null(start)) list() else list(start)),
    auto = solve_by_rule(problem, ...),
    curvature = solve_by_curvature(problem)
  )
  solution$rule <- rule
  check_solved(solution, problem)
}

# The arguments after `eps` are those of core_settings().
solve_at <- function(problem, eps, ...) without_drift(problem, problem$solve(eps, ...))

# Stays in the basin of `solution`. At a smaller radius, a fit that bends towards the
# outliers and so hides them can have the lower okl.
follow <- function(problem, solution, eps, tol = 0) {
  starts <- warm_starts(solution)
  followed <- if (length(starts) > 0L) problem$solve(eps, starts = starts, tol = tol)
  if (is.null(followed) || followed$status == "failed") problem$solve(eps, tol = tol) else followed
}

check_solved <- function(solution, problem) {
  if (solution$status == "failed") {
    if (!is.null(solution$failure)) stop(solution$failure)
    abort(
      "no_fit", "No start gave a usable fit at eps = ", format(solution$eps), ".\n", problem$remedy
    )
  }
  solution
}
