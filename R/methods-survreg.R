#' Predict from a survival model
#'
#' Choose `type = "quantile"` for a median or another survival time, and `type = "survival"` for the
#' chance of lasting beyond given times. Both can have confidence limits.
#'
#' @param object A fit from [owl_survreg()].
#' @param type String. For `predict()`: `"link"` or `"lp"`, the linear predictor; `"response"`, the
#'   same on the scale of time, as in [survival::survreg()]; `"quantile"`, the time by which a
#'   share `p` have had the event; `"survival"`, the chance of lasting beyond `times`; or `"disp"`,
#'   the scale. For `residuals()`: `"response"`, the recorded time less the fitted one;
#'   `"deviance"`; `"pearson"`, the row's score over its standard deviation; or
#'   [`"quantile"`][owl_regression_methods], which places a censored row at random within its
#'   interval.
#' @param p Numeric vector of probabilities.
#' @param times Numeric vector of times.
#' @param se.fit,interval,level Whether to add standard errors, and `"confidence"` limits of that
#'   coverage. Limits are found for the log of a time, and for the standardised error behind a
#'   survival probability.
#' @inheritParams predict.owl_regression
#' @return As for [predict.owl_regression()]. With several `p` or `times` it is a matrix with a
#'   column for each, or with `se.fit` or `interval` a list of such matrices: `fit`, `se.fit`, `lwr`
#'   and `upr`.
#' @examples
#' fit <- owl_survreg(survival::Surv(time, status) ~ age + sex, survival::lung)
#' patients <- data.frame(age = 60, sex = 1:2)
#' predict(fit, patients, "quantile", p = 0.5, interval = "confidence")
#' predict(fit, patients, "survival", times = c(180, 365, 730))
#' @export
predict.owl_survreg <- function(object, newdata = NULL, type = "response", se.fit = FALSE,
                                interval = c("none", "confidence"), level = 0.95,
                                na.action = stats::na.pass, ..., p = c(0.1, 0.9), times = NULL,
                                vcov = NULL, cluster = NULL) {
  check_dots(..., .generic = "predict")
  fit <- with_covariance(object, NULL, vcov, cluster, parent.frame())
  interval <- check_choice(interval, "interval", c("none", "confidence"))
  types <- c("response", "link", "lp", "linear", "quantile", "survival", "disp")
  type <- check_choice(type, "type", types)
  if (!missing(p) && type != "quantile") {
    abort_argument("type", "\"quantile\" if `p` is given", type)
  }
  if (!is.null(times) && type != "survival") {
    abort_argument("type", "\"survival\" if `times` is given", type)
  }
  quantities <- switch(type,
    quantile = lapply(check_points(p, "p", 0, 1), quantile_quantity, fit$family),
    survival = lapply(check_points(times, "times", -Inf, Inf), survival_quantity, fit$family),
    fit_quantities(fit)[if (type %in% c("lp", "linear")) "link" else type]
  )
  results <- lapply(quantities, function(quantity) {
    predict_quantity(fit, quantity, newdata, se.fit, interval, level, NULL, na.action)
  })
  if (length(results) == 1L) results[[1L]] else side_by_side(results)
}

check_points <- function(values, name, least, most) {
  if (!is.numeric(values) || length(values) == 0L || !isTRUE(all(values > least & values < most))) {
    rule <- paste("numbers strictly between", least, "and", most)
    abort_argument(name, if (most < Inf) rule else "finite numbers", values)
  }
  stats::setNames(as.double(values), format(values, trim = TRUE, drop0trailing = TRUE))
}

quantile_quantity <- function(p, family) {
  z <- censored_error(family)$quantile(p)
  new_quantity(
    c("first", "disp"), family,
    value = function(eta) eta$first + exp(eta$disp) * z,
    slopes = function(eta) list(first = 1, disp = exp(eta$disp) * z)
  )
}

survival_quantity <- function(time, family) {
  error <- censored_error(family)
  # Before a time of 0, survival is certain.
  limit <- max(linked_limits(time, family), -1e100)
  standardised <- function(eta) (limit - eta$first) / exp(eta$disp)
  new_quantity(
    c("first", "disp"),
    list(
      linkinv = function(z) error$cdf(z, lower.tail = FALSE),
      mu.eta = function(z) -error$density(z)
    ),
    value = standardised,
    slopes = function(eta) {
      certain <- limit == -1e100
      list(first = -exp(-eta$disp) * !certain, disp = -standardised(eta) * !certain)
    }
  )
}

# Results of predict_quantity(), each as a column.
side_by_side <- function(results) {
  tables <- lapply(results, function(result) {
    if (is.list(result)) cbind(fit = result$fit, se.fit = result$se.fit) else cbind(fit = result)
  })
  fields <- intersect(c("fit", "se.fit", "lwr", "upr"), colnames(tables[[1L]]))
  matrices <- lapply(stats::setNames(nm = fields), function(field) {
    values <- do.call(cbind, lapply(tables, function(table) table[, field, drop = FALSE]))
    `colnames<-`(values, names(results))
  })
  if (length(matrices) == 1L) matrices$fit else matrices
}

#' @rdname predict.owl_survreg
#' @export
residuals.owl_survreg <- function(object, type = "response", ...) {
  check_dots(...)
  fit <- check_fit(object, "object")
  type <- check_choice(type, "type", c("response", "deviance", "pearson", "quantile"))
  wanted <- c("squares", "derivatives")
  rows <- if (type %in% c("deviance", "pearson")) describe_all_rows(fit, wanted)
  scores <- rows$derivatives$eta[, 1L]
  values <- switch(type,
    response = fit$residuals,
    quantile = quantile_residuals(fit),
    deviance = ifelse(scores == 0, sign(fit$residuals), sign(scores)) * sqrt(rows$squares),
    pearson = scores / sqrt(pmax(rows$derivatives$information[, 1L], 1e-300))
  )
  stats::naresid(fit$na.action, stats::setNames(values, names(fit$residuals)))
}

#' @export
sigma.owl_survreg <- function(object, ...) {
  check_dots(...)
  object$scale
}

#' @export
fit_title.owl_survreg <- function(fit) {
  paste("Optimistically weighted", censored_distributions[[fit$family$dist]]$title, "regression")
}

#' @export
row_details.owl_survreg <- function(fit) {
  list(
    observed = fit$y, event = is_event(fit), fitted = fit$fitted.values, residual = fit$residuals
  )
}

# ---- Hazard ratios

has_hazard_ratios <- function(fit) fit$family$dist == "weibull" && has_one_scale(fit)

# As coefficient_table(), for -beta / scale, by the delta method. The intercept has none.
hazard_table <- function(fit) {
  if (!has_hazard_ratios(fit)) {
    abort(
      "unsupported", "Only the Weibull model with one scale has proportional hazards.\n",
      "Report ratios of times, or use predict() with `type = \"survival\"`."
    )
  }
  own <- which(fit$assign > 0L)
  covariance <- vcov(fit)
  last <- nrow(covariance)
  beta <- coef(fit)[own]
  variances <- diag(covariance)[own] - 2 * beta * covariance[own, last] +
    beta^2 * covariance[last, last]
  errors <- sqrt(variances) / fit$scale
  statistics <- -beta / fit$scale / errors
  df <- rep_len(coefficient_df(fit), last)[own]
  structure(
    cbind(-beta / fit$scale, errors, statistics, 2 * stats::pt(-abs(statistics), df)),
    df = df
  )
}

#' @export
summary.owl_survreg <- function(object, type = NULL, ..., correlation = FALSE, vcov = NULL,
                                cluster = NULL) {
  check_dots(..., .generic = "summary")
  object <- with_covariance(object, type, vcov, cluster, parent.frame())
  result <- summary.owl_fit(object, correlation = correlation)
  result[c("sigma", "scale", "dispersion")] <- list(object$scale, object$scale, NULL)
  if (has_hazard_ratios(object) && any(object$assign > 0L)) {
    table <- hazard_table(object)
    result$hazard_ratios <- exp(cbind(`Hazard ratio` = table[, 1L], wald_limits(table, 0.95)))
  }
  result
}

#' @rdname owl_tidiers
#' @param ratios String, for a survival model: `"time"` for the coefficients, which are the logs of
#'   ratios of times, or `"hazard"` for the Weibull's log hazard ratios.
#' @export
tidy.owl_survreg <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...,
                             ratios = c("time", "hazard"), vcov = NULL, cluster = NULL,
                             type = NULL) {
  check_dots(..., .generic = "tidy", .idle = list(effects = "fixed"))
  x <- with_covariance(x, type, vcov, cluster, parent.frame())
  if (check_choice(ratios, "ratios", c("time", "hazard")) == "time") {
    return(tidy.owl_fit(x, conf.int, conf.level, exponentiate))
  }
  table <- hazard_table(x)
  rows <- data.frame(as.character(rownames(table)), unname(table[, , drop = FALSE]))
  names(rows) <- c("term", "estimate", "std.error", "statistic", "p.value")
  exponentiated(with_limits(rows, attr(table, "df"), conf.int, conf.level), exponentiate)
}

# marginaleffects passes on `p` and `times`.
get_predict.owl_survreg <- function(model, newdata = NULL, type = "response", ..., p = NULL,
                                    times = NULL) {
  check_dots(..., .generic = "partner")
  points <- Filter(Negate(is.null), list(p = p, times = times))
  values <- do.call(predict, c(list(model, newdata %||% model$model, type %||% "response"), points))
  rowid <- newdata[["rowid"]] %||% seq_len(NROW(values))
  rows <- data.frame(rowid, estimate = c(unname(values)))
  if (is.matrix(values)) rows$group <- factor(col(values), seq_len(ncol(values)), colnames(values))
  rows
}
