#' Using fits with other packages
#'
#' Regression fits do not inherit from `lm` or `glm`, whose methods would ignore the
#' re-weighting. These packages are tested with them, and use owl's own
#' [covariance][vcov.owl_regression].
#'
#' | Package | What works |
#' |---|---|
#' | broom | [tidy()], [glance()] and [augment()], for every fitter |
#' | car | `linearHypothesis()` |
#' | emmeans | `emmeans()` and its contrasts, with prior weights |
#' | ggplot2 | `autoplot()`, and `geom_smooth()` with `method = owl_lm` or `owl_glm` |
#' | lmtest | `coeftest()`, `coefci()` and `waldtest()` |
#' | marginaleffects | Predictions, comparisons and slopes |
#' | mice | `pool()` |
#' | modelsummary | Tables, also with `vcov =` |
#' | multcomp | `glht()` |
#' | sandwich | `estfun()`, `bread()`, `vcovHC()`, `vcovCL()` and `vcovBS()` |
#'
#' @section What does not work:
#' * `weights(fit)` gives owl's weights. A function that takes them for prior weights, as
#'   `lmtest::bptest()` does, gives a wrong answer.
#' * Whatever needs a likelihood, such as `lmtest::lrtest()` and [step()], is refused; see
#'   [logLik()][logLik.owl_fit].
#' * marginaleffects finds limits on the scale of the response, so those of a probability can
#'   pass 0 or 1. Give `predictions()` the argument `type = "invlink(link)"`.
#' * sandwich's types are limited to those of [vcov()][vcov.owl_regression].
#' * If a coefficient has no standard error, car and multcomp fail for the others too.
#'   [anova()][anova.owl_regression] still tests them.
#' * parameters refuses the fits, and ggeffects gives no intervals for them.
#'
#' @name owl_partners
#' @examplesIf requireNamespace("sandwich", quietly = TRUE)
#' fit <- owl_lm(weight ~ Time, ChickWeight, eps = 0.05)
#' tidy(fit, vcov = sandwich::vcovCL(fit, ~Chick))
NULL
