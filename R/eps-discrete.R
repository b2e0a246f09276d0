# Discrete data. Once the model lies inside the ball, okl is nearly flat and the
# iteration drifts to the ball's edge. A fit then falls back on a smaller radius.

# Total-variation distance from the data to the model.
model_distance <- function(solution) {
  if (is_regular(solution)) mass_mean(1 - exp(pmin(solution$loglik, 0)), solution$mass) else Inf
}

# The distance that clean samples of this kind seldom exceed. Its mean is about half the mean
# absolute error of each value's relative frequency, and sqrt(2 / pi) / 2 is 0.4.
noise_distance <- function(problem) {
  0.4 * mass_mean(problem$frequencies()^-0.5, problem$mass) + distance_noise / sqrt(problem$n)
}

#' The solution nearest the data, among those at smaller radii
#'
#' @return That solution with its `distance`, or `NULL` if the model is far
#'   outside the ball of `solution`.
#' @noRd
nearest_solution <- function(problem, solution) {
  radius <- solution$eps
  near_the_edge <- radius + drift_margin + 1 / sqrt(problem$n)
  if (!problem$discrete || radius == 0 || model_distance(solution) > near_the_edge) {
    return(NULL)
  }
  nearest <- c(solution, distance = model_distance(solution))
  step <- radius / 8
  radii <- step * 7:0
  for (round in 1:3) {
    current <- nearest
    for (eps in radii[radii >= 0 & radii < radius]) {
      current <- follow(problem, current, eps, tol = 1e-5)
      current$distance <- model_distance(current)
      if (current$distance <= nearest$distance + 1e-6) nearest <- current
    }
    step <- step / 3
    radii <- nearest$eps + step * c(2, 1, -1, -2)
  }
  nearest
}

#' Fall back on the smallest radius that the model needs
#'
#' That is the share of improbable rows, if removing just those brings the model
#' as near the data as sampling noise can tell, and else the nearest solution's.
#'
#' In a small sample, noise alone can keep the model outside the ball. The fit then
#' falls back only if it has moved by over a standard error for no other cause.
#'
#' @return A solution; one that fell back has `eps_requested` and `inside_from`.
#' @noRd
without_drift <- function(problem, solution) {
  nearest <- nearest_solution(problem, solution)
  if (is.null(nearest)) {
    return(solution)
  }
  improbable <- if (is.null(problem$excess)) {
    mass_mean(nearest$loglik < log(improbable_ratio), problem$mass)
  } else {
    problem$excess(nearest)
  }
  settled <- follow(problem, nearest, min(improbable, solution$eps))
  distance <- model_distance(settled)
  explained <- settled$eps < solution$eps && distance <= settled$eps + noise_distance(problem)
  if (nearest$distance >= solution$eps) {
    changes <- times_mass(settled$weights * (settled$loglik - solution$loglik), problem$mass)
    moved <- sum(changes, na.rm = TRUE) > 0.5
    if (!explained || !moved) {
      return(solution)
    }
  } else if (!explained && distance > nearest$distance + distance_noise / sqrt(problem$n)) {
    settled <- follow(problem, nearest, nearest$eps)
  }
  c(
    settled,
    eps_requested = solution$eps, inside_from = min(nearest$distance, solution$eps - 1e-12)
  )
}
