#' The weight step on its own
#'
#' Finds the weights `w`, of mean 1 and within `eps` of uniform, that minimise
#' `okl = mean(w * (log(w) - loglik))`.
#'
#' In total variation the answer has a closed form: rows with a log-likelihood
#' below `lower` get `exp(loglik - lower)`, rows above `upper` get
#' `exp(loglik - upper)`, and the rest keep 1. The two thresholds are found
#' exactly in a few linear passes.
#'
#' @param loglik Numeric vector: each row's log-likelihood. `-Inf` is allowed
#'   in at most a share `eps` of the rows.
#' @param eps Number in \[0, 1): the radius, as a distance between the
#'   probability vectors `w / n` and `1 / n`.
#' @param control Settings from [owl_control()].
#' @param ... Must be empty.
#' @return A list with
#' * `weights` and `okl`;
#' * `slope`, the derivative of `okl` in `eps`;
#' * `distance`, how far the weights are from uniform;
#' * `slack`, `TRUE` if the best weights of all lie inside the ball;
#' * `converged`;
#' * `lower` and `upper`, the thresholds.
#' @examples
#' x <- c(-0.8, -0.1, 0.3, 0.5, 1.1, 9)
#' owl_weights(dnorm(x, log = TRUE), eps = 1 / 6)
#' @export
owl_weights <- function(loglik, eps, control = owl_control(), ...) {
  check_no_dots(...)
  check_supplied(missing(loglik), "loglik", "owl_weights(dnorm(x, log = TRUE), eps = 0.05)")
  check_supplied(missing(eps), "eps", "eps = 0.05")
  eps <- check_eps(eps, rules = NULL)
  control <- check_control(control)
  if (!is.numeric(loglik) || length(loglik) == 0L || NCOL(loglik) != 1L) {
    abort_argument("loglik", "a numeric vector with a value for each row", loglik)
  }
  step <- core_weights(as.double(loglik), core_settings(control, eps))
  if (!is.finite(step$okl)) explain_infinite_okl(loglik, eps)
  names(step$weights) <- names(loglik)
  step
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
      "infeasible", "`eps` must be at least the share of rows with a log-likelihood of -Inf (",
      impossible, " of ", length(loglik), "), not ", eps, ".\nRaise `eps` or leave those rows out."
    )
  }
}
