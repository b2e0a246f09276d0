#' Absorbed fixed effects
#'
#' Use `absorb` for panel data, or for any factor with many levels whose effects you need to allow
#' for but not to report. With `absorb = ~ firm + year`, each firm and each year has an intercept of
#' its own, as in `fixest::feols()` and `fepois()`. Write an interaction as `region:year` or
#' `region^year`. It works in [owl_lm()], and in [owl_glm()] for `poisson` and `quasipoisson` with
#' the log link.
#'
#' | If | Use |
#' |---|---|
#' | The groups are small, or very many | `absorb` |
#' | You need the groups' standard errors, or emmeans | A factor in the formula |
#' | A predictor is constant within groups, or you will predict for new groups | [owl_lmer()] |
#'
#' @section Which rows are distrusted:
#' A row is judged by its prediction from the other rows of its groups. With a factor in the
#' formula it is judged by its plain residual, which in a small group can hide an outlier.
#'
#' * One outlier in a group of three loses its weight, and the other two keep theirs.
#' * A pair that disagrees loses both its weights, since nothing says which is wrong.
#' * The only row of a group is fitted exactly by its own effect, and says nothing of the
#'   coefficients. It takes no part in the fit or in [nobs()], and shows a weight of 1. The printout
#'   counts such rows.
#' * The same holds for a group whose counts are all 0, whose effect is `-Inf`.
#'
#' A numeric `eps` judges rows in the same way. For the paper's estimator, give `distance = "tv"` or
#' `eps = "curvature"`. That judges plain residuals, so in small groups it is inefficient and has no
#' sound sandwich: use [owl_boot()].
#'
#' @section Standard errors:
#' The default has [refits][vcov.owl_regression] by cluster, or else by the largest factor, and
#' the correction `"HC1"`. With `G` clusters and `n` rows, its factor is
#' `G / (G - 1) * (n - 1) / (n - K)`. `K` counts the coefficients, a constant, and all but one level
#' of each factor that is not nested in a cluster. At `eps = 0` the result is fixest's, with four
#' differences:
#' * Without clusters, the errors allow for unequal variances, as with fixest's `vcov = "hetero"`.
#' * A coefficient that rests on few clusters has fewer degrees of freedom.
#' * With under 30 clusters the correction is the jackknife, `"HC3"`, and with few events it is
#'   [floored][vcov.owl_regression].
#' * `K` is never more than the rank of the model with dummies. fixest's default counts redundant
#'   effects too, such as `year` beside `region:year`, and then gives larger errors.
#'
#' With over two factors that rank may be a few too high, and with over one, [hatvalues()] are
#' approximate. The effects have no standard errors, so [predict()] gives none, and emmeans is
#' refused. For marginaleffects, see [owl_partners]. If no fitted rows connect a new row's levels,
#' its prediction is `NA`, with a warning.
#'
#' A predictor that the effects absorb, such as one that is constant within firms, is named in a
#' warning and has the coefficient `NA`.
#'
#' @param object A fit with `absorb`.
#' @param ... Must be empty.
#' @return `fixef()` gives a list with a named vector of effects for each factor. The first
#'   factor's include the intercept. Each other factor's first level is 0, in each set of groups
#'   that shared rows connect. Effects of different sets cannot be compared.
#' @name owl_absorb
#' @examples
#' fit <- owl_lm(log(weight) ~ Time:Diet, ChickWeight, absorb = ~Chick, cluster = ~Chick)
#' summary(fit)
#' head(fixef(fit)$Chick)
#' @export
fixef.owl_regression <- function(object, ...) {
  check_dots(...)
  factors <- check_fit(object, "object")$absorbed %||% abort_no_method(
    "Without `absorb`, fixef()", object
  )
  lapply(factors, function(factor) stats::setNames(factor$effects, factor$labels))
}
