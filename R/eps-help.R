#' Choosing the radius
#'
#' `eps` is the share of the data's mass that a fit may move: the
#' total-variation radius. `eps = 0` is ordinary maximum likelihood. A radius
#' below the share of gross outliers leaves some of them in the fit, and one
#' far above it costs precision. The weightings within that radius are *the ball*,
#' and a fit minimises *okl*, the optimistic Kullback-Leibler divergence, over it.
#'
#' @section `"auto"`:
#' The default fits at a large radius, and counts the rows that are more
#' surprising than the fitted model itself expects. If the count beyond some cut
#' is more than chance allows, the share of rows beyond that cut becomes `eps`.
#' It then refits and repeats until the share settles; if it cycles, the largest
#' share of the cycle is taken. On clean data it usually
#' ends at 0. With few rows per parameter it asks for stronger evidence, because
#' small clean samples often have a tight core and a few rows apart.
#'
#' Rounded values are spread over their rounding interval before they are counted.
#' A numeric `eps` has no such guard: on a coarse scale, such as whole-number
#' scores, it pulls the fit towards the most common values.
#'
#' Each refit starts from the one before. So when the objective has several
#' minima, `"auto"` stays with the one that the bulk of the data supports, while a
#' numeric `eps` gives the one of lowest okl.
#'
#' It searches up to `max_eps` of [owl_control()], and stays below any radius at
#' which the fit collapses. If that is not enough, it warns that the model
#' describes the data poorly. An [owl_model()] without a simulator uses
#' `"curvature"`.
#'
#' @section `"curvature"`:
#' The paper's rule: the point of a grid where the minimum of okl bends most as
#' a function of `eps`. It does not choose 0, and it overshoots when outliers
#' are near the rest.
#'
#' @section Discrete data:
#' Identically distributed discrete rows are judged by their probability over
#' their relative frequency (the paper's finite-space estimator). Once the model
#' lies inside the ball, the objective is nearly flat, and iterating would drift
#' to the ball's edge. The fit then uses the smallest radius that the model
#' needs, which is usually 0 on clean data, and keeps the radius asked for in
#' `$eps_requested`.
#'
#' @section What a fit records:
#' `$eps` is the radius used, `$eps_rule` the rule that ran (`"fixed"`,
#' `"auto"` or `"curvature"`), and `$tuning` the radii that the rule tried, each with
#' the `excess` or the `curvature` found there.
#'
#' @name owl_eps
#' @seealso [owl_path()] to see how the estimates depend on the radius.
#' @examples
#' phones <- data.frame(MASS::phones)
#' fit <- owl_lm(calls ~ year, phones)
#' fit$eps
#' fit$tuning
#' update(fit, eps = "curvature")$eps
NULL
