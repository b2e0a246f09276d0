#' Unequal variances and extra zeros
#'
#' `dispformula` lets the spread of the response depend on predictors, and `ziformula` adds a share
#' of zeros to counts. Use them when a [summary()] says that the residuals fan out or that there are
#' many zeros. The estimates are then more precise, prediction intervals have the right width, and
#' each row is judged by its own spread, so that an error in a quiet group is not hidden by a noisy
#' one.
#'
#' | Model | Argument | Its linear predictor is | `eps = 0` gives the fit of |
#' |---|---|---|---|
#' | [owl_lm()], `gaussian`, [owl_nls()] | `dispformula` | log(sd) | `nlme::gls(method = "ML")` |
#' | [owl_lmer()] | `dispformula` | log(residual sd) | `nlme::lme()` with `varIdent` or `varExp` |
#' | `Gamma` | `dispformula` | log(shape) | glmmTMB |
#' | `"negbin"` | `dispformula` | log(size) | glmmTMB's `nbinom2` |
#' | [owl_survreg()] | `dispformula` | log(scale) | `survival::survreg()` with `strata()` |
#' | `poisson`, `"negbin"` | `ziformula` | logit(chance of an extra zero) | `pscl::zeroinfl()` |
#'
#' A larger shape or size means less variance. As in glmmTMB, `dispformula = ~ 1` and
#' `ziformula = ~ 0` give the plain model, and a `.` stands for the terms of the main formula.
#' Neither takes offsets or random effects, or works with `absorb` or chunks. For counts the link is
#' the log, and `weights` are frequencies or sampling weights.
#'
#' @section The results:
#' The further coefficients follow the others in [coef()], [vcov()] and [summary()], under names
#' such as `disp~x` and `zi~x`, and [anova()] tests their terms. A mixed model keeps them with its
#' variances, in `summary()` and `tidy()`. [sigma()] is the geometric mean of the rows' standard
#' deviations, and allows for the trimming of clean rows, as the `disp~` coefficients do.
#'
#' [predict()][predict.owl_regression] has more values of `type`. They are `"disp"` for the standard
#' deviation, shape, size or scale; `"zprob"` and `"zlink"` for the chance of an extra zero and its
#' logit; and `"conditional"` for the mean of the other counts. `"response"` is the mean of all.
#' emmeans takes `component = "disp"`, `"zi"` or `"response"`.
#'
#' @section Small groups:
#' A group's own variance is uncertain, so `"auto"` compares its rows with a t distribution on about
#' as many degrees of freedom as it has rows. Among five or fewer, only a vast error is found. If
#' the model fits a group exactly, as it does a single row with a mean of its own, the dispersion
#' collapses to 0, and an error of class `owl_error_collapse` names the group. A large numeric `eps`
#' can cause that too.
#'
#' If counts have no extra zeros, or no more variance than a Poisson's, that part's estimate is
#' infinite. It is shown as a large number without a standard error, and the summary says so.
#'
#' @name owl_distributional
#' @seealso `vignette("models", package = "owl")`
#' @examples
#' chicks <- owl_lm(weight ~ Time + Diet, ChickWeight, dispformula = ~Time)
#' anova(chicks)
#' predict(chicks, data.frame(Time = c(2, 20), Diet = "1"), interval = "prediction")
#'
#' absences <- owl_glm(Days ~ Eth + Age, "negbin", MASS::quine, ziformula = ~1)
#' head(predict(absences, type = "zprob"))
NULL
