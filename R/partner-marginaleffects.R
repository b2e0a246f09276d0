# Methods for the marginaleffects package.

# This option is how that package learns of a class.
allow_marginaleffects <- function() {
  classes <- union(getOption("marginaleffects_model_classes"), "owl_regression")
  options(marginaleffects_model_classes = classes)
}

#' @exportS3Method marginaleffects::get_coef owl_regression
get_coef.owl_regression <- function(model, ...) coef(model)[model$basis$estimable]

#' @exportS3Method marginaleffects::set_coef owl_regression
set_coef.owl_regression <- function(model, coefs, ...) {
  model$coefficients[model$basis$estimable] <- coefs
  model
}

#' @exportS3Method marginaleffects::get_vcov owl_regression
get_vcov.owl_regression <- function(model, vcov = NULL, ...) {
  if (is.null(vcov) || isTRUE(vcov)) finite_covariance(model) else NextMethod()
}

#' @exportS3Method marginaleffects::get_predict owl_regression
get_predict.owl_regression <- function(model, newdata = NULL, type = "response", ...) {
  estimate <- predict(model, newdata %||% model$model, type = type %||% "response")
  data.frame(rowid = newdata[["rowid"]] %||% seq_along(estimate), estimate = unname(estimate))
}

# For a glm, predictions() finds limits on the scale of the link, so that a probability's stay
# within 0 and 1. It takes that default from a fixed table of classes, and has no generic
# for it. So this hook, which runs before `type` is read, sets it in the calling frame.
#' @exportS3Method marginaleffects::sanitize_model_specific owl_glm
sanitize_model_specific.owl_glm <- function(model, ...) {
  is_predictions <- function(i) identical(sys.function(i), marginaleffects::predictions)
  position <- Find(is_predictions, seq_len(sys.nframe()), right = TRUE)
  frame <- if (!is.null(position)) sys.frame(position)
  if (isFALSE(frame$by) && is.null(frame$type) && is.null(frame$hypothesis)) {
    frame$type <- "invlink(link)"
  }
  model
}
