# What owl_lm() and owl_glm() fits share.

#' Fit either kind of regression
#'
#' @param family A checked family, or `NULL` for owl_lm().
#' @param data The user's, or `NULL`.
#' @param cluster From capture_cluster().
#' @param na_action From check_na_action().
#' @param call,formula,eps,contrasts,control,start The fitter's.
#' @noRd
fit_regression <- function(call, formula, family, data, eps, cluster, na_action, contrasts, control,
                           start) {
  if (is_bare_radius(data)) {
    call <- with_radius_named(call, "data")
    eps <- data
    data <- NULL
  }
  force(family)
  eps <- check_eps(eps)
  control <- check_control(control)
  if (inherits(data, "owl_chunks")) {
    return(
      fit_chunks(call, formula, family, data, eps, cluster, na_action, contrasts, control, start)
    )
  }
  arguments <- row_arguments(call)
  arguments$cluster <- settle_cluster(cluster, names(data))
  built <- build_frame(arguments, formula, data, na_action, drop.unused.levels = TRUE)
  response <- regression_response(built$frame, family %||% stats::gaussian())
  check_cluster_count(built$frame[["(cluster)"]])
  x <- design_matrix(built$frame, contrasts)
  layout <- regression_layout(built, x, response$prior, call, data, control)
  if (!is.null(family) && !is_linear(family)) {
    return(fit_glm(x, response, layout, family, eps, start, call, control))
  }
  fit <- fit_linear(x, response, layout, eps, start, call, control)
  if (is.null(family)) fit else as_gaussian_glm(fit, family)
}

# The call, with only the arguments that lm() evaluates in the data.
row_arguments <- function(call) {
  as.call(c(quote(list), as.list(call)[names(call) %in% c("subset", "weights", "offset")]))
}

# The Gaussian model with the identity link is the linear one, with a GLM's fields.
as_gaussian_glm <- function(fit, family) {
  fit[c(
    "family", "linear.predictors", "dispersion"
  )] <- list(family, fit$fitted.values, fit$sigma^2)
  class(fit) <- append(class(fit), "owl_glm", match("owl_lm", class(fit)))
  fit
}

# A resample may lack a rare level, and then cannot estimate every coefficient.
check_resampled_design <- function(x) {
  if (!is_well_conditioned(weighted_gram(x, rep(1, nrow(x)))) && any(undetermined_columns(x))) {
    abort("data", "some coefficient could not be estimated")
  }
}

# What the core fits, rebuilt from the model frame.
working_data <- function(fit) UseMethod("working_data")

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
  if (is_regular(solution)) warn_lost_levels(lost_levels(fit, fit$weights)$labels)
  fit
}

#' @param squares Numeric vector of squared residuals in units of the collapsed scale.
#' @param y Numeric vector of responses.
#' @noRd
warn_regression_collapse <- function(squares, y) {
  exact <- mean(squares < 100)
  most_common <- y[which.max(tabulate(match(y, y)))]
  equal <- mean(y == most_common)
  rows <- if (exact == 1) "every row" else paste(percent(exact), "of the rows")
  warn(
    "collapse", "The scale collapsed to 0: ",
    if (equal == 1) "the response is constant" else paste("the model is an exact fit to", rows),
    if (equal < 1 && equal >= exact / 2) {
      paste0(" (", percent(equal), " of the responses equal ", format(most_common), ")")
    },
    if (exact < 1) {
      paste0(".\nFor a scale and standard errors, use an `eps` below ", signif(1 - exact, 3L), ".")
    } else {
      ".\nThere is no noise to estimate, so there are no standard errors."
    }
  )
}

#' The factor levels that re-weighting has emptied
#'
#' A level's own coefficient can always fit one of its rows exactly, so a level
#' left with a single row of several is as lost as one left with none.
#'
#' @return A list: the levels' `labels`, and a flag for their `rows`.
#' @noRd
lost_levels <- function(fit, weights) {
  columns <- lapply(
    factor_columns(fit$model), function(values) as.factor(among_used_rows(fit, values))
  )
  lost <- lapply(lapply(columns, level_counts, weights), is_lost_level)
  list(
    labels = level_labels(lapply(columns, levels), lost),
    rows = Reduce(`|`, Map(`[`, lost, columns), logical(length(weights)))
  )
}

level_counts <- function(values, weights) {
  cbind(
    rows = tabulate(values, nlevels(values)),
    kept = tabulate(values[weights >= distrusted_below], nlevels(values))
  )
}

is_lost_level <- function(counts) counts[, "kept"] <= 1L & counts[, "kept"] < counts[, "rows"]

# `levels` and `lost` are lists with an element per factor.
level_labels <- function(levels, lost) {
  unlist(lapply(names(lost), function(name) {
    sprintf("%s of %s", quoted(levels[[name]][lost[[name]]]), ticked(name))
  }))
}

warn_lost_levels <- function(labels) {
  if (length(labels) > 0L) {
    warn(
      "lost_level", "All rows, or all but one, lost their weight in level ", enumerate(labels),
      ".\n",
      "Coefficients that rest on such a level have no standard error. See owl_outliers()."
    )
  }
}

#' @export
row_details.owl_regression <- function(fit) {
  list(
    observed = fit[["y"]] %||% as.double(unclass(fit$model[[1L]])), fitted = fit$fitted.values,
    residual = fit$residuals
  )
}

#' @export
fit_title.owl_regression <- function(fit) {
  if (is.null(fit$family)) {
    return("Optimistically weighted linear regression")
  }
  paste0("Optimistically weighted ", fit$family$family, " regression (", fit$family$link, " link)")
}

#' Methods for regression fits
#'
#' These work as they do for [lm()] and [glm()], and so do [coef()], [nobs()] and [update()].
#'
#' @param object,x,formula A fit from [owl_lm()] or [owl_glm()].
#' @param type String. For `residuals()`: `"response"`, `"pearson"`, `"deviance"`
#'   or `"working"`. For `sigma()`, the root of the dispersion: `"consistent"`, or
#'   `"raw"` for the scale that the weights were found with.
#' @param ... For `model.frame()` and `model.matrix()`: `data`, a data frame; `subset`,
#'   an index vector; or `na.action`, a function. Each replaces that of the fit's call,
#'   and the frame is built again with the fitted levels and without `cluster`.
#'   `model.matrix()` also takes `contrasts.arg`, a named list. Otherwise not used.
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
model.frame.owl_regression <- function(formula, ...) frame_again(formula, ...)

#' @rdname owl_regression_methods
#' @export
model.matrix.owl_regression <- function(object, ...) {
  frame <- frame_again(object, ..., needs_response = FALSE)
  contrasts <- object$contrasts
  given <- if ("contrasts.arg" %in% ...names()) ...elt(match("contrasts.arg", ...names()))
  contrasts[names(given)] <- given
  as_data_error(
    "The model matrix cannot be built", model.matrix(attr(frame, "terms"), frame, contrasts)
  )
}

#' @rdname owl_regression_methods
#' @importFrom stats family
#' @export
family.owl_regression <- function(object, ...) object$family %||% stats::gaussian()
