#' The weight step on its own
#'
#' Use this to build a fitter of your own, or to see which rows a given model would distrust. From
#' the rows' log-likelihoods it finds the weights `w`, of mean 1 and within `eps` of uniform, that
#' minimise `okl = mean(w * (log(w) - loglik))`. To alternate it with a weighted fit, [owl_fit()] is
#' simpler.
#'
#' Rows with a log-likelihood below a threshold, `lower`, lose weight. By default it goes to the
#' rows above another, `upper`; with `distance = "contamination"` all the other rows share it
#' evenly. `vignette("method")` has the closed form.
#'
#' @param loglik Numeric vector: each row's log-likelihood. `-Inf` is allowed
#'   in at most a share `eps` of the rows.
#' @param eps Number in \[0, 1): the radius, as a distance between the
#'   probability vectors `w / n` and `1 / n`.
#' @param distance String: `"tv"`, `"contamination"`, `"l2"` or `"mmd"`; see [owl_eps] and
#'   [owl_kernel()]. With a numeric `eps`, `NULL` means `"tv"`.
#' @param kernel The result of [owl_kernel()], or `NULL` for none.
#' @param x A numeric vector, matrix or data frame: the rows' points, which a
#'   kernel and `"mmd"` need.
#' @param control Settings from [owl_control()].
#' @param ... Must be empty.
#' @return A list with
#' * `weights` and `okl`;
#' * `slope`, the derivative of `okl` in `eps`;
#' * `distance`, how far the weights are from uniform;
#' * `slack`, `TRUE` if the best weights of all lie inside the ball;
#' * `converged`, `iterations`, and `gap`, a proved bound on the error in `okl`;
#' * `lower` and `upper`, the thresholds, and `level`, the weight of the rows between them;
#'   or with a kernel its `bandwidth`.
#' @examples
#' x <- c(-0.8, -0.1, 0.3, 0.5, 1.1, 9)
#' owl_weights(dnorm(x, log = TRUE), eps = 1 / 6)
#' @export
owl_weights <- function(
  loglik, eps, distance = NULL, kernel = NULL, x = NULL,
  control = owl_control(), ...
) {
  check_no_dots(...)
  check_supplied(missing(loglik), "loglik", "owl_weights(dnorm(x, log = TRUE), eps = 0.05)")
  check_supplied(missing(eps), "eps", "eps = 0.05")
  eps <- check_eps(eps, rules = NULL)
  control <- check_control(control)
  if (!is.numeric(loglik) || length(loglik) == 0L || NCOL(loglik) != 1L) {
    abort_argument("loglik", "a numeric vector with a value for each row", loglik)
  }
  loglik <- unclass(plain_column(loglik, "loglik"))
  neighbourhood <- check_neighbourhood(distance, kernel, length(loglik), control, eps)
  points <- weight_points(x, neighbourhood, length(loglik))
  solvers <- neighbourhood_solvers(neighbourhood, points, control)
  steps <- lapply(solvers, function(solver) {
    step <- core_weights(as.double(loglik), core_settings(control, eps, solver = solver$pointer))
    c(step, bandwidth = solver$bandwidth)
  })
  step <- steps[[order(vapply(steps, `[[`, numeric(1L), "okl"))[1L]]]
  if (!is.finite(step$okl)) explain_infinite_okl(loglik, eps)
  if (!step$converged) warn_open_gap(step)
  names(step$weights) <- names(loglik)
  step
}

weight_points <- function(x, neighbourhood, n) {
  if (is.null(neighbourhood$kernel)) {
    return(matrix(0, n, 0L))
  }
  if (NROW(x) != n || n < 2L) {
    abort_argument(
      "x", paste("the points, with a row for each of the", n, "log-likelihoods (two or more)"), x
    )
  }
  kernel_points(x, "x")
}

# The core gives no finite okl for bad input, which saves scanning good input.
explain_infinite_okl <- function(loglik, eps) {
  check_values(
    loglik, !is.na(loglik) & loglik < Inf, "`loglik`", "finite or -Inf",
    "Correct the value or leave the row out."
  )
  impossible <- sum(loglik == -Inf)
  if (eps > 0 && impossible > 0L) {
    abort(
      "infeasible", "`eps` must be large enough to remove the rows with a log-likelihood of -Inf (",
      impossible, " of ", length(loglik), "), not ", eps, ".\nRaise `eps` or leave those rows out."
    )
  }
}

# The weights that a solution's two thresholds give to any log-likelihoods.
threshold_weights <- function(loglik, solution) {
  if (solution$eps == 0) {
    return(rep(1, length(loglik)))
  }
  core_apply_thresholds(loglik, solution$step)
}
