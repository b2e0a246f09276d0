# glht() takes one whole number of degrees of freedom for all its tests, or 0 for the normal. It
# gets the fewest that summary() has.

modelparm.owl_regression <- function(model, coef. = coef, vcov. = finite_covariance(model),
                                     df = NULL, ...) {
  check_dots(..., .generic = "partner")
  model <- check_fit(model)
  own <- if (inherits(model, "owl_lmer")) Inf else round(min(coefficient_df(model)))
  estimates <- if (is.function(coef.)) coef.(model) else coef.
  known <- !is.na(estimates)
  covariance <- if (is.function(vcov.)) vcov.(model) else vcov.
  if (nrow(covariance) == length(known)) covariance <- covariance[known, known, drop = FALSE]
  structure(
    list(
      coef = estimates[known], vcov = covariance, df = df %||% if (is.finite(own)) own else 0,
      estimable = unname(known)
    ),
    class = "modelparm"
  )
}
