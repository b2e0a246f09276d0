#' Choosing how much to distrust
#'
#' `eps` is the share of the data that a fit may distrust. Leave it at `"auto"`, the default, unless
#' you have one of the reasons below.
#'
#' | You want | Give |
#' |---|---|
#' | The ordinary fit if no row is wrong, and a robust one if some are | `"auto"` |
#' | The ordinary fit, to compare with | `0` |
#' | To allow for a known share of errors, or for one fixed in a protocol | That share, as `0.05` |
#' | The estimator of Dewaskar et al. (2025), called "the paper" here | A number, or `"curvature"` |
#'
#' A number below the real share of gross errors leaves some of them in the fit, and one far above
#' it costs precision. [owl_path()] shows the estimates over a range of them.
#'
#' @section Words in the printouts:
#' * Every row starts with a weight of 1, and the *mass* of the data is the total of the weights.
#'   `eps`, also called the *radius*, is the share of the mass that may move between rows.
#' * A row that keeps under half its weight is *distrusted*, and the others are *trusted*.
#' * *okl* is the optimistic Kullback-Leibler divergence, which a fit at a given radius minimises.
#'   The weightings within that radius are *the ball*.
#'
#' @section Which calls are the paper's estimator:
#' | Call | The mass that is lost goes | In the paper? |
#' |---|---|---|
#' | A numeric `eps`, or `"curvature"` | to the most likely rows (total variation) | Yes |
#' | The same with `distance = "contamination"` | evenly to the other rows | No |
#' | `"auto"`, the default | evenly to the other rows | No |
#' | `"auto"` with `distance = "tv"` | to the most likely rows | Yes, but for the choice of radius |
#'
#' The paper has no absorbed or random effects. With `absorb`, a number shares the lost mass evenly
#' unless you give `distance = "tv"`. Mixed models always do, and have no `"curvature"`.
#'
#' In the paper's estimator, a few central rows can receive all of that mass, which makes the
#' estimates noisy, most of all in many dimensions. Sharing it evenly avoids that. The contamination
#' neighbourhood allows any weights up to `1 / (1 - eps)`, and a fit minimises the same okl over it.
#'
#' @section `"auto"`:
#' A row's *quantile residual*, `z`, is the normal score of its tail probability under the fit: in a
#' linear model, its standardised residual. Rows up to a *cut* keep their full weight, and beyond it
#' the weight falls as `exp((cut^2 - z^2) / 2)`. The cut lies where a row is as likely to be an
#' outlier as to be clean. It is near 3.7 for 500 clean rows, and falls towards 2 as more rows lose
#' weight. Fit, scale and cut are iterated together from a high-breakdown start, and `$eps`
#' reports the mass that was lost. `vignette("method", package = "owl")` has the details.
#'
#' * **Counts and grouped binomials** are judged with their own overdispersion, so that is not
#'   taken for contamination.
#' * **Binary labels and ordered categories** lose weight only if more of them are improbable than
#'   the model expects, allowing for the error in its slopes.
#' * **A far predictor**, such as an age typed as 999, would pull the fit through its own row. Such
#'   rows are left out of the start, and so are judged by their prediction from the others. The long
#'   tail of a skewed predictor is not far.
#' * **Tied and rounded values** are never judged on a scale finer than their step. A numeric
#'   `eps` has no such guard, and on a coarse scale pulls the fit towards the most common values.
#' * If the fit would collapse or separate where the plain fit does not, the cut is raised until
#'   it does not, and the printout says so.
#' * At most `max_eps` of [owl_control()] is moved. If that is not enough, a warning says that the
#'   model describes the data poorly.
#'
#' An [owl_model()] needs a `cdf` or `simulate`. With neither, `"auto"` gives the ordinary fit and
#' warns.
#'
#' @section Unequal variances, skew and zeros:
#' Real residuals fan out, are skewed and pile up on one value, and one normal distribution would
#' take all of that for outliers. So a regression's `"auto"` goes on to estimate the *shape* of the
#' residuals, and gives back the weight of rows that the shape explains.
#'
#' * The spread may vary smoothly with the fitted value and the predictors, and there is one skew
#'   parameter. Tails are still normal, so heavy symmetric ones are trimmed.
#' * For counts, it is the overdispersion that may vary.
#' * A response that about a quarter of the rows share, or zero counts in a seventh, is part of the
#'   outcome and keeps its weight. Below about half that share, a value such as a code of 999 is
#'   judged like any other.
#' * In a mixed model, the groups' effects may be skewed too.
#'
#' The shape counts only as far as it describes the data better than outliers would. It decides the
#' weights alone: the coefficients are those of your model, and on data without errors they are the
#' ordinary fit's, or nearly. The price is that some errors in the long tail pass for honest values,
#' above all when they lie together in one arm. `owl_control(shape = FALSE)` turns the shape off.
#'
#' @section `"curvature"`:
#' The paper's rule: the point of a grid where the minimum of okl bends most as
#' a function of `eps`. It does not choose 0, and it overshoots when outliers
#' are near the rest.
#'
#' @section Discrete data:
#' At a given radius, identically distributed discrete rows are judged by their probability
#' over their relative frequency (the paper's finite-space estimator). Once the model
#' lies inside the ball, the objective is nearly flat, and iterating would drift
#' to the ball's edge. The fit then uses the smallest radius that the model
#' needs, which is usually 0 on clean data, and keeps the radius asked for in
#' `$eps_requested`.
#'
#' @section What a fit records:
#' `$eps` is the radius used, and `$eps_rule` the rule that ran (`"fixed"`, `"auto"` or
#' `"curvature"`). `$tuning` has the radii that the rule tried. For `"auto"` they are those of
#' its starts, each with the `excess`, the mass that was lost in the end; for `"curvature"`,
#' those of the grid, each with its `curvature`.
#'
#' A regression's `$shape` is `NULL` if no weight was given back. Otherwise it is a list, as is that
#' of each of a mixed model's `$groupings`. With `distance = "tv"`, the shape only helps to choose
#' the radius, and is not recorded.
#' * `restored`: the share of the mass that came back.
#' * `evidence`: how far the shape counts, from 0 to 1.
#' * `spread`: the slopes of the log standard deviation, or for counts of the log overdispersion, in
#'   the normal scores of the ranks of the fitted value and of the predictors.
#' * `skew`: from -1 to 1. At 0 there is none, and at 1 the right tail is like a lognormal's.
#' * `pile`: the response that many rows share, or `NULL`.
#'
#' @name owl_eps
#' @seealso [owl_path()] to see how the estimates depend on the radius.
#' @examples
#' phones <- data.frame(MASS::phones)
#' fit <- owl_lm(calls ~ year, phones)
#' fit$eps
#' coef(fit)
#' coef(update(fit, eps = 0.3))
#' coef(update(fit, eps = 0.3, distance = "contamination"))
#' update(fit, eps = "curvature")$eps
#'
#' # Older chicks vary more, and are no outliers.
#' chicks <- owl_lm(weight ~ Time + Diet, ChickWeight)
#' chicks$shape
#' c(chicks$eps, update(chicks, control = owl_control(shape = FALSE))$eps)
NULL
