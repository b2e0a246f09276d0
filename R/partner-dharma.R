# Methods for the DHARMa package, which compares each response with simulations from the fit.

# nolint start: object_name_linter.

# A response as DHARMa takes it: successes for a binomial, and a factor's levels from 0.
dharma_values <- function(response, fit) {
  if (is.factor(response)) {
    return(as.integer(response) - 1)
  }
  if (NCOL(response) == 2L) {
    return(unname(response[, 1L]))
  }
  trials <- if (family(fit)$family == "binomial") fit$prior_weights
  as.double(unclass(response)) * (trials %||% 1)
}

getObservedResponse.owl_regression <- function(object, ...) {
  check_dots(...)
  fit <- check_in_memory(check_fit(object, "object"), "DHARMa")
  if (!is.null(fit[["mass"]]) || !is.null(fit$used)) {
    abort(
      "unsupported", "DHARMa takes each row once, but this fit has frequency or sampling weights, ",
      "or rows that took no part.\nUse `residuals(fit, \"quantile\")`, or plot()."
    )
  }
  if (inherits(fit, "owl_survreg")) {
    abort(
      "unsupported", "DHARMa cannot compare censored times with simulated ones.\n",
      "Use `residuals(fit, \"quantile\")`, or plot()."
    )
  }
  response <- fit$model[[1L]]
  if (is.factor(response)) fit$y else dharma_values(response, fit)
}

# DHARMa passes `simulateREs` from version 0.5 on. Before that it draws new random effects.
getSimulations.owl_regression <- function(object, nsim = 1, simulateREs = "unconditional",
                                          type = "normal", ...) {
  check_dots(..., .passed = "re.form")
  fit <- replace(check_fit(object, "object"), "na.action", list(NULL))
  if (type[1L] != "normal") abort_argument("refit", "FALSE for an owl fit", TRUE)
  draws <- if (inherits(fit, "owl_lmer") && simulateREs[1L] == "conditional") {
    simulate(fit, nsim, re.form = NULL)
  } else {
    simulate(fit, nsim, ...)
  }
  vapply(draws, dharma_values, numeric(length(fit$weights)), fit)
}

# Without random effects, which would give even a right model's residuals a trend.
getFitted.owl_regression <- function(object, ...) {
  check_dots(...)
  fit <- replace(with_re_form(object, NA), "na.action", list(NULL))
  type <- if (inherits(fit, "owl_ordinal")) "link" else "response"
  unname(predict(fit, type = type))
}

getResiduals.owl_regression <- function(object, ...) {
  check_dots(...)
  object$residuals
}

# nolint end
