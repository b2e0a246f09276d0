#' Robust nonlinear regression
#'
#' Use this in place of [nls()] for a dose-response, growth or decay curve, when some rows may be
#' wrong. It is called in the same way, and a rough `start` will often do. `eps = 0` gives `nls()`'s
#' estimates, with sandwich standard errors in place of its classical ones.
#'
#' Errors often grow with the curve. The default tolerates that, but the estimates are more precise
#' if `dispformula` says so. A curve that misses part of the data looks like wrong rows, and
#' [summary()] then says where the lost weight lies.
#'
#' @param formula A formula whose right side is an expression in parameters and variables, or a call
#'   of a [selfStart()] model such as [SSlogis()]. A row's value must not depend on the other rows.
#' @param data A data frame, list or environment.
#' @param start Named list or numeric vector of the parameters' starting values. An entry may be a
#'   vector, as for `Vm[state]`. A `selfStart` model needs none. There are no bounds: to keep a
#'   parameter above 0, write it as `exp(log_rate)`.
#' @param weights Numeric vector of prior weights, as in [nls()]. `weight_type` says what they mean.
#' @param subset,na.action As in [lm()].
#' @inheritParams owl_lm
#' @return A fit of class `owl_nls`, with the [fields of every fit][owl_fit_methods] and the
#'   [methods for regressions][owl_regression_methods]. `model.matrix()` gives the gradient of the
#'   curve, [predict()][predict.owl_regression] has intervals by the delta method, and
#'   [anova()][anova.owl_regression] tests whether a simpler curve suffices.
#' @examples
#' run <- subset(DNase, Run == 1)
#' run$density[9] <- 1.8
#' fit <- owl_nls(density ~ SSlogis(log(conc), Asym, xmid, scal), run)
#' summary(fit)
#' plot(fit)
#'
#' each <- owl_nls(
#'   rate ~ Vm[state] * conc / (K + conc), Puromycin,
#'   start = list(Vm = c(200, 160), K = 0.05)
#' )
#' anova(owl_nls(rate ~ SSmicmen(conc, Vm, K), Puromycin), each)
#' @export
owl_nls <- function(formula, data, eps = "auto", ..., start, dispformula = NULL, subset, weights,
                    na.action, cluster = NULL, control = owl_control(), distance = NULL,
                    weight_type = c("precision", "frequency", "sampling")) {
  check_no_dots(...)
  check_supplied(missing(formula), "formula", "owl_nls(y ~ a * exp(b * x), data, start = )")
  caller <- parent.frame()
  formula <- check_formula(formula, caller)
  if (missing(data)) data <- NULL
  check_not_chunks(data, "a nonlinear model")
  if (is.list(eps) || (is.numeric(eps) && !is.null(names(eps)) && missing(start))) {
    abort_argument("eps", "a radius", eps, "Name the starting values: `start = `.")
  }
  curve <- read_curve(formula, if (!is_bare_radius(data)) data, if (!missing(start)) start)
  family <- replace(stats::gaussian(), "variants", "nonlinear")
  fit <- fit_regression(
    match.call(), curve$variables, family, "owl_nls", data, eps,
    capture_cluster(cluster, substitute(cluster), caller, environment(formula)),
    check_na_action(if (missing(na.action)) getOption("na.action") else na.action, caller),
    NULL, control, NULL, distance, weight_type,
    formulas = list(disp = dispformula), curve = curve
  )
  check_identified_curve(fit)
  fit
}

# A curve may run to a limit, such as a straight line, in which some parameters have no estimate.
check_identified_curve <- function(fit) {
  x <- used_columns(fit)
  x <- x[is.finite(rowSums(x)), , drop = FALSE]
  open <- if (!is_well_conditioned(weighted_gram(x, rep(1, nrow(x))))) undetermined_columns(x)
  if (any(open)) {
    abort(
      "no_fit", "The data do not determine ", enumerate(ticked(colnames(x)[open])),
      ": the gradient is singular where the fit ended, at ",
      describe_parameters(coef(fit)[which(open)]),
      ".\nTry another `start`, or a curve with fewer parameters."
    )
  }
}
