# Methods for insight, and for the packages that build on it: parameters, performance
# and ggeffects.

#' @exportS3Method insight::find_statistic owl_regression
find_statistic.owl_regression <- function(x, ...) {
  if (is.finite(reference_df(x))) "t-statistic" else "z-statistic"
}

#' @exportS3Method insight::get_df owl_regression
get_df.owl_regression <- function(x, type = "residual", ...) {
  switch(tolower(type),
    normal = Inf,
    model = x$rank + !likelihood_of(x)$known_scale,
    residual = ,
    analytical = df.residual(x),
    reference_df(x)
  )
}

# The default would take owl's weights for prior ones.
#' @exportS3Method insight::get_weights owl_regression
get_weights.owl_regression <- function(x, remove_na = FALSE, null_as_ones = FALSE, ...) {
  values <- if (remove_na) given_weights(x) else weights(x, "prior")
  values %||% if (null_as_ones) rep(1, length(x$rows))
}

#' @exportS3Method insight::get_deviance owl_regression
get_deviance.owl_regression <- function(x, ...) deviance(x)

#' @exportS3Method insight::model_info owl_glm
model_info.owl_glm <- function(x, ...) {
  info <- NextMethod()
  info$is_bernoulli <- info$is_binomial && !is.null(x$y) && all(x$y == 0 | x$y == 1)
  info
}

#' Predictions with their errors and limits, under any covariance
#'
#' @param level Number, or `NULL` or `NA` for no limits.
#' @param vcov,vcov_args As insight::get_varcov() takes them.
#' @noRd
prediction_table <- function(fit, data, type, interval, level, vcov, vcov_args) {
  if (!is_number(level)) {
    return(data.frame(fit = predict(fit, data, type)))
  }
  if (!is.null(vcov)) {
    given <- insight::get_varcov(fit, vcov = vcov, vcov_args = vcov_args, verbose = FALSE)
    fit <- with_covariance(fit, given)
  }
  result <- predict(fit, data, type, se.fit = TRUE, interval = interval, level = level)
  data.frame(result$fit, se = result$se.fit)
}

# The fit with a user's covariance stored as its own, as a fit to chunks stores them.
with_covariance <- function(fit, matrix) {
  estimable <- fit$basis$estimable
  inverse <- solve(basis_transform(fit$basis), tol = 0)
  inner <- given_covariance(fit, matrix)$matrix[estimable, estimable, drop = FALSE]
  stored <- list(matrix = inverse %*% inner %*% t(inverse), unknown = logical(fit$rank))
  fit$covariances <- stats::setNames(list(stored), default_covariance_type(fit))
  fit
}

#' @exportS3Method insight::get_predicted owl_regression
get_predicted.owl_regression <- function(x, data = NULL, predict = "expectation", ci = NULL,
                                         vcov = NULL, vcov_args = NULL, ..., newdata = NULL,
                                         type = NULL) {
  scales <- c("expectation", "response", "link", "prediction")
  scale <- check_choice(type %||% predict, "predict", scales)
  table <- prediction_table(
    x, data %||% newdata, if (scale == "link") "link" else "response",
    if (scale == "prediction") "prediction" else "confidence", ci, vcov, vcov_args
  )
  structure(
    table$fit,
    class = c("get_predicted", "numeric"), predict = scale, ci = ci,
    ci_data = if (is_number(ci)) data.frame(SE = table$se, CI_low = table$lwr, CI_high = table$upr)
  )
}

#' @exportS3Method ggeffects::get_predictions owl_regression
get_predictions.owl_regression <- function(model, data_grid = NULL, ci_level = 0.95, type = NULL,
                                           vcov = NULL, vcov_args = NULL, interval = "confidence",
                                           ...) {
  check_choice(type %||% "fixed", "type", "fixed")
  table <- prediction_table(
    model, data_grid, "response", interval %||% "confidence", ci_level, vcov, vcov_args
  )
  data_grid[c("predicted", "conf.low", "conf.high")] <- list(
    table$fit, table$lwr %||% NA, table$upr %||% NA
  )
  # ggeffects reports the standard error on the scale of the link.
  slopes <- family(model)$mu.eta(family(model)$linkfun(table$fit))
  structure(data_grid, std.error = if (!is.null(table$se)) table$se / abs(slopes))
}

#' @exportS3Method performance::r2 owl_regression
r2.owl_regression <- function(model, ...) {
  shares <- r_squared(model) %||% abort_no_method("R-squared", model)
  structure(
    list(R2 = c(R2 = shares$r.squared), R2_adjusted = c(`adjusted R2` = shares$adj.r.squared)),
    model_type = "Linear", class = "r2_generic"
  )
}

#' @exportS3Method performance::model_performance owl_regression
model_performance.owl_regression <- function(model, ...) {
  row <- glance(model)
  labels <- c(
    r.squared = "R2", adj.r.squared = "R2_adjusted", within.r.squared = "R2_within",
    sigma = "Sigma", eps = "eps"
  )
  shown <- intersect(names(labels), names(row))
  structure(
    stats::setNames(row[shown], labels[shown]),
    class = c("performance_model", "data.frame")
  )
}
