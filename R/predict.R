#' Predict from a regression fit
#'
#' @param object A fit from [owl_lm()].
#' @param newdata A data frame, or `NULL` for the fitted rows.
#' @param na.action Function: what to do with incomplete rows of `newdata`. The
#'   default predicts `NA` for them.
#' @param ... Not used.
#' @return A numeric vector with a value per row.
#' @examples
#' fit <- owl_lm(dist ~ poly(speed, 2), cars)
#' predict(fit, data.frame(speed = c(10, 20, NA)))
#' @export
predict.owl_regression <- function(object, newdata = NULL, na.action = stats::na.pass, ...) {
  object <- check_fit(object, "object")
  if (is.null(newdata)) {
    return(fitted(object))
  }
  design <- new_design(object, newdata, na.action)
  stats::napredict(design$na.action, linear_predictor(object, design))
}

# The model matrix and offset of new rows, from the stored terms.
new_design <- function(fit, newdata, na_action) {
  if (!is.list(newdata) && !is.environment(newdata)) {
    abort_argument("newdata", "a data frame", newdata, "Convert it with as.data.frame().")
  }
  terms <- stats::delete.response(terms(fit))
  as_data_error("`newdata` cannot be used", {
    frame <- eval(as.call(c(
      quote(stats::model.frame), quote(terms), quote(newdata),
      na.action = quote(na_action),
      offset = fit$call$offset
    )))
    frame <- with_fitted_levels(frame, fit$xlevels, attr(terms, "dataClasses"))
    stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
    list(
      x = model.matrix(terms, frame, fit$contrasts), offset = frame_offset(frame),
      na.action = attr(frame, "na.action")
    )
  })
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
  if (!all(estimable)) {
    warn(
      "aliased", "The fit has aliased coefficients (", enumerate(names(coef(fit))[!estimable]),
      "), which count as 0.\nPredictions hold only for rows with the same collinearity."
    )
  }
  values <- design$x[, estimable, drop = FALSE] %*% coef(fit)[estimable] + (design$offset %||% 0)
  stats::setNames(drop(values), rownames(design$x))
}
