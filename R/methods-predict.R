#' Predict from a regression fit
#'
#' Gives fitted means for new rows, as [predict.lm()] and [predict.glm()] do. Choose a
#' `"confidence"` interval for the mean, and a `"prediction"` interval for one new row that follows
#' the model; it does not cover a new outlier. Both use the fit's [vcov()][vcov.owl_regression], and
#' the second its [sigma()] too.
#'
#' A prediction that the data do not identify is `NA`, and a warning names its levels. That is so
#' for an empty cell of an interaction, for a row that breaks the collinearity behind an aliased
#' coefficient, and for [absorbed effects][owl_absorb] that no fitted rows connect.
#'
#' @param object A fit from [owl_lm()], [owl_glm()] or [owl_nls()].
#' @param newdata A data frame, or `NULL` for the fitted rows. Columns with units
#'   are converted to the fitted ones; see [owl_data].
#' @param type String: `"link"` or `"response"`, which are the same for [owl_lm()]. A fit with a
#'   `dispformula` or a `ziformula` has [more][owl_distributional].
#' @param se.fit Logical: whether to give standard errors too.
#' @param interval String: `"none"`, `"confidence"`, or for Gaussian models
#'   `"prediction"`. Confidence limits are found on the scale of the link.
#' @param level Number: the intervals' coverage.
#' @param weights Numeric vector: the prior weights of the rows to be predicted,
#'   for prediction intervals. The default is 1 for `newdata`.
#' @param na.action Function: what to do with incomplete rows of `newdata`. The
#'   default predicts `NA` for them.
#' @inheritParams vcov.owl_regression
#' @return As for [predict.lm()]: a vector with a value per row, or with
#'   `interval` a matrix with columns `fit`, `lwr` and `upr`. With `se.fit`, a list
#'   of that `fit`, `se.fit`, `df` and `residual.scale`.
#' @examples
#' fit <- owl_lm(dist ~ poly(speed, 2), cars)
#' predict(fit, data.frame(speed = c(10, 20, NA)), interval = "prediction")
#' @export
predict.owl_regression <- function(object, newdata = NULL, type = c("link", "response"),
                                   se.fit = FALSE, interval = c("none", "confidence", "prediction"),
                                   level = 0.95, weights = NULL, na.action = stats::na.pass, ...,
                                   vcov = NULL, cluster = NULL) {
  check_dots(..., .generic = "predict")
  fit <- with_covariance(object, NULL, vcov, cluster, parent.frame())
  quantities <- fit_quantities(fit)
  if (identical(type, c("link", "response"))) type <- "link"
  quantity <- quantities[[check_choice(type, "type", names(quantities))]]
  predict_quantity(fit, quantity, newdata, se.fit, interval, level, weights, na.action)
}

# As predict(), for a new_quantity().
predict_quantity <- function(fit, quantity, newdata, se.fit, interval, level, weights, na.action) {
  interval <- check_choice(interval, "interval", c("none", "confidence", "prediction"))
  newdata <- as_new_rows(newdata)
  also <- if (interval == "prediction") intersect("disp", names(fit$parts))
  rows <- quantity_rows(fit, quantity, newdata, na.action, also)
  pad <- function(values) stats::napredict(rows$na.action, values)
  eta <- rows$value
  link <- quantity$link
  means <- through_link(link$linkinv, eta)
  if (!check_flag(se.fit, "se.fit") && interval == "none") {
    return(pad(means))
  }

  check_prediction_errors(fit, "The standard error of a prediction")
  covariance <- basis_covariance(fit)
  x <- rows$gradients()
  errors <- replace(combination_errors(x, covariance), is.na(eta), NA)
  mean_errors <- errors * abs(through_link(link$mu.eta, eta))
  df <- combination_df(x, covariance)
  quantile <- critical_value(level, df)
  if (interval == "confidence") {
    ends <- list(eta - quantile * errors, eta + quantile * errors)
    ends <- lapply(ends, through_link, transform = link$linkinv)
    means <- cbind(fit = means, lwr = do.call(pmin, ends), upr = do.call(pmax, ends))
  } else if (interval == "prediction") {
    sds <- if (length(also) > 0L) exp(rows$eta$disp) else fit$sigma
    own <- sds^2 / new_row_precisions(fit, quantity, weights %||% rows$prior, length(eta))
    width <- quantile * sqrt(mean_errors^2 + own + effect_variance(fit, newdata))
    means <- cbind(fit = means, lwr = means - width, upr = means + width)
  }
  if (!se.fit) {
    return(pad(means))
  }
  list(
    fit = pad(means), se.fit = pad(mean_errors), df = if (length(df) > 1L) pad(df) else df,
    residual.scale = sigma(fit)
  )
}

# The rows of `newdata`, or the fitted ones, with their first linear predictors as `eta`.
predicted_rows <- function(fit, newdata, na_action = stats::na.pass) {
  rows <- if (is.null(newdata)) fitted_rows(fit) else new_predictors(fit, newdata, na_action)
  identified_only(fit, add_effects(fit, rows, newdata))
}

# The logit's functions refuse empty input.
through_link <- function(transform, eta) {
  if (length(eta) == 0L) eta else stats::setNames(transform(eta), names(eta))
}

# The standard error of each row of `combinations` times the coefficients, in the fit's basis.
combination_errors <- function(combinations, covariance) {
  variances <- rowSums((combinations %*% covariance$matrix) * combinations)
  # A user's matrix may not be positive semidefinite, beyond rounding.
  negative <- variances < -1e-8 * combinations^2 %*% diag(covariance$matrix)
  replace(sqrt(pmax(variances, 0)), which(negative | is_undetermined(combinations, covariance)), NA)
}

new_row_precisions <- function(fit, quantity, weights, n) {
  if (!likelihood_of(fit)$normal_errors || !quantity$is_mean) {
    abort(
      "unsupported", "Prediction intervals need a Gaussian model, on the scale of the response.\n",
      "Use `interval = \"confidence\"`."
    )
  }
  if (is.null(weights) && !is.null(fit$prior_weights)) {
    warn(
      "weights",
      "The fit has prior weights, and new rows are taken to have weight 1.\nGive `weights`."
    )
  }
  weights <- unclass(plain_column(weights %||% 1, "weights"))
  if (!is.numeric(weights) || !length(weights) %in% c(1L, n) || any(weights < 0, na.rm = TRUE)) {
    abort_argument("weights", "a positive number, or one for each row", weights)
  }
  weights
}

# Rows of prior weight 0 took no part, so they come with the `x` and `frame` that new rows have.
fitted_rows <- function(fit) {
  check_in_memory(fit, "predict() without `newdata`")
  c(
    list(
      eta = fit$linear.predictors %||% fit$fitted.values, prior = fit$prior_weights,
      na.action = fit$na.action
    ),
    if (any(given_weights(fit) == 0)) list(x = model.matrix(fit), frame = fit$model)
  )
}

# The standard errors behind the symmetric limits of predict() with `se.fit`.
interval_errors <- function(result, level) {
  (result$fit[, "upr"] - result$fit[, "lwr"]) / 2 / critical_value(level, result$df)
}
