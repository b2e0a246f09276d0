# The estimator that a fit's path follows, and its radii.

#' The problem whose `solve()` gives the points of a fit's path
#'
#' @param problem The fit's, or that of a resample.
#' @noRd
path_problem <- function(fit, problem) UseMethod("path_problem")

#' @export
path_problem.owl_fit <- function(fit, problem = as_problem(fit)) problem

# A numeric radius judges counts by the family's own variance, and would trim the overdispersed ones
# that "auto" keeps. So the path ranks the rows as that fit does.
#' @export
path_problem.owl_regression <- function(fit, problem = as_problem(fit)) {
  has_reference <- !is.null(likelihood_of(fit)$edges) && length(fit$rule_state$scale) > 0L
  if (!holds_cut(fit) || isTRUE(fit$left_out) || !has_reference) {
    return(problem)
  }
  plain <- problem$solve
  state <- with_fields(fit$rule_state, list(least_cut = Inf, ranks_only = TRUE))
  problem$solve <- function(eps, starts = list(), explore = FALSE, tol = 0) {
    if (eps == 0) {
      return(plain(0))
    }
    solution <- problem$solve_by_reference(
      eps, starts = c(starts, list(fit$theta)), tol = tol, rule_state = state
    )
    solution$step$slope <- NA_real_
    with_fields(solution, list(eps = eps, rule_state = state))
  }
  replace(problem, "searches", FALSE)
}

# Every level has the same radius, but for one that the fit holds at 0 beside others.
#' @export
path_problem.owl_lmer <- function(fit, problem = NULL) {
  problem <- problem %||% mixed_problem(
    mixed_spec(fit, model.matrix(fit)), check_control(fit$control)
  )
  held <- vapply(fit$eps_asked, identical, NA, 0)
  problem$solve <- function(eps, ...) {
    radii <- replace(fit$eps_asked, !held | all(held), eps)
    solution <- tryCatch(solve_mixed(problem, radii), owl_error_no_fit = function(e) {
      list(status = "failed")
    })
    solution$step$slope <- NA_real_
    with_fields(solution, list(eps = eps, level_eps = solution$eps))
  }
  replace(problem, "searches", FALSE)
}

# Where a fit lies on its path. For a mixed model, that is the largest of its levels' radii.
own_radius <- function(fit) max(fit$eps)

# A regression's estimates change most while its first few rows go, so its radii rise by equal
# factors, from half a row to well beyond its own.
path_radii <- function(fit, problem) {
  if (!inherits(fit, "owl_regression") || !is.null(problem$control$grid)) {
    return(c(0, own_radius(fit), default_radii(problem)))
  }
  largest <- min(max(3 * own_radius(fit), 0.1, 10 / problem$n), problem$max_eps)
  least <- min(max(0.5 / problem$n, largest / 1000), largest)
  count <- if (inherits(fit, "owl_lmer")) 12L else 25L
  radii <- if (largest > 0) exp(seq(log(least), log(largest), length.out = count))
  c(0, own_radius(fit), pmin(signif(as.double(radii), 2L), largest))
}
