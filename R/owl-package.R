#' owl: robust model fitting by optimistically weighted likelihood
#'
#' owl fits the usual models when some rows may be wrong. If none is, and the model suits the data,
#' its default fit is the ordinary one, or very nearly. Otherwise it takes weight from the rows that
#' the model cannot explain, says which they were, and gives intervals that allow for having done
#' so. The share of the weight that a fit moves is called `eps`, or the *radius*, and by default the
#' data choose it; see [owl_eps].
#'
#' @section Which function:
#' | In place of | Use |
#' |---|---|
#' | [lm()], [glm()], `MASS::glm.nb()` | [owl_lm()], [owl_glm()] |
#' | `nlme::gls()`, `pscl::zeroinfl()` | The same, with [a further formula][owl_distributional] |
#' | `fixest::feols()`, `fepois()` | The same, with [`absorb`][owl_absorb] |
#' | `biglm::biglm()` | The same, on [owl_chunks()] |
#' | `lme4::lmer()`, `glmer()` | [owl_lmer()], [owl_glmer()] |
#' | `MASS::polr()` | [owl_ordinal()] |
#' | `survival::survreg()` | [owl_survreg()] |
#' | [nls()] | [owl_nls()] |
#' | `mclust::Mclust()` | [owl_mixture()] |
#' | [cov.wt()], `MASS::fitdistr()` | [owl_gaussian()], [owl_fitdistr()] |
#' | Any other weighted likelihood | [owl_fit()] |
#'
#' After a fit, read its `summary()`, list the distrusted rows with [owl_outliers()], and set it
#' beside the ordinary fit with [owl_compare()]. [owl_data] says how columns are read,
#' [owl_partners] which other packages take a fit, and [owl_limits] how large a model may be.
#'
#' @section Conditions:
#' Errors have class `owl_error` and warnings `owl_warning`, each with a
#' subclass that names the cause:
#'
#' | Subclass | Cause |
#' |---|---|
#' | `owl_error_argument` | An argument breaks its rule, or is unknown. |
#' | `owl_error_data` | A column cannot be used, or there are too few rows. |
#' | `owl_error_new_level` | `newdata` has a level that the fit never saw. |
#' | `owl_error_infeasible` | The radius cannot remove the rows of likelihood 0. |
#' | `owl_error_no_fit`, `owl_warning_no_fit` | Every start failed, for a fit or a candidate. |
#' | `owl_error_model`, `owl_warning_model` | A user's model function failed or warned. |
#' | `owl_error_size` | The data are past a stated limit. |
#' | `owl_error_unsupported` | The method, or an argument of it, does not apply to this fit. |
#' | `owl_error_not_nested` | `anova()` cannot compare the fits. |
#' | `owl_error_boot`, `owl_warning_boot` | Bootstrap replicates failed. |
#' | `owl_error_source`, `owl_error_cache` | A chunk or its temporary file cannot be used. |
#' | `owl_error_worker` | A parallel worker died. |
#' | `owl_error_needs_rows` | The method needs all the rows of a chunked fit. |
#' | `owl_error_download`, `owl_error_dataset` | A public data set is missing or damaged. |
#' | `owl_error_format` | The fit was saved by a newer release. |
#' | `owl_warning_not_converged` | The iterations ran out. |
#' | `owl_error_collapse` | A modelled dispersion fell to 0. |
#' | `owl_warning_boundary` | A fitted risk is 1, under the binomial's log link. |
#' | `owl_warning_collapse` | The kept rows fit exactly, so the scale is 0. |
#' | `owl_warning_separation` | Some estimates are infinite. |
#' | `owl_warning_poor_fit` | `"auto"` reached its largest radius. |
#' | `owl_warning_no_reference` | `"auto"` cannot judge a user's model: the fit is ordinary. |
#' | `owl_warning_large_radius` | Over half of the mass may move. |
#' | `owl_warning_absorbed` | The absorbed effects leave nothing of a predictor. |
#' | `owl_warning_lost_level` | A factor level has too little weight left. |
#' | `owl_warning_vast_variance` | Most groups of a mixed model have outcomes that are all alike. |
#' | `owl_warning_lost_group` | All rows of a mixed model's group lost their weight. |
#' | `owl_warning_small_component`, `owl_warning_bounded` | A mixture component is degenerate. |
#' | `owl_warning_missing` | Incomplete rows were left out, or a column is nearly empty. |
#' | `owl_warning_numbers_as_text` | A predictor holds numbers, but is fitted as categories. |
#' | `owl_warning_similar_levels` | A rare level looks like a slip for a common one. |
#' | `owl_warning_precision` | A column has more digits than a double holds. |
#' | `owl_warning_not_counts` | A count response is not whole. |
#' | `owl_warning_weight_type` | Weights of no stated type do not behave as precisions. |
#' | `owl_warning_row_context` | A term crosses groups, or is computed from new rows alone. |
#' | `owl_warning_unidentified` | The data do not identify a prediction, which is `NA`. |
#' | `owl_warning_aliased`, `owl_warning_weights` | A prediction lacks a coefficient or weights. |
#'
#' @examples
#' fit <- owl_lm(stack.loss ~ ., stackloss, eps = 0.15)
#' owl_outliers(fit)
#' @importFrom Rcpp sourceCpp
#' @importFrom stats coef fitted formula model.frame model.matrix nobs predict
#' @importFrom stats residuals sigma terms weights
#' @useDynLib owl, .registration = TRUE
"_PACKAGE"

.onLoad <- function(libname, pkgname) {
  register_for_saved_fits()
  register_partners()
}
