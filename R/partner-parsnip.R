# The engine "owl" for parsnip's linear, logistic and Poisson regressions.

register_engines <- function() {
  means <- engine_prediction(type = "response")
  limits <- function(interval, columns = limit_columns) {
    engine_prediction(
      type = "link", se.fit = TRUE, interval = interval, level = quote(level),
      post = function(result, object) engine_limits(result, object, interval, columns)
    )
  }
  register_engine("linear_reg", "regression", "owl_lm", list(), list(
    numeric = means, conf_int = limits("confidence"), pred_int = limits("prediction")
  ))
  register_engine("poisson_reg", "regression", "owl_glm", list(family = "poisson"), list(
    numeric = means, conf_int = limits("confidence")
  ))
  register_engine("logistic_reg", "classification", "owl_glm", list(family = "binomial"), list(
    class = engine_prediction(type = "response", post = function(chances, object) {
      unname(object$lvl[1L + (chances >= 0.5)])
    }),
    prob = engine_prediction(type = "response", post = function(chances, object) {
      stats::setNames(data.frame(1 - chances, chances), object$lvl)
    }),
    conf_int = limits("confidence", function(lower, upper, object) {
      both <- list(1 - upper, 1 - lower, lower, upper)
      stats::setNames(both, paste0(c(".pred_lower_", ".pred_upper_"), rep(object$lvl, each = 2L)))
    })
  ))
}

limit_columns <- function(lower, upper, object) list(.pred_lower = lower, .pred_upper = upper)

#' parsnip's table of limits, whose `.std_error` is on the scale of the link
#'
#' @param result From predict(), on that scale.
#' @param columns Function like limit_columns().
#' @noRd
engine_limits <- function(result, object, interval, columns) {
  ends <- lapply(c("lwr", "upr"), function(end) {
    unname(through_link(family(object$fit)$linkinv, result$fit[, end]))
  })
  table <- tibble::as_tibble(columns(do.call(pmin, ends), do.call(pmax, ends), object))
  type <- if (interval == "prediction") "pred_int" else "conf_int"
  asked <- object$spec$method$pred[[type]]$extras
  if (isTRUE(asked$std_error)) table$.std_error <- unname(interval_errors(result, asked$level))
  table
}

# A call of predict() with the given arguments, and a function that reshapes its result.
engine_prediction <- function(..., post = NULL) {
  list(
    pre = NULL, post = post, func = c(fun = "predict"),
    args = list(object = quote(object$fit), newdata = quote(new_data), ...)
  )
}

#' @param model,mode,fitter Strings.
#' @param defaults Named list of the fitter's arguments.
#' @param predictions List of engine_prediction(), named by parsnip's types.
#' @noRd
register_engine <- function(model, mode, fitter, defaults, predictions) {
  if ("owl" %in% parsnip::get_from_env(model)$engine) {
    return(invisible())
  }
  parsnip::set_model_engine(model, mode, "owl")
  parsnip::set_dependency(model, "owl", "owl", mode)
  parsnip::set_fit(model, mode, "owl", list(
    interface = "formula", protect = c("formula", "data", "weights"),
    func = c(pkg = "owl", fun = fitter), defaults = defaults
  ))
  parsnip::set_encoding(model, mode, "owl", list(
    predictor_indicators = "traditional", compute_intercept = TRUE, remove_intercept = TRUE,
    allow_sparse_x = FALSE
  ))
  predictions$raw <- engine_prediction()
  for (type in names(predictions)) parsnip::set_pred(model, mode, "owl", type, predictions[[type]])
}
