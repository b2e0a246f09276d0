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
  if (is.null(vcov) || isTRUE(vcov)) stats::vcov(model, complete = FALSE) else NextMethod()
}

#' @exportS3Method marginaleffects::get_predict owl_regression
get_predict.owl_regression <- function(model, newdata = NULL, type = "response", ...) {
  estimate <- predict(model, newdata %||% model$model, type = type %||% "response")
  data.frame(rowid = newdata[["rowid"]] %||% seq_along(estimate), estimate = unname(estimate))
}
