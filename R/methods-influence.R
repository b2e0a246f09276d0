#' Leverage and influence
#'
#' Use these to see why a row was distrusted, or whether a trusted one decides a result. A row that
#' lost its weight has no influence on the fit, so each measure is the one that the row would have
#' with its full weight, while the other rows keep theirs. At `eps = 0` they are those of [lm()] and
#' [glm()]. With frequencies, each measure is that of one of the equal rows.
#'
#' `dfbeta()` is the change in each coefficient between leaving a row out and giving it its full
#' weight. For a row that has lost all its weight, that is what restoring it would do. Outside the
#' linear model it is one step of an approximation, as for [glm()], which can far overstate the pull
#' of a row whose predictors lie far out. A mixed model's variance components are held fixed. It is
#' `NA` for a distrusted row whose leverage rounds to 0 or 1.
#'
#' @param model A regression fit.
#' @param type String: the residuals to standardise, `"deviance"` or `"pearson"`.
#' @param ... Must be empty.
#' @return A numeric vector, or for `dfbeta()` a matrix, with a value for each row that took part in
#'   the fit. Under
#'   [na.exclude()] it is padded with `NA`, or for `hatvalues()` with 0.
#' @name owl_influence
#' @seealso [plot.owl_fit()], [owl_outliers()]
#' @examples
#' fit <- owl_lm(time ~ dist + climb, MASS::hills)
#' measures <- data.frame(hat = hatvalues(fit), z = rstandard(fit), cook = cooks.distance(fit))
#' measures[weights(fit) < 0.5, ]
#' dfbeta(fit)[weights(fit) < 0.5, ]
#' plot(fit, "leverage")
NULL

#' row_influence() by weighted least squares
#'
#' @param x The used rows of columns that span the model, but for any effects.
#' @param effects Numeric vector: what those add to each row's prediction variance.
#' @noRd
weighted_influence <- function(fit, x, effects = 0) {
  fit$na.action <- NULL
  information <- among_used_rows(fit, row_information(fit))
  w <- fit$weights / (fit$step$level %||% 1)
  # The variance of the row's fitted value, over that of its response.
  working <- times_mass(ifelse(w > 0, w * information, 0), fit$mass)
  variances <- information * squared_norms(x, working)
  if (is.null(row_copies(fit))) variances <- times_mass(variances, fit$mass)
  variances <- variances + effects
  own <- pmin(ifelse(w > 0, w * variances, 0), 1)
  own[own > 1 - exact_share] <- 1
  unit <- fit$sigma * sqrt((1 + variances - own) * (1 - own))
  standardised <- function(type) {
    values <- among_used_rows(fit, residuals(fit, type)) / unit
    replace(values, unit == 0, NaN)
  }
  list(
    hat = stats::setNames(1 / (1 + (1 - own) / variances), names(information)),
    deviance = standardised("deviance"), pearson = standardised("pearson"),
    steps = function() {
      # glm() takes deviance residuals, which understate the pull of an improbable row.
      share <- pmin(w, 1) * inherits(fit, "owl_glm")
      residuals <- share * among_used_rows(fit, residuals(fit, "deviance")) +
        (1 - share) * among_used_rows(fit, residuals(fit, "pearson"))
      pulls <- times_mass(sqrt(information) * residuals, if (is.null(row_copies(fit))) fit$mass)
      x %*% tcrossprod(inverse_root(x, working)) * pulls
    }
  )
}

# What each row says of its linear predictor, in units of the dispersion.
row_information <- function(fit) UseMethod("row_information")

#' @export
row_information.owl_regression <- function(fit) {
  family <- family(fit)
  eta <- fit$linear.predictors %||% fit$fitted.values
  if (likelihood_of(fit)$from_core) {
    values <- describe_all_rows(fit, "derivatives")$derivatives$information[, 1L]
    return(stats::setNames(values, names(eta)))
  }
  values <- (row_precisions(fit) %||% 1) * family$mu.eta(eta)^2 / family$variance(fit$fitted.values)
  # A distrusted row's fitted value can overflow, or leave the family's range.
  stats::setNames(replace(values, is.na(values) | values < 0, Inf), names(eta))
}

# The diagonal of x (x' W x)^-1 x'. It is vast for a row outside the weighted rows' span.
squared_norms <- function(x, weights) rowSums((x %*% inverse_root(x, weights))^2)

# A matrix whose tcrossprod() is (x' W x)^-1.
inverse_root <- function(x, weights) {
  if (ncol(x) == 0L) {
    return(matrix(0, 0L, 0L))
  }
  weighted <- x[weights > 0, , drop = FALSE] * sqrt(weights[weights > 0])
  units <- pmax(sqrt(colSums(weighted^2)), 1e-100)
  parts <- svd(sweep(weighted, 2L, units, "/"), nu = 0L)
  # The floor is far above rounding error, which then adds nothing within the span.
  sweep(parts$v / units, 2L, pmax(parts$d, 1e-10 * parts$d[1L]), "/")
}

# Rows of prior weight 0 are left out, as they are for lm().
padded_measure <- function(fit, values, fill = NA_real_) {
  all <- stats::setNames(over_all_rows(fit, values, NA_real_), row_names(fit))
  used <- stats::naresid(fit$na.action, fit$used %||% rep(TRUE, length(all)))
  replace(stats::naresid(fit$na.action, all), is.na(used), fill)[is.na(used) | used]
}

#' @rdname owl_influence
#' @importFrom stats hatvalues
#' @export
hatvalues.owl_regression <- function(model, ...) {
  check_dots(...)
  model <- check_fit(model, "model")
  padded_measure(model, row_influence(model)$hat, 0)
}

#' @rdname owl_influence
#' @importFrom stats rstandard
#' @export
rstandard.owl_regression <- function(model, type = c("deviance", "pearson"), ...) {
  check_dots(...)
  type <- check_choice(type, "type", c("deviance", "pearson"))
  model <- check_fit(model, "model")
  padded_measure(model, row_influence(model)[[type]])
}

#' @rdname owl_influence
#' @importFrom stats cooks.distance
#' @export
cooks.distance.owl_regression <- function(model, ...) {
  check_dots(...)
  model <- check_fit(model, "model")
  rows <- row_influence(model)
  padded_measure(model, rows$pearson^2 * rows$hat / (1 - rows$hat) / model$rank)
}

#' @rdname owl_influence
#' @importFrom stats dfbeta
#' @export
dfbeta.owl_regression <- function(model, ...) {
  check_dots(...)
  model <- check_fit(model, "model")
  changes <- coefficient_changes(model, "left out")
  rows <- padded_measure(model, seq_len(nrow(changes)))
  changes <- changes[rows, , drop = FALSE]
  changes[is.na(rows), ] <- 0
  `rownames<-`(changes, names(rows))
}

#' What each row's full weight adds to the estimable coefficients
#'
#' By the Sherman-Morrison formula, for a row of weight w and of leverage h at full weight.
#'
#' @param from String: `"left out"`, or `"restored"` from the weight that the row has.
#' @noRd
coefficient_changes <- function(fit, from) {
  rows <- row_influence(fit)
  w <- fit$weights / (fit$step$level %||% 1)
  share <- 1 - rows$hat + w * rows$hat
  # A row that alone determines a coefficient has no residual, and changes no other.
  factors <- if (from == "restored") {
    (1 - w) * share
  } else {
    ifelse(rows$hat < 1, share^2 / (1 - rows$hat), 0)
  }
  factors[w < 1 & pmin(rows$hat, 1 - rows$hat) < exact_share] <- NA
  changes <- (rows$steps() * factors) %*% t(estimate_jacobian(fit, fit$theta))
  `dimnames<-`(changes, list(NULL, names(coef(fit, complete = FALSE))))
}
