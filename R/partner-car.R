# Methods for the car and effects packages, which give their defaults the covariance and the
# test that anova() uses.

default_test <- function(fit) if (is.finite(reference_df(fit))) "F" else "Chisq"

# nolint start: object_name_linter.

#' @exportS3Method car::linearHypothesis owl_regression
linearHypothesis.owl_regression <- function(model, hypothesis.matrix, rhs = NULL,
                                            test = default_test(model), vcov. = NULL, ...) {
  check_lm_arguments("car", ..., .idle = no_adjustment)
  car::linearHypothesis.default(
    model, hypothesis.matrix, rhs, test, vcov. %||% finite_covariance(model), ...
  )
}

#' @exportS3Method car::Anova owl_regression
Anova.owl_regression <- function(mod, type = "II", test.statistic = default_test(mod),
                                 vcov. = finite_covariance(mod), ...) {
  check_lm_arguments("car", ..., .idle = no_adjustment)
  if (identical(test.statistic, "Wald")) test.statistic <- "Chisq"
  test.statistic <- check_choice(test.statistic, "test.statistic", c("F", "Chisq"))
  utils::getS3method("Anova", "default", envir = asNamespace("car"))(
    mod, type, test.statistic, vcov., ...
  )
}

#' @exportS3Method effects::effSources owl_regression
effSources.owl_regression <- function(mod) {
  check_not_absorbed(mod, "An effect display")
  covariance <- vcov(mod)
  covariance[mod$basis$estimable, mod$basis$estimable] <- finite_covariance(mod)
  list(formula = formula(mod), vcov = covariance)
}

# nolint end

no_adjustment <- list(white.adjust = FALSE)
