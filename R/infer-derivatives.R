# The core's derivatives for each kind of fit, in the form that sandwich_rows() takes.

#' @param fit An `owl_fit`.
#' @param solution The fit itself, or another solution of its problem.
#' @return A list: `x`, `derivatives`, `excluded` rows, and optionally `finite_space`.
#' @noRd
model_derivatives <- function(fit, solution) UseMethod("model_derivatives")

#' @export
model_derivatives.owl_lm <- function(fit, solution) {
  working <- working_data(fit)
  list(
    x = working$x, derivatives = regression_derivatives(solution, working),
    excluded = lost_levels(fit, solution$weights)$rows
  )
}

#' @export
model_derivatives.owl_glm <- function(fit, solution) {
  working <- working_data(fit)
  excluded <- lost_levels(fit, solution$weights)$rows
  if (solution$status == "separated") excluded <- excluded | uninformative_rows(solution, working)
  list(x = working$x, derivatives = regression_derivatives(solution, working),
       excluded = excluded)
}

#' @export
model_derivatives.owl_fitdistr <- function(fit, solution) {
  list(
    x = matrix(1, nrow(fit$x)), excluded = FALSE, finite_space = fit$spec$finite_space,
    derivatives = describe_rows(
      distribution_model(fit$x, fit$spec), solution$theta, "derivatives"
    )$derivatives
  )
}

# At eps = 0 the expected information stands in, as it does in glm() and sandwich.
regression_derivatives <- function(solution, working) {
  derivatives <- describe_rows(working, solution$theta, "derivatives")$derivatives
  if (solution$eps == 0) derivatives$eta_eta <- derivatives$information
  derivatives
}

# The derivative of the named estimates in (eta, phi). A complex step gives it to full precision.
distribution_jacobian <- function(theta, spec) {
  size <- length(theta)
  units <- c(1, theta[-1L])
  steps <- 1e-20 * replace(abs(theta), theta == 0, 1)
  matrix(ncol = size, vapply(seq_len(size), function(j) {
    moved <- distribution_estimates(theta + 1i * steps * (seq_len(size) == j), spec)
    Im(moved) / steps[j] * units[j]
  }, numeric(size)))
}
