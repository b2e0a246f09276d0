# Gives glht() the degrees of freedom that summary() uses. It takes 0 for the normal.

modelparm.owl_regression <- function(model, coef. = coef, vcov. = finite_covariance(model),
                                     df = NULL, ...) {
  check_dots(..., .generic = "partner")
  own <- reference_df(check_fit(model))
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
