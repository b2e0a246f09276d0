#' Predict from a regression fit
#'
#' Intervals use [vcov()][vcov.owl_regression] and the consistent [sigma()]. A
#' prediction interval covers a new row that follows the model, not a new outlier.
#'
#' A prediction that the data do not identify is `NA`, and a warning names its levels. That is so
#' for an empty cell of an interaction, for a row that breaks the collinearity behind an aliased
#' coefficient, and for [absorbed effects][owl_absorb] that no fitted rows connect.
#'
#' @param object A fit from [owl_lm()] or [owl_glm()].
#' @param newdata A data frame, or `NULL` for the fitted rows. Columns with units
#'   are converted to the fitted ones; see [owl_data].
#' @param type String: `"link"` or `"response"`, which are the same for [owl_lm()].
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
  object <- check_fit(object, "object")
  check_dots(..., .generic = "predict")
  type <- check_choice(type, "type", c("link", "response"))
  interval <- check_choice(interval, "interval", c("none", "confidence", "prediction"))
  newdata <- as_new_rows(newdata)
  design <- if (is.null(newdata)) fitted_design(object) else new_design(object, newdata, na.action)
  pad <- function(values) stats::napredict(design$na.action, values)
  eta <- design$eta %||% linear_predictor(object, design)
  link <- if (type == "response") family(object) else stats::gaussian()
  means <- through_link(link$linkinv, eta)
  if (!check_flag(se.fit, "se.fit") && interval == "none") {
    return(pad(means))
  }

  check_not_absorbed(object, "The standard error of a prediction")
  covariance <- basis_covariance(with_covariance(object, NULL, vcov, cluster, parent.frame()))
  errors <- prediction_errors(design$x %||% model.matrix(object), object$basis, covariance)
  errors[is.na(eta)] <- NA
  mean_errors <- errors * abs(through_link(link$mu.eta, eta))
  reach <- critical_value(level, covariance$df)
  if (interval == "confidence") {
    ends <- lapply(c(-1, 1), function(side) through_link(link$linkinv, eta + side * reach * errors))
    means <- cbind(fit = means, lwr = do.call(pmin, ends), upr = do.call(pmax, ends))
  } else if (interval == "prediction") {
    spread <- sqrt(
      mean_errors^2 + new_row_variance(object, type, weights %||% design$prior, length(eta))
    )
    means <- cbind(fit = means, lwr = means - reach * spread, upr = means + reach * spread)
  }
  if (!se.fit) {
    return(pad(means))
  }
  list(
    fit = pad(means), se.fit = pad(mean_errors), df = covariance$df, residual.scale = object$sigma
  )
}

# The logit's functions refuse empty input.
through_link <- function(transform, eta) {
  if (length(eta) == 0L) eta else stats::setNames(transform(eta), names(eta))
}

prediction_errors <- function(x, basis, covariance) {
  x <- in_basis(x, basis)
  errors <- sqrt(pmax(rowSums((x %*% covariance$matrix) * x), 0))
  replace(errors, which(is_undetermined(x, covariance)), NA)
}

new_row_variance <- function(fit, type, weights, n) {
  if (!likelihood_of(fit)$normal_errors || (type == "link" && family(fit)$link != "identity")) {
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
  fit$sigma^2 / weights
}

fitted_design <- function(fit) {
  check_in_memory(fit, "predict() without `newdata`")
  list(
    eta = fit$linear.predictors %||% fit$fitted.values, prior = fit$prior_weights,
    na.action = fit$na.action
  )
}

#' The model matrix and offset of new rows, from the stored terms
#'
#' @return A list: `x`, `offset`, `na.action` and the model `frame`. With absorbed effects, the
#'   offset includes them, and `groups` has the rows' groups in each factor.
#' @noRd
new_design <- function(fit, newdata, na_action) {
  terms <- stats::delete.response(terms(fit))
  # Fits saved without this attribute still hold their columns.
  attr(terms, "column_units") <- attr(terms, "column_units") %||% column_units(fit$model)
  frame <- new_frame(terms, newdata, na_action, offset = fit$call$offset)
  design <- reading_variables(newdata_context, formula_sides(terms), newdata, environment(terms), {
    frame <- with_fitted_levels(frame, fit$xlevels, attr(terms, "dataClasses"))
    stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
    list(
      x = model.matrix(terms, frame, fit$contrasts), offset = frame_offset(frame),
      na.action = attr(frame, "na.action"), frame = frame
    )
  })
  if (!is.null(fit[["absorbed"]])) {
    omitted <- design$na.action
    design$groups <- take_rows(absorbed_groups(fit, newdata), if (!is.null(omitted)) -omitted)
    effects <- Map(function(factor, own) factor$effects[own], fit$absorbed, design$groups)
    design$offset <- Reduce(`+`, effects, design$offset %||% 0)
    design$x <- without_intercept(design$x)
  }
  design
}

with_fitted_levels <- function(frame, levels, classes) {
  for (name in intersect(names(levels), names(frame))) {
    values <- as.character(frame[[name]])
    unseen <- setdiff(values, c(levels[[name]], NA))
    if (length(unseen) > 0L) {
      abort(
        "new_level", ticked(name), " has a level that the fit never saw: ",
        enumerate(quoted(unseen)), ".\nThe fit knows ", enumerate(quoted(levels[[name]])), "."
      )
    }
    frame[[name]] <- factor(values, levels[[name]], exclude = NULL)
  }
  # A column of nothing but NA arrives as logical.
  for (name in intersect(names(classes)[classes == "numeric"], names(frame))) {
    if (all(is.na(frame[[name]]))) frame[[name]] <- as.double(frame[[name]])
  }
  frame
}

linear_predictor <- function(fit, design) {
  estimable <- fit$basis$estimable
  values <- design$x[, estimable, drop = FALSE] %*% coef(fit)[estimable] + (design$offset %||% 0)
  identified_only(stats::setNames(drop(values), rownames(design$x)), fit, design)
}

# The standard errors behind the symmetric limits of predict() with `se.fit`.
interval_errors <- function(result, level) {
  (result$fit[, "upr"] - result$fit[, "lwr"]) / 2 / critical_value(level, result$df)
}
