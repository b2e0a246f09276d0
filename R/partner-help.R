#' Using fits with other packages
#'
#' Regression fits do not inherit from `lm` or `glm`, whose methods would ignore the
#' re-weighting. These packages are tested with them, and use owl's own
#' [covariance][vcov.owl_regression].
#'
#' | Package | What works |
#' |---|---|
#' | broom | [tidy()], [glance()] and [augment()], for every fitter |
#' | car | `Anova()`, `linearHypothesis()`, `deltaMethod()` and `vif()` |
#' | DHARMa | `simulateResiduals()`, its plots and tests; it warns of an unknown class |
#' | effects | `Effect()` and `allEffects()` |
#' | emmeans | `emmeans()` and its contrasts, with prior weights |
#' | ggeffects | `predict_response()`, `ggpredict()` and `ggemmeans()`, with intervals |
#' | ggplot2 | `autoplot()`, and `geom_smooth()` with `method = owl_lm` or `owl_glm` |
#' | insight | The `find_` and `get_` functions; `get_weights()` gives the prior weights |
#' | lmtest | `coeftest()`, `coefci()` and `waldtest()` |
#' | marginaleffects | Predictions, comparisons and slopes |
#' | mice | `pool()` |
#' | modelsummary | Tables, also with `vcov =`, with the rows distrusted and any absorbed effects |
#' | multcomp | `glht()` |
#' | parameters | `model_parameters()`, `ci()` and `p_value()` |
#' | parsnip | `set_engine("owl")` for `linear_reg()`, `logistic_reg()` and `poisson_reg()` |
#' | performance | `model_performance()`, `check_collinearity()`, and for linear models `r2()` |
#' | sandwich | `estfun()`, `bread()`, `vcovHC()`, `vcovCL()`, `vcovBS()` and `vcovJK()` |
#'
#' Tests have the degrees of freedom of [summary()][summary.owl_fit], and in multcomp the fewest of
#' those. marginaleffects uses the normal unless it is given `df`, as it does for [lm()].
#' parsnip's engine exists
#' once owl is loaded, and takes the fitter's arguments, as in `set_engine("owl", eps = 0.05)`.
#' Before R 4.4, marginaleffects 1.0.0 fails for any model unless rlang is attached.
#'
#' If a coefficient has no standard error, the others are still tested. In car, effects, emmeans,
#' marginaleffects and multcomp, whatever depends on it gets a vast standard error.
#'
#' An argument that a method cannot honour is an error. Other packages forward their users'
#' arguments, so in a call from one, only those known to change the result are refused.
#'
#' @section Where results differ from those for `lm()` and `glm()`:
#' * The sandwich package's covariances have no refits, and take the cut of `"auto"` as given.
#' * The default `type` of `sandwich::vcovCL()` is `"HC1"` for the class `lm` alone, and so it is
#'   `"HC0"` for owl's fits. Give `type = "HC1"` to compare them. Through modelsummary, insight
#'   and marginaleffects, `vcov = ~ id` is `"HC1"` for [owl_lm()], as it is for `lm()`.
#' * `marginaleffects::predictions()` finds limits on the scale of the response. Give
#'   `type = "invlink(link)"`, its default for `glm()`, to keep a probability's within 0 and 1.
#' * With [absorbed effects][owl_absorb], marginaleffects gives standard errors for slopes and
#'   differences on the scale of the link, in which the effects cancel. Those of predictions, and of
#'   a Poisson model's results on the scale of the response, are refused. Those of a linear model's
#'   ratios and elasticities are vast.
#'
#' @section Other models:
#' * For [owl_lmer()] and [owl_glmer()], emmeans, effects and ggeffects describe a typical group,
#'   whose random effects are 0. marginaleffects includes each row's random effects unless it is
#'   given `re.form = NA`, which the standard errors of its predictions need. Those of its
#'   comparisons take the effects as known. performance's `r2()` and `icc()` describe the trusted
#'   rows. For counts with an offset they are at the mean offset, and lme4's at an offset of 0.
#' * [owl_ordinal()] works with emmeans, in the modes that it has for `polr()`, with
#'   marginaleffects, and with the packages that read coefficients and their covariance. effects,
#'   ggeffects and `insight::get_predicted()` cannot predict from it.
#' * [owl_survreg()], [owl_nls()] and fits with a [dispersion or zero formula][owl_distributional]
#'   work with every package above except effects and parsnip. `owl_survreg()` does not work with
#'   DHARMa either. marginaleffects passes `type`, `p` and `times` on to `predict()`.
#'
#' @section What does not work:
#' * `weights(fit)` gives owl's weights. A function that takes them for prior weights, as
#'   `lmtest::bptest()` does, gives a wrong answer.
#' * Checks of the residuals, such as DHARMa's or `performance::check_heteroscedasticity()`, take in
#'   the distrusted rows too. Use the fit's [plots][plot.owl_fit].
#' * Whatever needs a likelihood, such as `lmtest::lrtest()` and [step()], is refused; see
#'   [logLik()][logLik.owl_fit].
#' * Some of sandwich's methods assume least squares, and are refused unless `eps = 0`: the type
#'   `"const"` and `omega` of `vcovHC()`, and the types `"HC2"` and `"HC3"` of `vcovCL()`. For those
#'   two, give `cluster` to the fitter and the `type` to [vcov()][vcov.owl_regression].
#' * `estfun()`, and so `vcovCL()`, refuses a fit with frequency weights.
#' * `insight::is_model()` knows a fixed list of classes, and says `FALSE`. So
#'   `parameters::standardize_parameters()` declines the fits; use [scale()] in the formula.
#'
#' @name owl_partners
#' @examplesIf requireNamespace("sandwich", quietly = TRUE)
#' fit <- owl_lm(weight ~ Time, ChickWeight, eps = 0.05)
#' tidy(fit, vcov = sandwich::vcovCL(fit, ~Chick))
NULL
