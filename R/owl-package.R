#' owl: robust model fitting by optimistically weighted likelihood
#'
#' Every fitter moves at most a share `eps` of the data's mass to where the
#' model fits best, refits, and repeats. Start with [owl_lm()], and see
#' [owl_eps] for how `eps` is chosen.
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
#' | `owl_error_infeasible` | More than a share `eps` of rows have likelihood 0. |
#' | `owl_error_no_fit` | Every start failed. |
#' | `owl_error_format` | The fit was saved by a newer release. |
#' | `owl_warning_not_converged` | The iterations ran out. |
#' | `owl_warning_collapse` | The kept rows fit exactly, so the scale is 0. |
#' | `owl_warning_poor_fit` | `"auto"` reached its largest radius. |
#' | `owl_warning_lost_level` | A factor level has too little weight left. |
#'
#' @examples
#' fit <- owl_lm(stack.loss ~ ., stackloss, eps = 0.15)
#' owl_outliers(fit)
#' @importFrom Rcpp sourceCpp
#' @importFrom stats coef fitted formula model.frame model.matrix nobs predict
#' @importFrom stats residuals sigma terms weights
#' @useDynLib owl, .registration = TRUE
"_PACKAGE"
