# The methods, and the option, by which the marginaleffects package learns of a class.
#
# It finds standard errors by moving the coefficients. Absorbed effects have no covariance, so only
# a result in which they cancel has a standard error. Those that can be told in advance to depend
# on them are refused, and any other gets a vast one.

allow_marginaleffects <- function() {
  classes <- union(getOption("marginaleffects_model_classes"), c("owl_regression", "owl_lmer"))
  options(marginaleffects_model_classes = classes)
}

sanitize_model_specific.owl_regression <- function(model, vcov = NULL, calling_function = "", ...,
                                                   re.form = NULL) {
  check_dots(..., .generic = "partner")
  if (identical(calling_function, "predictions") && !isFALSE(vcov)) {
    what <- "The standard error of a prediction"
    check_prediction_errors(with_re_form(model, re.form), what, "give `vcov = FALSE`")
  }
  model
}

get_coef.owl_regression <- function(model, ...) {
  check_dots(...)
  coef(model)[model$basis$estimable]
}

# However little the coefficients move, the absorbed effects move by about `sigma`, and unequally.
set_coef.owl_regression <- function(model, coefs, ...) {
  check_dots(...)
  estimable <- model$basis$estimable
  jump <- model$sigma * sign(sum(coefs - model$coefficients[estimable]))
  model$coefficients[estimable] <- coefs
  for (name in names(model[["absorbed"]])) {
    effects <- model$absorbed[[name]]$effects
    model$absorbed[[name]]$effects <- effects + jump * (1 + cos(seq_along(effects)) / 2)
  }
  model
}

get_vcov.owl_regression <- function(model, vcov = NULL, ..., type = NULL, re.form = NULL) {
  check_dots(..., .generic = "partner")
  # As for glmer(), a comparison in a mixed model takes the predicted effects as known.
  curved <- family(model)$link != "identity" && !inherits(model, "owl_lmer")
  if (!isFALSE(vcov) && identical(type, "response") && curved) {
    check_prediction_errors(
      with_re_form(model, re.form), "A standard error on the scale of the response",
      "give `type = \"link\"`, and for ratios `transform = exp`"
    )
  }
  if (is.null(vcov) || isTRUE(vcov)) finite_covariance(model) else NextMethod()
}

get_predict.owl_regression <- function(model, newdata = NULL, type = "response", ...,
                                       re.form = NULL) {
  check_dots(..., .generic = "partner")
  model <- with_re_form(model, re.form)
  estimate <- predict(model, newdata %||% model$model, type = type %||% "response")
  data.frame(rowid = newdata[["rowid"]] %||% seq_along(estimate), estimate = unname(estimate))
}
