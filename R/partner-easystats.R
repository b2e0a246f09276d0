# Methods for insight, and for the packages that build on it: parameters, performance
# and ggeffects.

find_statistic.owl_regression <- function(x, ...) {
  check_dots(...)
  if (is.finite(reference_df(x))) "t-statistic" else "z-statistic"
}

get_df.owl_regression <- function(x, type = "residual", ...) {
  check_dots(...)
  switch(tolower(type),
    normal = Inf,
    model = x$rank + !likelihood_of(x)$known_scale,
    residual = ,
    analytical = df.residual(x),
    reference_df(x)
  )
}

# The default would take owl's weights for prior ones.
get_weights.owl_regression <- function(x, remove_na = FALSE, null_as_ones = FALSE, ...) {
  check_dots(...)
  values <- if (remove_na) given_weights(x) else weights(x, "prior")
  values %||% if (null_as_ones) rep(1, length(x$rows))
}

get_deviance.owl_regression <- function(x, ...) deviance(x)

model_info.owl_glm <- function(x, ...) {
  check_dots(..., .passed = "response")
  info <- NextMethod()
  info$is_bernoulli <- info$is_binomial && !is.null(x$y) && all(x$y == 0 | x$y == 1)
  info
}

# sandwich::vcovCL() has the default type "HC1" for the class lm alone, and "HC0" for any other.
get_varcov.owl_lm <- function(x, ..., vcov = NULL, vcov_args = NULL) {
  check_dots(..., .generic = "partner", .passed = c("", "component"))
  if (is_string(vcov) && vcov %in% c("CL", "vcovCL") && !inherits(x, "owl_glm")) {
    vcov_args$type <- vcov_args$type %||% "HC1"
  }
  NextMethod(vcov_args = vcov_args)
}

# The fit, with the covariance that insight's `vcov` and `vcov_args` ask for.
with_insight_covariance <- function(fit, vcov, vcov_args) {
  with_covariance(fit, vcov = if (!is.null(vcov)) {
    insight::get_varcov(fit, vcov = vcov, vcov_args = vcov_args, verbose = FALSE)
  })
}

#' Predictions with their limits, and the standard errors that those rest on
#'
#' @param level Number, or `NULL` or `NA` for no limits.
#' @noRd
prediction_table <- function(fit, data, type, interval, level) {
  if (length(level) == 0L || identical(is.na(level), TRUE)) {
    return(data.frame(fit = predict(fit, data, type)))
  }
  result <- predict(fit, data, type, se.fit = TRUE, interval = interval, level = level)
  errors <- if (interval == "prediction") interval_errors(result, level) else result$se.fit
  data.frame(result$fit, se = errors)
}

get_predicted.owl_regression <- function(x, data = NULL, predict = "expectation", ci = NULL,
                                         vcov = NULL, vcov_args = NULL, ..., newdata = NULL,
                                         type = NULL) {
  check_dots(..., .generic = "partner")
  scales <- c("expectation", "response", "link", "prediction")
  scale <- check_choice(type %||% predict, "predict", scales)
  x <- with_insight_covariance(x, vcov, vcov_args)
  tables <- lapply(if (length(ci) > 0L) ci else NA, function(level) {
    prediction_table(
      x, data %||% newdata, if (scale == "link") "link" else "response",
      if (scale == "prediction") "prediction" else "confidence", level
    )
  })
  limits <- if (!is.null(tables[[1L]]$se)) {
    columns <- unlist(lapply(tables, `[`, c("lwr", "upr")), recursive = FALSE)
    suffixes <- if (length(ci) > 1L) paste0("_", rep(ci, each = 2L))
    names(columns) <- paste0(c("CI_low", "CI_high"), suffixes)
    data.frame(SE = tables[[1L]]$se, columns)
  }
  structure(
    tables[[1L]]$fit,
    class = c("get_predicted", "numeric"), predict = scale, ci = ci, ci_data = limits
  )
}

get_predictions.owl_regression <- function(model, data_grid = NULL, ci_level = 0.95, type = NULL,
                                           vcov = NULL, vcov_args = NULL, interval = "confidence",
                                           ...) {
  check_dots(..., .generic = "partner")
  check_choice(type %||% "fixed", "type", "fixed")
  model <- with_insight_covariance(model, vcov, vcov_args)
  table <- prediction_table(model, data_grid, "response", interval %||% "confidence", ci_level)
  data_grid[c("predicted", "conf.low", "conf.high")] <- list(
    table$fit, table$lwr %||% NA, table$upr %||% NA
  )
  # ggeffects reports the standard error on the scale of the link.
  slopes <- family(model)$mu.eta(family(model)$linkfun(table$fit))
  structure(data_grid, std.error = if (!is.null(table$se)) table$se / abs(slopes))
}

r2.owl_regression <- function(model, ...) {
  check_dots(..., .generic = "r2")
  shares <- r_squared(model) %||% abort_no_method("R-squared", model)
  structure(
    list(R2 = c(R2 = shares$r.squared), R2_adjusted = c(`adjusted R2` = shares$adj.r.squared)),
    model_type = "Linear", class = "r2_generic"
  )
}

model_performance.owl_regression <- function(model, metrics = "all", ...) {
  check_dots(...)
  row <- glance(model)
  labels <- c(
    r.squared = "R2", adj.r.squared = "R2_adjusted", within.r.squared = "R2_within",
    sigma = "Sigma", eps = "eps"
  )
  metrics <- sub("^r2_adj$", "r2_adjusted", tolower(metrics))
  wanted <- any(metrics %in% c("all", "common")) | tolower(labels) %in% c(metrics, "eps")
  shown <- intersect(names(labels)[wanted], names(row))
  structure(
    stats::setNames(row[shown], labels[shown]),
    class = c("performance_model", "data.frame")
  )
}
