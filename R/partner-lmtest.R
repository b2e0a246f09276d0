# Methods for the lmtest package, which give its defaults the degrees of freedom
# that summary() uses. A function given as `vcov.` takes the dots.

coeftest.owl_regression <- function(x, vcov. = NULL, df = NULL, ...) {
  if (!is.function(vcov.)) check_dots(..., .generic = "vcov", .passed = "save")
  own <- is.null(vcov.) || inherits(x, "owl_lmer")
  df <- df %||% if (own) coefficient_df(x) else reference_df(check_fit(x, "x"))
  lmtest::coeftest.default(x, vcov. = vcov., df = df, ...)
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
  # lmtest makes the fits to compare, and shows them only to the function that names them.
  compared <- list2env(list(fits = list()))
  label <- function(fit) {
    compared$fits <- c(compared$fits, list(fit))
    if (is.null(name)) paste(deparse(formula(fit)), collapse = "\n") else name(fit)
  }
  table <- lmtest::waldtest.default(object, ..., vcov = covariance, test = test, name = label)
  if (is.null(vcov) && !is.null(table[["F"]])) {
    df <- unlist(Map(function(first, second) {
      nested_test(check_fit(first), check_fit(second))[["df"]]
    }, utils::head(compared$fits, -1L), compared$fits[-1L]))
    table[-1L, "Pr(>F)"] <- stats::pf(table[["F"]][-1L], abs(table$Df[-1L]), df, lower.tail = FALSE)
  }
  table
}
