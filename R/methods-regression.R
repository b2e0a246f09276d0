#' @export
row_details.owl_regression <- function(fit) {
  list(
    observed = fit[["y"]] %||% as.double(unclass(fit$model[[1L]])), fitted = fit$fitted.values,
    residual = fit$residuals
  )
}

#' @export
fit_title.owl_regression <- function(fit) {
  if (!inherits(fit, c("owl_glm", "owl_ordinal"))) {
    return("Optimistically weighted linear regression")
  }
  name <- fit$family$family
  if (!is.null(fit$parts)) name <- sub("\\(.*", "", name)
  paste0(
    "Optimistically weighted ", if (!is.null(fit$parts$zi)) "zero-inflated ", name, " regression (",
    fit$family$link, " link)"
  )
}

#' Methods for regression fits
#'
#' These work as they do for [lm()] and [glm()], and so do [coef()], [nobs()] and [update()].
#'
#' @param object,x,formula A fit from [owl_lm()], [owl_glm()], [owl_nls()], [owl_ordinal()] or
#'   [owl_survreg()]. The last two list their kinds of residual on their `predict()` pages.
#' @param type String. For `residuals()`: `"response"`, `"pearson"`, `"deviance"`,
#'   `"working"`, or `"quantile"`: the normal score of each response under its fitted distribution,
#'   which for a discrete one is placed at random within its step, by the fit's own seed.
#'   For `sigma()`, the root of the dispersion: `"consistent"`, or
#'   `"raw"` for the scale that the weights were found with.
#' @param data,subset,na.action A data frame, an index vector and a function. Each replaces
#'   that of the fit's call, and the frame is built again with the fitted levels and without
#'   `cluster`.
#' @param contrasts.arg Named list of contrasts in place of the fitted ones.
#' @param ... Must be empty.
#' @return As for [lm()]. `fitted()` and `residuals()` are padded with `NA`
#'   under [na.exclude()].
#' @name owl_regression_methods
#' @examples
#' fit <- owl_lm(mpg ~ wt + factor(cyl), mtcars, eps = 0.1)
#' head(residuals(fit))
#' c(sigma(fit), sigma(fit, type = "raw"))
#' update(fit, . ~ . + hp)
NULL

#' @rdname owl_regression_methods
#' @export
fitted.owl_regression <- function(object, ...) {
  check_dots(...)
  stats::napredict(object$na.action, object$fitted.values)
}

#' @rdname owl_regression_methods
#' @export
residuals.owl_lm <- function(object, type = "response", ...) {
  check_dots(...)
  type <- check_choice(type, "type", c("response", "pearson", "deviance", "working", "quantile"))
  if (type == "quantile") {
    return(stats::naresid(object$na.action, quantile_residuals(object)))
  }
  scale <- if (type %in% c("pearson", "deviance")) sqrt(row_precisions(object) %||% 1) else 1
  stats::naresid(object$na.action, object$residuals * scale)
}

#' @rdname owl_regression_methods
#' @export
residuals.owl_glm <- function(object, type = "deviance", ...) {
  check_dots(...)
  family <- object$family
  means <- object$fitted.values
  prior <- row_precisions(object) %||% 1
  from_core <- likelihood_of(object)$from_core
  types <- c("deviance", "pearson", "working", "response", "quantile")
  values <- switch(check_choice(type, "type", types),
    quantile = quantile_residuals(object),
    deviance = sign(object$residuals) * sqrt(if (from_core) {
      describe_all_rows(object, "squares")$squares
    } else {
      pmax(row_deviances(family, object$y, means, prior), 0)
    }),
    pearson = object$residuals *
      sqrt(prior / if (from_core) inflated_variances(object) else pmax(family$variance(means), 0)),
    working = object$residuals / family$mu.eta(object$linear.predictors),
    response = object$residuals
  )
  # A distrusted row's fitted value can overflow.
  stats::naresid(object$na.action, replace(values, is.infinite(means), -Inf))
}

#' @rdname owl_regression_methods
#' @export
sigma.owl_regression <- function(object, type = c("consistent", "raw"), ...) {
  check_dots(...)
  raw <- check_choice(type, "type", c("consistent", "raw")) == "raw"
  if (raw) object[["sigma_raw"]] %||% abort_no_method("A raw scale", object) else object$sigma
}

#' @rdname owl_regression_methods
#' @export
formula.owl_regression <- function(x, ...) {
  check_dots(...)
  formula(terms(x))
}

#' @rdname owl_regression_methods
#' @export
terms.owl_regression <- function(x, ...) {
  check_dots(...)
  with_original_environment(x$terms)
}

#' @rdname owl_regression_methods
#' @export
model.frame.owl_regression <- function(formula, ..., data = NULL, subset = NULL, na.action) {
  check_dots(..., .generic = "model.frame", .idle = list(xlev = formula$xlevels))
  frame_again(with_all_variables(check_fit(formula, "formula")), data, subset, na.action)
}

#' @rdname owl_regression_methods
#' @export
model.matrix.owl_regression <- function(object, ..., data = NULL, subset = NULL, na.action,
                                        contrasts.arg = NULL) { # nolint: object_name_linter.
  check_dots(..., .generic = "model.frame", .idle = list(xlev = object$xlevels))
  object <- check_fit(object, "object")
  frame <- frame_again(object, data, subset, na.action, needs_response = FALSE)
  if (!is.null(object$parts) && identical(frame, object$model)) {
    frame <- sub_frame(frame, object$terms)
  }
  contrasts <- object$contrasts
  contrasts[names(contrasts.arg)] <- contrasts.arg
  x <- as_data_error(
    "The model matrix cannot be built", model.matrix(attr(frame, "terms"), frame, contrasts)
  )
  design_columns(object, with_indicator_names(x, frame))
}

#' @rdname owl_regression_methods
#' @importFrom stats family
#' @export
family.owl_regression <- function(object, ...) {
  check_dots(...)
  object[["family"]] %||% stats::gaussian()
}
