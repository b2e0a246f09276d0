# Methods for the lmtest package, which give its defaults the degrees of freedom
# that summary() uses. A function given as `vcov.` takes the dots.

coeftest.owl_regression <- function(x, vcov. = NULL, df = NULL, ...) {
  if (!is.function(vcov.)) check_dots(..., .generic = "vcov", .passed = "save")
  lmtest::coeftest.default(x, vcov. = vcov., df = df %||% coefficient_df(x), ...)
}

coefci.owl_regression <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  if (!is.function(vcov.)) check_dots(..., .generic = "vcov")
  table <- coeftest.owl_regression(x, vcov., df, ...)
  # lmtest takes 0 for the normal.
  attr(table, "df")[attr(table, "df") <= 0] <- Inf
  limits <- wald_limits(unclass(table), level)
  limits[check_terms(parm %||% seq_len(nrow(limits)), "parm", rownames(limits)), , drop = FALSE]
}

# The default finds coefficients by their position among those that are not aliased.
waldtest.owl_regression <- function(object, ..., vcov = NULL, test = default_test(object),
                                    name = NULL) {
  check_dots(..., .generic = "anova", .passed = c("", fits_named(...)))
  caller <- parent.frame()
  covariance <- function(fit) finite_covariance(with_covariance(fit, vcov = vcov, caller = caller))
  if (inherits(vcov, "formula")) abort_argument("vcov", "a matrix or a function", vcov)
  lmtest::waldtest.default(object, ..., vcov = covariance, test = test, name = name)
}
