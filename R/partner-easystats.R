# Methods for insight, and for the packages that build on it: parameters, performance
# and ggeffects.

find_statistic.owl_regression <- function(x, ...) {
  check_dots(...)
  if (all(is.finite(coefficient_df(x)))) "t-statistic" else "z-statistic"
}

# The default takes the third column of the summary's table, whatever that is.
get_statistic.owl_regression <- function(x, ...) {
  check_dots(..., .generic = "partner")
  table <- coefficient_table(check_fit(x, "x"))[x$basis$estimable, , drop = FALSE]
  structure(
    data.frame(Parameter = gsub("`", "", rownames(table)), Statistic = unname(table[, 3L])),
    statistic = find_statistic.owl_regression(x)
  )
}

# Under insight's names. A curve's parameters are no variables, so it gets those alone.
formula_parts <- function(fit, ...) {
  parts <- lapply(fit$parts, function(part) formula(with_original_environment(part$terms)))
  names(parts) <- c(zi = "zero_inflated", disp = "dispersion")[names(parts)]
  parts <- Filter(function(own) !identical(own[[2L]], 1), parts)
  parts <- c(list(conditional = formula(terms(fit)), ...), parts)
  structure(parts, class = c("insight_formula", "list"))
}

find_formula.owl_regression <- function(x, ...) {
  check_dots(...)
  if (has_one_matrix(check_fit(x, "x"))) NextMethod() else formula_parts(x)
}

find_formula.owl_lmer <- function(x, ...) {
  check_dots(...)
  random <- lapply(random_bars(formula(x)), function(bar) {
    stats::as.formula(call("~", bar), environment(formula(x)))
  })
  if (length(random) == 1L) random <- random[[1L]]
  formula_parts(x, random = random)
}

get_df.owl_regression <- function(x, type = "residual", ...) {
  check_dots(...)
  switch(tolower(type),
    normal = Inf,
    model = x$rank + !likelihood_of(check_fit(x))$known_scale,
    residual = ,
    analytical = df.residual(x),
    coefficient_df(x)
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
    return(data.frame(fit = predict(fit, data, type = type)))
  }
  result <- predict(fit, data, type = type, se.fit = TRUE, interval = interval, level = level)
  errors <- if (interval == "prediction") interval_errors(result, level) else result$se.fit
  data.frame(result$fit, se = errors)
}

get_predicted.owl_regression <- function(x, data = NULL, predict = "expectation", ci = NULL,
                                         vcov = NULL, vcov_args = NULL, ..., newdata = NULL,
                                         type = NULL, include_random = TRUE) {
  check_dots(..., .generic = "partner")
  x <- with_re_form(x, if (isFALSE(include_random)) NA)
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
  model <- with_insight_covariance(with_re_form(model, NA), vcov, vcov_args)
  table <- prediction_table(model, data_grid, "response", interval %||% "confidence", ci_level)
  data_grid[c("predicted", "conf.low", "conf.high")] <- list(
    table$fit, table$lwr %||% NA, table$upr %||% NA
  )
  # ggeffects reports the standard error on the scale of the link.
  slopes <- family(model)$mu.eta(family(model)$linkfun(table$fit))
  structure(data_grid, std.error = if (!is.null(table$se)) table$se / abs(slopes))
}

# The fixed effects, and below them the variances' rows, which parameters has for lme4's fits.
model_parameters.owl_lmer <- function(model, ..., effects = "all") {
  default <- utils::getS3method("model_parameters", "default", envir = asNamespace("parameters"))
  check_dots(..., .passed = c("", names(formals(default))))
  effects <- check_choice(effects, "effects", c("all", "fixed", "random"))
  table <- default(model, ...)
  if (effects == "fixed") {
    return(table)
  }
  variances <- as.data.frame(VarCorr(model))
  first <- replace(variances$var1, is.na(variances$var1), "Observations")
  first[first == "(Intercept)"] <- "Intercept"
  names <- ifelse(
    is.na(variances$var2), paste0("SD (", first, ")"),
    paste0("Cor (", first, "~", variances$var2, ")")
  )
  own <- nrow(table) + seq_along(names)
  table[c("Effects", "Group")] <- list("fixed", "")
  table[own, c("Parameter", "Coefficient", "Effects", "Group")] <- list(
    names, variances$sdcor, "random", variances$grp
  )
  if (effects == "random") table[own, ] else table
}

get_variance.owl_lmer <- function(x, component = "all", ..., approximation = "lognormal") {
  check_dots(..., .generic = "variance", .passed = "tolerance")
  fit <- check_fit(x, "x")
  check_choice(approximation, "approximation", c("lognormal", "delta", "trigamma"))
  terms <- VarCorr(fit)
  slopes <- lapply(terms, function(own) diag(own)[rownames(own) != "(Intercept)"])
  with_intercept <- Filter(function(own) rownames(own)[1L] == "(Intercept)", terms)
  parts <- c(variance_parts(fit, approximation), list(
    var.intercept = unlist(lapply(with_intercept, `[`, 1L, 1L)), var.slope = unlist(slopes),
    cor.slope_intercept = unlist(lapply(with_intercept, function(own) {
      unname(attr(own, "correlation")[-1L, 1L])
    }))
  ))
  components <- c("all", sub("^var\\.", "", utils::head(names(parts), -1L)), "rho01")
  chosen <- match(check_choice(component, "component", components), components) - 1L
  Filter(length, if (chosen == 0L) parts else parts[chosen])
}

r2.owl_lmer <- function(model, ...) {
  check_dots(..., .generic = "r2", .passed = c("tolerance", "approximation"))
  performance::r2_nakagawa(model, ...)
}

r2.owl_regression <- function(model, ...) {
  check_dots(..., .generic = "r2")
  shares <- r_squared(check_fit(model)) %||% abort_no_method("R-squared", model)
  structure(
    list(R2 = c(R2 = shares$r.squared), R2_adjusted = c(`adjusted R2` = shares$adj.r.squared)),
    model_type = "Linear", class = "r2_generic"
  )
}

model_performance.owl_regression <- function(model, metrics = "all", ...) {
  check_dots(...)
  row <- glance(model)
  if (inherits(model, "owl_lmer")) row <- cbind(row, variance_shares(check_fit(model)))
  labels <- c(
    conditional = "R2_conditional", marginal = "R2_marginal", icc = "ICC",
    r.squared = "R2", adj.r.squared = "R2_adjusted", within.r.squared = "R2_within",
    sigma = "Sigma", eps = "eps"
  )
  metrics <- sub("^r2_adj$", "r2_adjusted", tolower(metrics))
  if ("r2" %in% metrics) metrics <- c(metrics, "r2_conditional", "r2_marginal")
  wanted <- any(metrics %in% c("all", "common")) | tolower(labels) %in% c(metrics, "eps")
  shown <- intersect(names(labels)[wanted], names(row))
  structure(
    stats::setNames(row[shown], labels[shown]),
    class = c("performance_model", "data.frame")
  )
}
