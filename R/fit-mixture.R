#' Robust model-based clustering
#'
#' Fits a finite mixture by optimistically weighted likelihood. Rows that no
#' component explains lose their weight, so they neither bend the components nor
#' call for more of them. Every row still gets a `cluster`; `predict(fit, type = "trimmed")` gives
#' the distrusted rows the label 0.
#'
#' @section Choosing the model:
#' Given several values of `k` or forms of `covariance`, all are fitted at one common `eps`. With
#' `L` the weighted log-likelihood and `df` the number of free parameters:
#' * `"bic"` minimises `df * log(n) - 2 * L`, and `"aic"` minimises `2 * df - 2 * L`.
#' * `"integrated"` is BIC with a lower penalty for the components' own covariances. BIC charges for
#'   every entry of each, and so finds too few clusters in many dimensions. Here they are
#'   integrated out, under an inverse Wishart prior about the pooled covariance whose strength the
#'   data choose. Clusters of like shape then cost little more than their means. Of the models
#'   with two or more components that lie within half a standard error of the best, the one with
#'   the fewest is taken. A single component is taken only if it wins by a whole standard error.
#' * `"kneedle"` takes the `k` where `L` rises furthest above the straight line between its ends.
#'
#' Every candidate gets a short search, and those near the best get the full one. So the
#' criterion of a hopeless candidate may be a little higher than a fit of its own would give.
#'
#' With `eps = "auto"` or `"curvature"`, the fit chooses `k` at a radius of 0.1, then `eps`
#' for that `k`, then `k` at that `eps`, until they agree or three times. For `"auto"`, the
#' candidates are compared at a radius of 0.04 or more, so that a skewed cluster does not call for
#' more components. Candidates with a component that is fitted to tied values are set aside.
#'
#' @section The search:
#' The starts come from trimmed k-means and from hierarchical merging, on scaled, raw and
#' whitened columns, and from the fits with one component more or fewer. The best is then improved
#' by splitting and merging its components. If only one start led to the result, the starts are
#' drawn again, up to three times, and the summary says so if it is still only one. The order of the
#' rows has no effect. Nor has the seed, unless `starts` is given in [owl_control()]; refitting
#' with that and a few seeds shows how well the data determine the clustering.
#'
#' @section Degenerate components:
#' A component that shrinks onto a few rows makes the likelihood as high as one
#' likes. So no variance may fall below the pooled one over `max_ratio` of
#' [owl_control()], and a fit is `degenerate` if a component is empty, or is both small and tight:
#' * with an eighth of the pooled variance on average, or a hundredth in some direction, and a
#'   share of the rows up to `1.25 * eps`, as a clump of outliers has; or
#' * with a quarter of the pooled variance, within four pooled standard deviations of another
#'   mean, and a share up to `2 * eps`, which re-weighting can split off from the side of a cluster.
#'
#' A component with up to `2 * (ncol(x) + 1)` rows always counts as small, and `"auto"` takes `eps`
#' to be at least 0.08 here. A degenerate fit is chosen only when no other is left, with a warning.
#'
#' A real cluster with under a tenth of the rows may be taken for outliers when `k` is chosen. If
#' the distrusted rows lie together, give the next larger `k` and a small `eps`.
#'
#' @section Missing values:
#' With `missing = "em"`, each row is fitted, weighed and clustered on the values that it has, and
#' only empty rows are left out. This assumes that values are missing at random. `predict()` then
#' takes incomplete rows too. So that all rows compare, the log-likelihood of an incomplete row
#' includes what its missing values would typically add, and its distance is the one that would be
#' as rare in a complete row.
#'
#' Prefer `eps = "auto"` here. A numeric `eps` takes more from the complete rows, which alone show
#' how all the columns vary together. As it nears their share, the covariance shrinks and collapses.
#'
#' @param x A numeric vector, matrix or data frame, or a one-sided formula.
#' @param k Whole number of components, or a vector of them to choose from.
#' @param family String: `"gaussian"`; or `"bernoulli"` (0 or 1) or `"poisson"`
#'   (counts), whose columns are independent within a component.
#' @param covariance String, for Gaussian components: `"full"`, `"tied"` (one
#'   matrix for all), `"diagonal"` or `"spherical"`; or a vector of these to choose from.
#' @param assignment String: `"hard"` judges a row by its best component, mixing
#'   proportion included, as the paper does; `"soft"` judges it by the mixture's
#'   density, and suits clusters that overlap.
#' @param data A data frame for the variables of a formula.
#' @param criterion String: `"integrated"`, `"bic"`, `"aic"` or `"kneedle"`. `NULL` means the
#'   first with `eps = "auto"`, and else the paper's `"bic"`.
#' @param weights Numeric vector of frequencies or sampling weights, which may be a column
#'   of `data`; see [owl_prior_weights].
#' @param weight_type String: `"frequency"` or `"sampling"`. `NULL` means the first if the
#'   weights are whole numbers.
#' @param missing String: `"drop"` leaves out rows with missing values, with a warning, and `"em"`
#'   uses what they have.
#' @inheritParams owl_weights
#' @inheritParams owl_lm
#' @param eps The share of the data's mass that may move: a number in \[0, 1),
#'   `"auto"` or `"curvature"`. See [owl_eps].
#' @return A fit of class `owl_mixture`, with the
#'   [fields of every fit][owl_fit_methods] and
#' * `k`, the covariance's `form`, and `cluster`, each row's component;
#' * `proportions` and `means`, with a row per component, in order of
#'   falling proportion after re-weighting;
#' * for Gaussian components, `covariances`, an array with a slice per component.
#'   They describe the re-weighted data; times `inflation`, they allow for the
#'   trimming of clean rows;
#' * `selection`, a data frame with a row for each model tried; `knee` is the height
#'   that the kneedle rule uses, and `se` the standard error of the difference in `integrated` from
#'   the best model with several components;
#' * `times_found`, the number of starts that led to the fit;
#' * if rows had missing values, `completed`, the data with their expected values.
#' @seealso [predict.owl_mixture()], [plot.owl_fit()], [owl_outliers()]
#' @examples
#' fit <- owl_mixture(faithful, k = 1:4, eps = 0.02)
#' summary(fit)
#' owl_outliers(fit, threshold = 0.5)
#' plot(fit)
#'
#' owl_mixture(airquality[1:4], 1:3, covariance = c("full", "tied"), missing = "em")
#' @export
owl_mixture <- function(x, k, eps = "auto", family = "gaussian", covariance = "full",
                        assignment = "hard", data = NULL, control = owl_control(),
                        criterion = NULL, distance = NULL, kernel = NULL, weights = NULL,
                        weight_type = NULL, missing = c("drop", "em"), ...) {
  check_no_dots(...)
  check_supplied(missing(x), "x", "owl_mixture(faithful, k = 2)")
  check_supplied(missing(k), "k", "k = 2:9")
  k <- check_components(k)
  eps <- check_eps(eps)
  control <- check_control(control)
  forms <- check_forms(covariance)
  criterion <- check_criterion(criterion, k, forms, eps)
  gaps <- check_missing(missing)
  weights <- capture_weights(substitute(weights), weights, weight_type, data, parent.frame())
  points <- read_points(x, data, weights = weights, gaps = gaps)
  neighbourhood <- check_neighbourhood(distance, kernel, nrow(points$x), control, eps)
  check_unweighted(neighbourhood, weights)
  check_no_kernel(neighbourhood, points$x)
  order <- row_order(points$x)
  spec <- mixture_spec(points, k, family, forms, assignment, control, order)
  if (anyNA(points$x) && has_covariance(spec)) warn_sparse_columns(points$x, max(k), forms)
  spec <- with_gaps(spec, points, k[ceiling(length(k) / 2)], control, order)

  solvers <- if (!is.null(neighbourhood)) {
    neighbourhood_solvers(neighbourhood, points$x, control, spec$finite_space)
  }
  candidates <- Map(function(size, form) {
    own <- replace(spec, c("k", "covariance"), list(size, form))
    problem <- mixture_problem(points$x, own, control, points$mass, order = order)
    in_neighbourhood(problem, neighbourhood, solvers = solvers)
  }, rep(k, length(forms)), rep(forms, each = length(k)))
  fit_problem(
    candidates[[1L]], eps, match.call(), "owl_mixture",
    solve = function(...) {
      chosen <- select_components(candidates, eps, criterion)
      chosen$table$degenerate[chosen$table$chosen] <- chosen$solution$spurious
      solution <- c(chosen$solution, list(spec = chosen$problem$spec, selection = chosen$table))
      replace(solution, "theta", list(largest_first(solution$theta, solution$spec)))
    },
    fields = function(solution) {
      solution$spec <- predicting_gaps(solution$spec, solution$theta, gaps)
      c(mixture_fields(solution, points, control), criterion = criterion)
    },
    diagnose = warn_degenerate_components
  )
}

mixture_fields <- function(solution, points, control) {
  spec <- solution$spec
  rows <- mixture_rows(points$x, spec, solution$theta, control, wanted = c("cluster", "squares"))
  c(mixture_parameters(solution$theta, spec), points, list(
    k = spec$k, form = if (has_covariance(spec)) spec$covariance,
    times_found = solution$times_found,
    completed = completed_points(solution$theta, spec, points$x),
    cluster = stats::naresid(points$na.action, stats::setNames(rows$cluster, points$row_names)),
    inflation = if (has_covariance(spec)) mixture_inflation(solution, rows, spec),
    coefficients = mixture_estimates(solution$theta, spec), selection = solution$selection,
    spec = spec
  ))
}

mixture_state <- function(theta, spec, x, mass = NULL, eps = 0) {
  core_mixture_state(with_points(replace(spec, "finite_space", FALSE), x, mass), theta, eps)
}

completed_points <- function(theta, spec, x) {
  if (anyNA(x)) structure(mixture_state(theta, spec, x)$completed, dimnames = dimnames(x))
}

warn_degenerate_components <- function(fit) {
  spec <- fit$spec
  flaws <- if (spec$k > 1L) mixture_state(fit$theta, spec, fit$x, fit$mass, lost_share(fit))$flaws
  having <- function(flaw) enumerate(which(flaws == flaw))
  if (fit$status == "collapsed") {
    warn(
      "collapse", "The covariance collapsed: the rows that keep their weight are repeats, or ",
      "constant or collinear within ", if (spec$k > 1L) "every cluster" else "themselves",
      if (anyNA(fit$x)) ", or too few of them are complete",
      ".\nTry a smaller `eps`, or leave out columns with few distinct values."
    )
  } else if ("empty" %in% flaws) {
    warn(
      "small_component", "No start filled all ", spec$k, " components: component ",
      having("empty"), " is empty.\nTry a smaller `k`, or `assignment = \"soft\"`."
    )
  } else if ("small" %in% flaws) {
    warn(
      "small_component", "Every start ended with a small, very tight component, which may be a ",
      "clump of outliers or chance.\nTry a smaller `k` or a simpler `covariance`."
    )
  } else if ("bounded" %in% flaws) {
    warn(
      "bounded", "The variance of component ", having("bounded"), " is held at its lower bound: ",
      "its rows are nearly repeats, or constant in some direction.\n",
      "Try a smaller `eps`; if the cluster really is so tight, raise `max_ratio` in owl_control()."
    )
  }
}

#' @export
as_problem.owl_mixture <- function(fit, rows = NULL) {
  x <- fitted_points(fit, rows)
  control <- check_control(fit$control)
  problem <- mixture_problem(x, fit$spec, control, fitted_mass(fit, rows), fit$theta)
  in_neighbourhood(problem, fit$neighbourhood, x)
}

#' @export
row_details.owl_mixture <- function(fit) list(cluster = fit$cluster[fit$rows])
