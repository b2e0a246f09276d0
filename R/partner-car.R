# Methods for the car and effects packages, with the covariance and the tests of anova().

default_test <- function(fit) if (is.finite(reference_df(fit))) "F" else "Chisq"

# nolint start: object_name_linter.

linearHypothesis.owl_regression <- function(model, hypothesis.matrix, rhs = NULL,
                                            test = default_test(model), vcov. = NULL, ...) {
  check_dots(..., .generic = "car", .passed = names(formals(car::linearHypothesis.default)))
  covariance <- finite_covariance(with_covariance(model, vcov = vcov., caller = parent.frame()))
  car::linearHypothesis.default(model, hypothesis.matrix, rhs, test, covariance, ...)
}

Anova.owl_regression <- function(mod, type = "II", test.statistic = default_test(mod), vcov. = NULL,
                                 ..., singular.ok = NULL, error.df = df.residual(mod)) {
  check_dots(..., .generic = "car")
  mod <- with_covariance(check_fit(mod, "mod"), vcov = vcov., caller = parent.frame())
  marginal <- check_choice(as.character(type), "type", c("II", "III", "2", "3")) %in% c("II", "2")
  if (identical(test.statistic, "Wald")) test.statistic <- "Chisq"
  test <- check_choice(test.statistic, "test.statistic", c("F", "Chisq"))
  if (!check_flag(singular.ok %||% marginal, "singular.ok") && !all(mod$basis$estimable)) {
    abort(
      "unsupported", "The fit has aliased coefficients (", enumerate(aliased_names(mod)),
      ").\nTo test what remains, give `singular.ok = TRUE`."
    )
  }
  if (!is_number(error.df) || error.df <= 0) abort_argument("error.df", "above 0", error.df)
  labels <- c("(Intercept)", attr(mod$terms, "term.labels"))
  terms <- union(if (!marginal) mod$assign, seq_along(labels[-1L]))
  tests <- lapply(term_tests(mod, terms, marginal), replace, "df", error.df)
  heading <- c(
    paste0("Analysis of Deviance Table (Type ", if (marginal) "II" else "III", " tests)\n"),
    paste("Response:", deparse1(mod$terms[[2L]]))
  )
  table <- wald_table(tests, labels[terms + 1L], heading, test, mod)
  if (test == "F") table["Residuals", "Df"] <- error.df
  table
}

effSources.owl_regression <- function(mod) {
  check_not_absorbed(mod, "An effect display")
  covariance <- vcov(mod)
  covariance[mod$basis$estimable, mod$basis$estimable] <- finite_covariance(mod)
  list(formula = formula(mod), vcov = covariance)
}

# nolint end
