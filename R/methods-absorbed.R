#' Absorbed fixed effects
#'
#' With `absorb = ~ firm + year`, [owl_lm()] and [owl_glm()] fit an intercept for each firm and
#' each year without making a column for it, as `fixest::feols()` and `fepois()` do. Write an
#' interaction as `region:year` or `region^year`. The families are the linear model, and `poisson`
#' and `quasipoisson` with the log link. A factor in the formula is fitted nearly as quickly,
#' but as its dummies would be: its rows are judged by their plain residuals, however many levels
#' it has.
#'
#' @section Which rows are distrusted:
#' `"auto"` judges a row by its prediction from the other rows of its groups. So one outlier in a
#' group of three loses its weight, and the other two keep theirs. **A pair that disagrees** loses
#' both its weights, since nothing says which is wrong. **A singleton**, the only row of a group,
#' is fitted exactly by its own effect. It cannot be judged and says nothing of the coefficients, so
#' it takes no part in the fit or in [nobs()], and shows a weight of 1. So do the rows of a group
#' whose counts are all 0, whose effect is `-Inf`. The printout counts such rows.
#'
#' A numeric `eps` judges rows in the same way, and takes that share of their mass. For the paper's
#' estimator, give `distance = "tv"` or `eps = "curvature"`. That judges plain residuals,
#' so in small groups it is inefficient and has no sound sandwich: use [owl_boot()].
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
