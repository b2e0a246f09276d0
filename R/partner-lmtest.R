# Methods for the lmtest package, which give its defaults the degrees of freedom
# that summary() uses.

#' @exportS3Method lmtest::coeftest owl_regression
coeftest.owl_regression <- function(x, vcov. = NULL, df = NULL, ...) {
  lmtest::coeftest.default(x, vcov. = vcov., df = df %||% reference_df(x), ...)
}

#' @exportS3Method lmtest::coefci owl_regression
coefci.owl_regression <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  NextMethod(df = df %||% reference_df(x))
}
