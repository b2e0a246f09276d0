#' Robust generalised linear mixed models
#'
#' Use this in place of `lme4::glmer()`, with its formulas, when single rows or whole groups may be
#' wrong. It takes binary outcomes, proportions, counts and positive amounts.
#' `eps = 0` gives the estimates of Laplace's approximation, as `glmer()` and glmmTMB do.
#'
#' Rows and groups are weighed as in [owl_lmer()], whose page gives the choice of `eps`.
#' Counts are judged with their own overdispersion, so that alone costs next to no weight.
#' A single binary outcome can be told to be wrong only where the predictors make it very
#' improbable, and a bad group only if it has some dozens of them. Prefer `"auto"`: a numeric
#' `eps` takes honest surprises from binary data, and inflates the slopes.
#'
#' @section Hard cases:
#' * A group whose outcomes are all 0, or all 1, is an ordinary one if the other groups make that
#'   plausible. Otherwise it is distrusted, and drops out; its effect is then large and says only
#'   which way it lies. If no group has both outcomes, the variance is infinite, which is an error.
#' * A variance may be estimated as 0. The fit is then `$singular`, and its printout says so.
#' * A factor with one row per group models the overdispersion of counts or proportions. It is
#'   refused for binary and Gamma responses, where it cannot be told from the residuals.
#' * Fixed effects that separate the outcomes give a warning that names the terms, or an error if
#'   they separate them all.
#'
#' Laplace's approximation is rough when groups hold only a few binary outcomes. A standard
#' deviation above 7 gives a warning, since it then fails. The approximation uses the observed
#' information, as in glmmTMB. `glmer()` uses the expected one, and so differs a little under the
#' probit and cloglog links, and for negative binomial and Gamma responses.
#'
#' @param formula A formula with a response as for [owl_glm()], and with terms such as `(1 | g)`,
#'   `(x | g)`, `(x || g)` or `(1 | school / class)`.
#' @param family A family, a family function or its name: `binomial` with the logit, probit or
#'   cloglog link; `poisson`, `"negbin"` or `MASS::negative.binomial(size)` with the log link; or
#'   `Gamma` with the log or inverse link.
#' @param weights Numeric vector of prior weights: the trials of a proportion, or else precisions.
#' @param nAGQ Whole number: it must be 1, which is Laplace's approximation.
#' @inheritParams owl_lmer
#' @return A fit of class `owl_glmer`, with the fields and [methods][owl_lmer_methods] of
#'   [owl_lmer()], and `family`, `linear.predictors` and a negative binomial's `size`. A Gamma's
#'   [sigma()] is its coefficient of variation.
#' @seealso [owl_outliers()], [predict.owl_lmer()], [anova.owl_regression()] for a test of a random
#'   term, `vignette("mixed", package = "owl")`
#' @examples
#' seizures <- MASS::epil
#' seizures$y[7] <- 90
#' fit <- owl_glmer(y ~ lbase + trt + V4 + (1 | subject), seizures, poisson)
#' summary(fit)
#' owl_outliers(fit, threshold = 0.5)
#' owl_outliers(fit, level = "subject")
#' @export
owl_glmer <- function(formula, data, family, eps = "auto", subset, weights, na.action, offset,
                      contrasts = NULL, control = owl_control(), ...,
                      nAGQ = 1L) { # nolint: object_name_linter.
  check_no_dots(..., .remedies = mixed_remedies)
  example <- "owl_glmer(y ~ x + (1 | g), data, binomial)"
  check_supplied(missing(formula), "formula", example)
  check_supplied(missing(family), "family", example)
  if (!is_number(nAGQ) || nAGQ != 1) {
    abort_argument("nAGQ", "1, for Laplace's approximation", nAGQ, "Leave it out.")
  }
  family <- check_mixed_family(family)
  fit_mixed(
    match.call(), formula, if (!missing(data)) data, eps,
    if (missing(na.action)) getOption("na.action") else na.action, contrasts, control,
    parent.frame(), family = family
  )
}

check_mixed_family <- function(family) {
  if (is.data.frame(family)) {
    abort_argument("family", "a family", family, "The data come before it, as in glmer().")
  }
  family <- check_family(family)
  likelihood <- regression_likelihood(family)
  if (length(likelihood$mixed_links) == 0L) {
    remedy <- if (likelihood$normal_errors) {
      "For a normal response, use owl_lmer()."
    } else if (!is.null(likelihood$edges)) {
      "The usual standard errors allow for overdispersion. To model it, add an effect for each row."
    }
    abort_argument("family", "binomial, poisson, \"negbin\" or Gamma", family$family, remedy)
  }
  if (!family$link %in% likelihood$mixed_links) {
    links <- paste(likelihood$mixed_links, collapse = " or ")
    rule <- paste(family$family, "with the", links, "link in a mixed model")
    abort_argument("family", rule, family$link, "Normal effects would take it out of its range.")
  }
  family
}
