#' Robust linear regression
#'
#' Use this in place of [lm()] when some rows may be wrong. It is called in the same way. Outliers
#' in the response and bad leverage points lose their weight, while honest rows with skewed errors
#' or unequal variances keep theirs. `eps = 0` gives `lm()`'s estimates, with sandwich standard
#' errors in place of its classical ones.
#'
#' Keep the default `eps` unless you know the share of wrong rows; see [owl_eps]. Add `cluster` for
#' rows that come in groups, [`absorb`][owl_absorb] for a factor with many levels whose effects are
#' not of interest, and [`dispformula`][owl_distributional] to model the variance.
#'
#' @section The scale:
#' An `eps` above the true contamination trims the clean tails, so the fitted
#' scale, `$sigma_raw`, is too small. [sigma()] is estimated again with
#' allowance for the trimming, and is consistent for normal errors.
#'
#' At a numeric `eps`, once a share `1 - eps` of the rows can be fitted exactly, as when
#' most responses are 0, the scale collapses to 0 and a warning says so. `"auto"` avoids that.
#'
#' @param formula A formula with one numeric response. Groups after a `|` are refused.
#' @param data A data frame, list or environment, or [owl_chunks()] for data larger
#'   than memory. A bare number in this place is
#'   taken as `eps`, as in `owl_lm(y ~ x, 0.05)`.
#' @param eps The largest share of the rows' total weight that may be taken from those that fit
#'   badly, also called the radius. It is a number in \[0, 1), where 0 gives the ordinary fit, or
#'   `"auto"` or `"curvature"` to let the data choose. See [owl_eps].
#' @param subset,na.action,offset,contrasts As in [lm()].
#' @param weights Numeric vector of prior weights, as in [lm()]. `weight_type` says what they mean.
#' @param cluster A formula such as `~ id`, or a vector: groups of rows that are
#'   not independent. `~ firm:year` or `~ firm^year` takes their combinations, and
#'   `~ firm + year` clusters in two ways, for data in memory. It changes standard errors, not
#'   estimates. It may be passed on by a wrapper function. Names are looked up in `data` first.
#' @param control Settings from [owl_control()].
#' @param start Numeric vector of coefficients to start from, in place of the
#'   search. It needs a numeric `eps`.
#' @param distance String: the neighbourhood, `"tv"` or `"contamination"`; see [owl_eps].
#'   With a numeric `eps`, `NULL` means `"tv"`, unless effects are absorbed.
#' @param weight_type String: `"precision"`, `"frequency"` or `"sampling"`; see
#'   [owl_prior_weights].
#' @param absorb A one-sided formula of factors, such as `~ firm + year`, whose fixed effects are
#'   fitted but not reported as coefficients; see [owl_absorb].
#' @param ... Must be empty.
#' @param dispformula A one-sided formula for the log of the residual standard deviation, such as
#'   `~ group`; see [owl_distributional].
#' @return A fit of class `owl_lm`, with the [fields of every fit][owl_fit_methods]
#'   and the [methods for regressions][owl_regression_methods]. It does not
#'   inherit from `lm`, whose standard errors would ignore the re-weighting.
#' @references Dewaskar, M., Tosh, C., Knoblauch, J. and Dunson, D. B. (2025).
#'   Robustifying likelihoods by optimistically re-weighting data.
#'   *Journal of the American Statistical Association*.
#'   \doi{10.1080/01621459.2025.2468012}
#' @seealso [owl_data], [owl_outliers()], [owl_path()]
#' @examples
#' # For 1964 to 1969 these data count minutes of calls, not calls.
#' phones <- data.frame(MASS::phones)
#' fit <- owl_lm(calls ~ year, phones)
#' fit
#' owl_outliers(fit)
#'
#' plot(calls ~ year, phones)
#' abline(lm(calls ~ year, phones), lty = 2)
#' abline(coef = coef(fit))
#' @export
owl_lm <- function(formula, data, eps = "auto", subset, weights, na.action, offset,
                   contrasts = NULL, cluster = NULL, control = owl_control(), start = NULL,
                   distance = NULL, weight_type = c("precision", "frequency", "sampling"),
                   absorb = NULL, ..., dispformula = NULL) {
  check_no_dots(...)
  check_supplied(missing(formula), "formula", "owl_lm(y ~ x, data)")
  caller <- parent.frame()
  formula <- check_formula(formula, caller)
  fit_regression(
    match.call(), formula, NULL, NULL, if (!missing(data)) data, eps,
    capture_cluster(cluster, substitute(cluster), caller, environment(formula)),
    check_na_action(if (missing(na.action)) getOption("na.action") else na.action, caller),
    contrasts, control, start, distance, weight_type, absorb, list(disp = dispformula)
  )
}
