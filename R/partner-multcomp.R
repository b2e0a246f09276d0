# Gives glht() the degrees of freedom that summary() uses. It takes 0 for the normal.

#' @exportS3Method multcomp::modelparm owl_regression
modelparm.owl_regression <- function(model, coef., vcov., df = NULL, ...) {
  own <- reference_df(model)
  NextMethod(df = df %||% if (is.finite(own)) own else 0)
}
