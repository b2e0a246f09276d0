# What owl_lm() and owl_glm() fits share.

#' The fields that tie a regression to its data
#'
#' @param built From build_frame().
#' @param x Model matrix.
#' @param prior Numeric vector of prior weights, or `NULL`.
#' @param call,data,control The fitter's.
#' @noRd
regression_layout <- function(built, x, prior, call, data, control) {
  frame <- built$frame
  terms <- with_light_environment(attr(frame, "terms"), call, data)
  attr(frame, "terms") <- terms
  list(
    terms = terms, model = frame, rows = built$rows, na.action = attr(frame, "na.action"),
    used = if (!is.null(prior) && !all(prior > 0)) prior > 0, prior_weights = prior,
    basis = choose_basis(x, prior, control), assign = attr(x, "assign"),
    contrasts = attr(x, "contrasts"), xlevels = stats::.getXlevels(terms, frame)
  )
}

new_regression_fit <- function(class, solution, call, control, layout, ...) {
  fit <- new_fit(c(class, "owl_regression"), solution, call, control, ...)
  fit[names(layout)] <- layout
  fit$rank <- sum(layout$basis$estimable)
  fit$df.residual <- length(solution$weights) - fit$rank
  if (is_regular(solution)) warn_lost_levels(fit)
  fit
}

# A level's own coefficient can always fit one of its rows exactly, so a level
# left with a single row of several is as lost as one left with none.
warn_lost_levels <- function(fit) {
  lost <- unlist(Map(
    function(values, name) {
      values <- as.factor(among_used_rows(fit, values))
      rows <- tabulate(values, nlevels(values))
      kept <- tabulate(values[fit$weights >= distrusted_below], nlevels(values))
      sprintf("%s of %s", quoted(levels(values)[kept <= 1L & kept < rows]), ticked(name))
    },
    factor_columns(fit$model), names(factor_columns(fit$model))
  ))
  if (length(lost) > 0L) {
    warn(
      "lost_level", "All rows, or all but one, lost their weight in level ", enumerate(lost), ".\n",
      "Coefficients that rest on such a level have no standard error. See owl_outliers()."
    )
  }
}

#' @export
row_details.owl_regression <- function(fit) {
  list(
    observed = fit$fitted.values + fit$residuals, fitted = fit$fitted.values,
    residual = fit$residuals
  )
}

#' Methods for regression fits
#'
#' These work as they do for [lm()], and so do [coef()], [nobs()] and [update()].
#'
#' @param object,x,formula A fit from [owl_lm()].
#' @param type String. For `residuals()`: `"response"`, or `"pearson"` or
#'   `"deviance"`, which allow for prior weights. For `sigma()`: `"consistent"`,
#'   or `"raw"` for the scale that the weights were found with.
#' @param ... Not used.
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
  stats::napredict(object$na.action, object$fitted.values)
}

#' @rdname owl_regression_methods
#' @export
residuals.owl_lm <- function(object, type = "response", ...) {
  type <- check_choice(type, "type", c("response", "pearson", "deviance", "working"))
  scale <- if (type %in% c("pearson", "deviance")) sqrt(object$prior_weights %||% 1) else 1
  stats::naresid(object$na.action, object$residuals * scale)
}

#' @rdname owl_regression_methods
#' @export
sigma.owl_regression <- function(object, type = c("consistent", "raw"), ...) {
  raw <- check_choice(type, "type", c("consistent", "raw")) == "raw"
  if (raw) object$sigma_raw else object$sigma
}

#' @rdname owl_regression_methods
#' @export
formula.owl_regression <- function(x, ...) formula(terms(x))

#' @rdname owl_regression_methods
#' @export
terms.owl_regression <- function(x, ...) with_original_environment(x$terms)

#' @rdname owl_regression_methods
#' @export
model.frame.owl_regression <- function(formula, ...) formula$model

#' @rdname owl_regression_methods
#' @export
model.matrix.owl_regression <- function(object, ...) {
  model.matrix(object$terms, object$model, object$contrasts)
}
