#' Robust linear mixed models
#'
#' Use this in place of `lme4::lmer()`, with its formulas, when single rows or whole groups may be
#' wrong. `eps = 0` gives `lmer()`'s estimates. For counts or binary outcomes use [owl_glmer()]. If
#' the groups are only a nuisance, or their effects may be correlated with the predictors, absorb
#' them as [fixed effects][owl_absorb] instead.
#'
#' The model is weighed at each *level*: the rows, and each grouping factor. A row, or a group's
#' effects, is judged by its prediction from all the others. A distrusted row loses its weight. A
#' distrusted group keeps its rows, but its effects become fixed ones. So it still informs the
#' slopes within groups, and no longer inflates a variance or shifts the intercept.
#'
#' @section Choosing eps:
#' `"auto"` follows the rule of [owl_eps] at each level. A number is the share of each level's
#' mass that is lost, as in the contamination neighbourhood. The variances allow for the
#' trimming of clean rows and groups, so under `"auto"` they are a trifle above `lmer()`'s even
#' when nothing is distrusted. `$eps` has an entry for each level.
#'
#' Among eight groups or fewer, even a very odd one often cannot be told from chance. A group of
#' one row is judged both as a row and as a group. A far predictor with a random slope is hard to
#' judge, since that group's own slope may explain it.
#'
#' @param formula A formula with a numeric response, and with terms such as `(1 | g)`, `(x | g)`,
#'   `(x || g)` or `(1 | school / class)`.
#' @param data A data frame, list or environment.
#' @param eps The share of the weight that may be taken from the rows, and from each factor's
#'   groups: `"auto"`, or a number in \[0, 1), where 0 gives the ordinary fit. To give each its own,
#'   name them, as in `list(Subject = 0, Residual = "auto")`; `Residual` stands for the rows.
#' @param weights Numeric vector of prior weights, which are precisions.
#' @param control Settings from [owl_control()].
#' @param REML Logical: whether to use restricted maximum likelihood.
#' @param dispformula A one-sided formula for the log of the residual standard deviation. `~ arm`
#'   gives the model of [nlme::lme()] with `varIdent(form = ~ 1 | arm)`; see [owl_distributional].
#' @inheritParams owl_lm
#' @return A fit of class `owl_lmer`, with the [fields of every fit][owl_fit_methods] and the
#'   [methods for mixed models][owl_lmer_methods]. `$singular` says whether some variance is 0
#'   or some correlation is 1 or -1.
#' @seealso [owl_glmer()] for other responses, [owl_outliers()], [predict.owl_lmer()],
#'   [owl_limits], `vignette("mixed", package = "owl")`
#' @examples
#' fit <- owl_lmer(distance ~ age + Sex + (1 | Subject), nlme::Orthodont)
#' summary(fit)
#' owl_outliers(fit)
#' owl_outliers(fit, level = "Subject")
#' plot(fit)
#' @export
owl_lmer <- function(formula, data, eps = "auto", subset, weights, na.action, offset,
                     contrasts = NULL, control = owl_control(),
                     REML = TRUE, ..., dispformula = NULL) { # nolint: object_name_linter.
  check_no_dots(..., .remedies = mixed_remedies)
  check_supplied(missing(formula), "formula", "owl_lmer(y ~ x + (1 | g), data)")
  fit_mixed(
    match.call(), formula, if (!missing(data)) data, eps,
    if (missing(na.action)) getOption("na.action") else na.action, contrasts, control,
    parent.frame(), check_flag(REML, "REML"), formulas = list(disp = dispformula)
  )
}
