# Discrete data. Once the model lies inside the ball, okl is nearly flat and the
# iteration drifts to the ball's edge. A fit then falls back on a smaller radius.

# Total-variation distance from the data to the model on the observed values.
model_distance <- function(solution, problem) {
  if (!is_regular(solution)) {
    return(Inf)
  }
  core_weights(solution$loglik, core_settings(problem$control, 1))$distance
}

#' The solution nearest the data, among those at smaller radii
#'
#' @return That solution with its `distance`, or `NULL` if the model does not
#'   come inside the ball of `solution`.
#' @noRd
nearest_solution <- function(problem, solution) {
  radius <- solution$eps
  # A fit that has drifted sits at the edge, so one far outside has not.
  if (!problem$discrete || radius == 0 || model_distance(solution, problem) > radius + 0.1) {
    return(NULL)
  }
  nearest <- c(solution, distance = model_distance(solution, problem))
  step <- radius / 8
  radii <- step * 7:0
  for (round in 1:3) {
    current <- nearest
    for (eps in radii[radii >= 0 & radii < radius]) {
      current <- follow(problem, current, eps, tol = 1e-5)
      current$distance <- model_distance(current, problem)
      if (current$distance <= nearest$distance + 1e-6) nearest <- current
    }
    step <- step / 3
    radii <- nearest$eps + step * c(2, 1, -1, -2)
  }
  if (nearest$distance < radius) nearest
}

#' Fall back on the smallest radius that the model needs
#'
#' That is the share of surprising rows, if removing just those brings the model
#' as near the data as sampling noise can tell, and else the nearest solution's.
#'
#' @return A solution; one that fell back has `eps_requested` and `inside_from`.
#' @noRd
without_drift <- function(problem, solution) {
  nearest <- nearest_solution(problem, solution)
  if (is.null(nearest)) {
    return(solution)
  }
  surprising <- if (is.null(problem$tail)) {
    # Values seen twenty times more often than the model expects.
    mean(nearest$loglik < log(0.05))
  } else {
    tail_excess(problem$tail(nearest))
  }
  settled <- follow(problem, nearest, min(surprising, solution$eps))
  if (model_distance(settled, problem) > nearest$distance + 0.75 / sqrt(problem$n)) {
    settled <- follow(problem, nearest, nearest$eps)
  }
  c(settled, eps_requested = solution$eps, inside_from = nearest$distance)
}
