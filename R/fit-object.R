# What all fits share. A fit holds plain R data only, so that it can be saved.

#' Every fitter's last steps: choose the radius, solve, build the fit, and warn
#'
#' @param problem From new_problem().
#' @param eps A checked `eps` argument.
#' @param call The fitter's matched call.
#' @param class Character vector of subclasses.
#' @param fields Function from the solution to a list of the likelihood's own fields. Fits
#'   that keep their rows give `rows`, each row's position in the user's data, and
#'   `na.action`; `row_names` is optional, and `used` flags the rows that took part.
#' @param diagnose Function of the fit that warns of anything degenerate in it.
#' @param start Parameter vector that replaces the search, or `NULL`.
#' @param solve Function that stands in for solve_problem().
#' @noRd
fit_problem <- function(problem, eps, call, class, fields, diagnose = identity, start = NULL,
                        solve = solve_problem) {
  solution <- solve(problem, eps, start)
  fit <- new_fit(class, solution, call, problem$control, fields(solution))
  diagnose(fit)
  fit
}

new_fit <- function(class, solution, call, control, fields) {
  if (solution$status == "not_converged") {
    warn(
      "not_converged", "The fit did not converge in ", counted(solution$iterations, "iteration"),
      ".\nRaise `max_iter` in owl_control()."
    )
  }
  if (max(solution$eps) > 0.5 && distance_of(solution$neighbourhood) %in% exact_distances) {
    warn(
      "large_radius", "With eps = ", max(solution$eps),
      ", most of the data may be discarded, and neither the ",
      "estimates nor their standard errors can be trusted.\n",
      "`eps` is the share to distrust, such as 0.05."
    )
  }
  if (!is_exact(solution$neighbourhood)) warn_if_thinned(solution)
  if (!solution$step$converged) warn_open_gap(solution$step)
  shared <- c(
    solution_fields(solution), list(call = call, control = control, format_version = fit_format)
  )
  structure(c(fields[names(fields) != "mass"], shared), class = c(class, "owl_fit"))
}

solution_fields <- function(solution) {
  list(
    neighbourhood = solution$neighbourhood, bandwidth = solution$neighbourhood$kernel$bandwidth,
    eps = solution$eps, eps_requested = solution$eps_requested,
    eps_rule = solution$rule, tuning = solution$tuning, rule_state = solution$rule_state,
    slope_shares = solution[["slope_shares"]],
    fallback = solution$fallback, left_out = isTRUE(solution$left_out),
    okl = reported_okl(solution), converged = has_converged(solution), status = solution$status,
    iterations = solution$iterations, trace = solution$trace, theta = solution$theta,
    step = solution$step, weights = solution$weights, loglik = solution$loglik,
    mass = solution[["mass"]]
  )
}

# Sets or adds entries of a list, also to `NULL`.
with_fields <- function(values, fields) replace(values, names(fields), fields)

has_converged <- function(solution) solution$status == "converged" && solution$step$converged

reported_okl <- function(solution) {
  switch(solution$status,
    collapsed = -Inf,
    failed = NA_real_,
    solution$okl
  )
}

# Spreads values for the rows that took part over all rows of the model frame.
over_all_rows <- function(fit, values, fill) {
  if (is.null(fit$used)) values else replace(rep(fill, length(fit$used)), fit$used, values)
}

among_used_rows <- function(fit, values) if (is.null(fit$used)) values else values[fit$used]

# Idle rows are not distrusted; see input-absorb.R.
all_weights <- function(fit) replace(over_all_rows(fit, fit$weights, 0), fit$idle, 1)

given_weights <- function(fit) fit$given_weights %||% fit$prior_weights

row_names <- function(fit) if (is.null(fit$model)) fit$row_names else row.names(fit$model)

#' What every owl fit offers
#'
#' Any fit gives its estimates with `coef()`, its number of rows with `nobs()`, and each row's
#' weight with `weights()`. A weight near 0 marks a row that the fit distrusted; [owl_outliers()]
#' lists those with their data.
#'
#' @section Fields:
#' * `eps`, `eps_rule`, `tuning`: the radius and how it was chosen; see [owl_eps].
#' * `eps_requested`: the radius asked for, if a fit to discrete data needed less.
#' * `okl`: the objective, `mean(w * (log(w) - loglik))`, plus the penalty of a mixture's shrunk
#'   covariances; `-Inf` after a collapse.
#' * `converged`, `iterations`, and `trace`, okl after each iteration. At a given radius it
#'   falls, unless a mixture's variance is at its bound. `"auto"` changes the radius as it goes.
#' * `format_version`: lets later releases read a fit saved with [saveRDS()].
#'
#' @param object An owl fit.
#' @param type String: `"owl"` for the fitted weights, which have mean 1, or
#'   `"prior"` for those that the user gave. `"working"` gives a regression's weights in
#'   least squares, and needs `eps = 0`; see [owl_partners].
#' @param complete Logical: whether to keep the `NA` of aliased coefficients.
#' @param ... Must be empty.
#' @return `weights()` gives a numeric vector, padded with `NA` under
#'   [na.exclude()]; the prior weights are `NULL` if there were none. Rows of
#'   prior weight 0 take no part in the fit and show a weight of 0. `nobs()`
#'   counts the rows that took part, each as often as its frequency, and
#'   `coef()` gives the named estimates.
#' @name owl_fit_methods
#' @examples
#' fit <- owl_lm(dist ~ speed, cars, eps = 0.05)
#' summary(weights(fit))
#' nobs(fit)
NULL

#' @rdname owl_fit_methods
#' @export
weights.owl_fit <- function(object, type = c("owl", "prior", "working"), ...) {
  check_dots(...)
  object <- check_fit(object, "object")
  if (identical(type, c("owl", "prior"))) type <- "owl"
  values <- switch(check_choice(type, "type", c("owl", "prior", "working")),
    owl = stats::setNames(all_weights(object), row_names(object)),
    prior = given_weights(object),
    working = working_weights(object)
  )
  if (!is.null(values)) stats::naresid(object$na.action, values)
}

#' @rdname owl_fit_methods
#' @export
nobs.owl_fit <- function(object, ...) {
  check_dots(..., .generic = "nobs")
  as_count(mass_total(length(object$weights), row_copies(object)))
}

#' @rdname owl_fit_methods
#' @export
coef.owl_fit <- function(object, complete = TRUE, ...) {
  check_dots(...)
  estimates <- check_fit(object, "object")$coefficients
  if (check_flag(complete, "complete")) estimates else estimates[!is.na(estimates)]
}

# R's defaults would give NULL or nothing for these.
abort_no_method <- function(what, fit) {
  abort(
    "unsupported", what, " does not apply to a fit of class ", class(fit)[1L],
    ".\nSee coef(), weights() and owl_outliers()."
  )
}

#' @export
sigma.owl_fit <- function(object, ...) abort_no_method("sigma()", object)

#' @export
fitted.owl_fit <- function(object, ...) abort_no_method("fitted()", object)

#' @export
residuals.owl_fit <- function(object, ...) abort_no_method("residuals()", object)

#' @importFrom stats deviance
#' @export
deviance.owl_fit <- function(object, ...) abort_no_method("deviance()", object)
