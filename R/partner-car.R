# Methods for the car and effects packages, with the covariance and the tests of anova().

default_test <- function(fit) if (is.finite(reference_df(check_fit(fit)))) "F" else "Chisq"

# nolint start: object_name_linter.

linearHypothesis.owl_regression <- function(model, hypothesis.matrix, rhs = NULL,
                                            test = default_test(model), vcov. = NULL, ...,
                                            error.df = NULL) {
  check_dots(..., .generic = "car", .passed = names(formals(car::linearHypothesis.default)))
  model <- with_covariance(model, vcov = vcov., caller = parent.frame())
  car::linearHypothesis.default(
    model, hypothesis.matrix, rhs, test, finite_covariance(model), ...,
    error.df = error.df %||% hypothesis_df(model, hypothesis.matrix)
  )
}

# car reads hypotheses as text or as a matrix, and says what is wrong with any that it cannot use.
hypothesis_df <- function(fit, hypotheses) {
  labels <- names(coef(fit, complete = FALSE))
  if (is.character(hypotheses)) {
    hypotheses <- rbind(car::makeHypothesis(labels, hypotheses))[, seq_along(labels), drop = FALSE]
  }
  hypotheses <- rbind(hypotheses)
  df <- if (is.numeric(hypotheses) && ncol(hypotheses) == length(labels)) {
    joint_df(hypotheses %*% estimate_jacobian(fit, fit$theta), basis_covariance(fit))
  }
  min(df, df.residual(fit))
}

Anova.owl_regression <- function(mod, type = "II", test.statistic = default_test(mod), vcov. = NULL,
                                 ..., singular.ok = NULL, error.df = NULL) {
  check_dots(..., .generic = "car")
  mod <- with_covariance(mod, vcov = vcov., caller = parent.frame())
  marginal <- check_choice(as.character(type), "type", c("II", "III", "2", "3")) %in% c("II", "2")
  if (identical(test.statistic, "Wald")) test.statistic <- "Chisq"
  test <- check_choice(test.statistic, "test.statistic", c("F", "Chisq"))
  if (!check_flag(singular.ok %||% marginal, "singular.ok") && !all(mod$basis$estimable)) {
    abort(
      "unsupported", "The fit has aliased coefficients (", enumerate(aliased_names(mod)),
      ").\nTo test what remains, give `singular.ok = TRUE`."
    )
  }
  if (!is.null(error.df) && !(is_number(error.df) && error.df > 0)) {
    abort_argument("error.df", "a number above 0", error.df)
  }
  labels <- c("(Intercept)", model_terms(mod)$labels)
  terms <- union(if (!marginal) intersect(0L, mod$assign), seq_along(labels[-1L]))
  tests <- lapply(term_tests(mod, terms, marginal), function(own) {
    replace(own, "df", error.df %||% min(own[["df"]], df.residual(mod)))
  })
  heading <- c(
    paste0("Analysis of Deviance Table (Type ", if (marginal) "II" else "III", " tests)\n"),
    paste("Response:", deparse1(mod$terms[[2L]]))
  )
  table <- wald_table(
    tests, labels[terms + 1L], heading, test, mod, error.df %||% reference_df(mod)
  )
  if (test == "F" && is.null(table$DenDF)) table["Residuals", "Df"] <- tests[[1L]][["df"]]
  table
}

effSources.owl_regression <- function(mod) {
  mod <- with_re_form(mod, NA)
  if (!has_one_matrix(mod)) abort_no_method("An effect display", mod)
  check_prediction_errors(mod, "An effect display")
  covariance <- vcov(mod)
  covariance[mod$basis$estimable, mod$basis$estimable] <- finite_covariance(mod)
  list(formula = formula(terms(mod)), vcov = covariance)
}

# nolint end
