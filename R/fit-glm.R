#' Robust generalised linear models
#'
#' Use this in place of [glm()] or `MASS::glm.nb()` for binary outcomes, proportions, counts or
#' positive amounts, when some rows may be wrong. It is called in the same way, and `eps = 0` gives
#' their estimates, with sandwich standard errors in place of the classical ones. A row loses no
#' weight merely for a large mean or few trials.
#'
#' Choose the `family` as you would for `glm()`, and keep the default `eps`. For counts with too
#' many zeros add a [`ziformula`][owl_distributional], and for random effects use [owl_glmer()].
#'
#' @section Binary outcomes:
#' An `eps` above the real share of wrong labels removes honest surprises too,
#' and **inflates the slopes**, until at last the outcomes separate;
#' `vignette("evidence", package = "owl")` shows by how much. Prefer
#' `"auto"`, which stays near 0 on clean data. Separation, before or after
#' re-weighting, gives a warning that names the terms.
#'
#' For speed, the search for a binomial fit tries at most 16 robust starts. If many labels may be
#' wrong in the same way, check that `control = owl_control(starts = 500)` gives the same fit.
#'
#' @section Counts:
#' `"auto"` judges counts and grouped binomials with their own overdispersion, so only the
#' rows that stand out from it lose weight. The standard errors do not assume the model's
#' variance. [summary()] gives the dispersion, and when it is large `family = "negbin"`
#' describes the counts better. A numeric `eps` judges rows by the family's own likelihood:
#' with overdispersed counts and `poisson`, it pulls the fitted means down.
#'
#' @param formula A formula. A binomial response is 0 and 1, logical, a factor
#'   (the first level is failure), a proportion with trials as `weights`, or a
#'   two-column matrix of successes and failures.
#' @param family A family, a family function or its name: see [owl_likelihoods] for
#'   the choices and their links. One whose functions were changed is refused.
#' @param weights Numeric vector of prior weights. As precisions, they multiply each row's
#'   deviance.
#' @param dispformula,ziformula One-sided formulas for the dispersion of a normal, Gamma or
#'   `"negbin"` response, and for the chance of an extra zero in Poisson or `"negbin"` counts; see
#'   [owl_distributional].
#' @inheritParams owl_lm
#' @return A fit of class `owl_glm`, with the [fields of every fit][owl_fit_methods],
#'   the [methods for regressions][owl_regression_methods], and `family`,
#'   `linear.predictors` and `dispersion`, which but for the quasi families allows for the trimming
#'   of clean rows. It does not inherit from `glm`.
#' @seealso [summary.owl_regression()], [owl_outliers()], [owl_path()]
#' @examples
#' miscounted <- InsectSprays
#' miscounted$count[30] <- 100
#' fit <- owl_glm(count ~ spray, poisson, miscounted)
#' summary(fit)
#' owl_outliers(fit)
#' @export
owl_glm <- function(formula, family = stats::gaussian, data, eps = "auto", subset, weights,
                    na.action, offset, contrasts = NULL, cluster = NULL, control = owl_control(),
                    start = NULL, distance = NULL,
                    weight_type = c("precision", "frequency", "sampling"), absorb = NULL, ...,
                    dispformula = NULL, ziformula = NULL) {
  check_no_dots(...)
  check_supplied(missing(formula), "formula", "owl_glm(y ~ x, binomial, data)")
  call <- match.call()
  if (is_bare_radius(family)) {
    call <- with_radius_named(call, "family")
    eps <- family
    family <- stats::gaussian
  }
  caller <- parent.frame()
  formula <- check_formula(formula, caller)
  fit_regression(
    call, formula, check_family(family), "owl_glm", if (!missing(data)) data, eps,
    capture_cluster(cluster, substitute(cluster), caller, environment(formula)),
    check_na_action(if (missing(na.action)) getOption("na.action") else na.action, caller),
    contrasts, control, start, distance, weight_type, absorb,
    list(zi = ziformula, disp = dispformula)
  )
}
