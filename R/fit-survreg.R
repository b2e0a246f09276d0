#' Robust parametric survival and tobit regression
#'
#' Use this in place of [survival::survreg()] when some times may be wrong. They may be right, left
#' or interval censored. owl has no Cox model, but the default Weibull gives hazard ratios.
#' `eps = 0` gives `survreg()`'s estimates, with sandwich standard errors in place of its classical
#' ones.
#'
#' The model is `log(time) = x %*% beta + scale * error`, so a positive coefficient lengthens the
#' time, and `exp()` of it is a ratio of times. With `dist = "gaussian"` the response is not logged,
#' which gives the tobit.
#'
#' @section How rows are judged:
#' Under `"auto"`, each row is judged by one tail probability of its own fitted distribution. An
#' event loses weight if it came far too early or too late, and a censored row if it had already
#' lasted far too long. A row that was censored early says nothing, and keeps its weight. So a wrong
#' time can be found only if it is improbable: the Weibull and the log-logistic have long left
#' tails, in which a time that is 100 times too short may well be honest.
#'
#' A numeric `eps` ranks events and censored rows by their deviances, so that the units of time
#' favour neither. Beyond the share of wrong rows it trims the honest tails, which shrinks the
#' scale and moves hazard ratios away from 1. Prefer `"auto"`, which allows for that.
#'
#' @section Hazard ratios:
#' The Weibull model also has proportional hazards, with the log hazard ratios `-beta / scale`.
#' [summary()] prints the ratios, and `tidy(fit, ratios = "hazard", exponentiate = TRUE)` gives them
#' as a data frame.
#'
#' @param formula A formula whose response is made by [survival::Surv()]. Its type is `"right"`,
#'   `"left"`, `"interval"` or `"interval2"`; delayed entry is not supported. For `strata()` use
#'   `dispformula`, and for `cluster()` the argument `cluster`.
#' @param data A data frame, list or environment.
#' @param dist String: `"weibull"`, `"lognormal"` or `"loglogistic"` for times above 0; `"gaussian"`
#'   or `"logistic"` for a response of any sign.
#' @param dispformula A one-sided formula for the log of the scale, or `NULL` for one scale.
#' @param start Numeric vector of all the coefficients, the log of the scale among them, to start
#'   from in place of the search. It needs a numeric `eps`.
#' @inheritParams owl_ordinal
#' @inheritParams owl_lm
#' @return A fit of class `owl_survreg`, with the [fields of every fit][owl_fit_methods] and the
#'   [methods for regressions][owl_regression_methods]. `coef()` ends with `Log(scale)`, so that it
#'   matches `vcov()`, and `$scale` or `sigma()` is the scale itself. `plot()` compares the fit with
#'   Kaplan and Meier's curve, and `simulate()` draws times without censoring.
#' @seealso [predict.owl_survreg()], `vignette("survival", package = "owl")`
#' @examples
#' library(survival)
#' # Five of the times are given in days, and the rest in years.
#' patients <- transform(lung, years = time / 365.25, sex = factor(sex, labels = c("M", "F")))
#' patients$years[1:5] <- patients$time[1:5]
#' fit <- owl_survreg(Surv(years, status) ~ sex + ph.ecog, patients)
#' summary(fit)
#' owl_outliers(fit, 0.5)
#' plot(fit, columns = "sex")
#'
#' # The tobit
#' owl_survreg(Surv(durable, durable > 0, type = "left") ~ age + quant, tobin, dist = "gaussian")
#' @export
owl_survreg <- function(formula, data, eps = "auto", ..., dist = "weibull", dispformula = NULL,
                        subset, weights, na.action, offset, contrasts = NULL, cluster = NULL,
                        control = owl_control(), start = NULL, distance = NULL,
                        weight_type = NULL) {
  check_no_dots(...)
  check_supplied(missing(formula), "formula", "owl_survreg(Surv(time, event) ~ x, data)")
  caller <- parent.frame()
  formula <- check_formula(formula, caller)
  check_survival_formula(formula)
  if (missing(data)) data <- NULL
  check_not_chunks(data, "a survival model")
  fit_regression(
    match.call(), formula,
    censored_family(check_choice(dist, "dist", names(censored_distributions))), "owl_survreg",
    data, eps, capture_cluster(cluster, substitute(cluster), caller, environment(formula)),
    check_na_action(if (missing(na.action)) getOption("na.action") else na.action, caller),
    contrasts, control, start, distance, weight_type,
    formulas = list(disp = dispformula)
  )
}

# survreg() gives these functions a meaning of its own, and here they would be plain columns.
survival_specials <- c(
  strata = "For a scale in each group, give `dispformula = ~ group`.",
  cluster = "Give `cluster = ~ id`.",
  pspline = "For a curve, use splines::ns().", ridge = "Penalties are not supported.",
  frailty = "Frailties are not supported. For standard errors, give `cluster = ~ id`."
)

# The names of the functions that an expression calls, without their packages.
called_names <- function(expression) {
  if (is.call(expression)) {
    own <- utils::tail(all.names(expression[[1L]]), 1L)
    c(own, unlist(lapply(as.list(expression)[-1L], called_names)))
  }
}

check_survival_formula <- function(formula) {
  called <- sub("^frailty\\..*", "frailty", called_names(formula[[3L]]))
  for (name in intersect(called, names(survival_specials))) {
    rule <- paste0("one without ", name, "()")
    abort_argument("formula", rule, formula, survival_specials[[name]])
  }
  found <- exists("Surv", environment(formula), mode = "function")
  if (call_name(formula[[2L]]) == "Surv" && !found) {
    abort("data", "The formula calls Surv(), which cannot be found.\nCall `library(survival)`.")
  }
}
