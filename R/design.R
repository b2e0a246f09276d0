# A regression is a family, a design and a rule. Every fit of one has the class `owl_regression`,
# and its design is a class before that: none for a model matrix alone, `owl_absorbed` with
# absorbed effects, `owl_lmer` with random effects, and `owl_nls` for a curve.
#
# Shared code asks a design nothing but the generics here, whose methods for a model matrix alone
# follow them, and those that other fits have too: basis_covariance(), boot_design(),
# resampled_problem(), replicate_solution() and picture_kinds().

# Whether all the coefficients multiply the columns of one model matrix.
has_one_matrix <- function(fit) is.null(fit$basis$parts) && is.null(fit[["curve"]])

# The columns of a model matrix that have coefficients.
design_columns <- function(fit, x) UseMethod("design_columns")

#' @export
design_columns.owl_regression <- function(fit, x) x

# new_rows(), with their `eta` from the coefficients and the offset.
new_predictors <- function(fit, newdata, na_action) UseMethod("new_predictors")

#' @export
new_predictors.owl_regression <- function(fit, newdata, na_action) {
  rows <- new_rows(fit, newdata, na_action)
  rows$x <- design_columns(fit, rows$x)
  own <- which(fit$basis$estimable[seq_len(ncol(rows$x))])
  eta <- rows$x[, own, drop = FALSE] %*% fit$coefficients[own] + (rows$offset %||% 0)
  c(rows, list(eta = stats::setNames(drop(eta), rownames(rows$x))))
}

#' Add the design's effects to some rows' linear predictors
#'
#' @param rows From new_rows(), with their `eta` from the coefficients and offset alone. Or from
#'   fitted_rows(), with the fitted `eta`, if `newdata` is `NULL`.
#' @return `rows`, with the effects in `eta`, and the `unidentified` rows flagged if the effects
#'   bear on that.
#' @noRd
add_effects <- function(fit, rows, newdata) UseMethod("add_effects")

#' @export
add_effects.owl_regression <- function(fit, rows, newdata) rows

# The fit, predicting with the random effects that lme4's `re.form` names. `NA` gives the population
# in any design.
with_re_form <- function(fit, re.form) replace(check_fit(fit, "object"), "re_form", list(re.form))

#' Refuse if the covariance of the coefficients is not that of the predictions
#'
#' @param what String that opens the message.
#' @param otherwise String: a second remedy, or `NULL`.
#' @noRd
check_prediction_errors <- function(fit, what, otherwise = NULL) {
  UseMethod("check_prediction_errors")
}

#' @export
check_prediction_errors.owl_regression <- function(fit, what, otherwise = NULL) invisible()

# The variance that effects add to a row of a new group.
effect_variance <- function(fit, newdata) UseMethod("effect_variance")

#' @export
effect_variance.owl_regression <- function(fit, newdata) 0

#' Each row's leverage, and its standardised residuals
#'
#' @return A list: `hat`, `deviance` and `pearson`, for the rows that took part; and a function that
#'   gives their `steps`, each one's score at full weight times the inverse information.
#' @noRd
row_influence <- function(fit) UseMethod("row_influence")

#' @export
row_influence.owl_regression <- function(fit) {
  check_in_memory(fit, "A measure of influence")
  x <- used_columns(fit)
  influence <- weighted_influence(fit, with_constant(x, fit$basis))
  if (ncol(x) < fit$rank) influence$steps <- function() joint_steps(fit)
  influence
}

# The design's part of the model, which two fits must share if their coefficients are compared.
effect_terms <- function(fit) UseMethod("effect_terms")

#' @export
effect_terms.owl_regression <- function(fit) character()

# The degrees of freedom that serve any test, or `Inf`.
reference_df <- function(fit) UseMethod("reference_df")

#' @export
reference_df.owl_fit <- function(fit) {
  clusters <- count_clusters(fit)
  if (clusters > 0L) {
    return(clusters - 1)
  }
  if (refers_to_normal(likelihood_of(fit), fit)) Inf else fit$df.residual %||% (nobs(fit) - 1)
}

# Whether basis_covariance() can be found.
has_own_errors <- function(fit) UseMethod("has_own_errors")

#' @export
has_own_errors.owl_fit <- function(fit) FALSE

#' @export
has_own_errors.owl_regression <- function(fit) is_exact(fit$neighbourhood)

#' @export
has_own_errors.owl_fitdistr <- has_own_errors.owl_regression

# The sandwich's correction for small samples, where neither clusters nor the family decide it.
usual_correction <- function(fit) UseMethod("usual_correction")

#' @export
usual_correction.owl_fit <- function(fit) {
  few <- reference_df(fit) == Inf && min(fit$df.residual, Inf) < fewest_unfloored
  if (few) "floored" else "HC3"
}

# The groups within which rows are resampled together if there are no clusters, or `NULL`.
resampling_groups <- function(fit) UseMethod("resampling_groups")

#' @export
resampling_groups.owl_fit <- function(fit) NULL

# The shares of variance that a linear model explains, as from explained_shares(); or `NULL`.
r_squared <- function(fit) UseMethod("r_squared")

#' @export
r_squared.owl_fit <- function(fit) NULL

#' @export
r_squared.owl_regression <- function(fit) {
  if (likelihood_of(fit)$linear && is.null(fit$parts)) explained_shares(own_fitted_sums(fit), fit)
}

#' @export
r_squared.owl_chunked <- function(fit) {
  if (!is.null(fit$fitted_sums)) explained_shares(fit$fitted_sums, fit)
}

# Sentences on the radius and on the design's effects, for the printouts.
describe_design <- function(fit) UseMethod("describe_design")

#' @export
describe_design.owl_fit <- function(fit) describe_radius(fit)
