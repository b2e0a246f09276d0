#' Robust model-based clustering
#'
#' Fits a finite mixture by optimistically weighted likelihood. Rows that no
#' component explains lose their weight, so they neither bend the components nor
#' call for more of them. Every row still gets a cluster; to mark the outliers, use
#' `replace(fit$cluster, weights(fit) < 0.5, NA)`.
#'
#' @section Choosing the number of components:
#' Given several values of `k`, all are fitted at one common `eps`. With `L` the
#' weighted log-likelihood and `df` the number of free parameters, `"bic"`
#' minimises `df * log(n) - 2 * L`, `"aic"` minimises `2 * df - 2 * L`, and
#' `"kneedle"` takes the `k` where `L` rises furthest above the chord between its
#' ends. When `eps` is a rule, the fit chooses `k` at a radius of 0.1, then `eps`
#' for that `k`, then `k` at that `eps`, until they agree or three times. For `"auto"`, the
#' candidates are compared in total variation at a radius of 0.04 or more, so that a skewed
#' cluster does not call for more components, and those that rest on tied values are set aside.
#'
#' @section Small, tight components:
#' A component that shrinks onto a few rows makes the likelihood as high as one
#' likes. So no variance may fall below the pooled one over `max_ratio` of
#' [owl_control()]. A start is also set aside if it ends with an empty component,
#' * a clump: a component with an eighth of the pooled variance on average, or a
#'   hundredth in some direction, and a share of the rows up to `1.25 * eps`; or
#' * a sliver, which re-weighting can carve from a cluster's side: a quarter of
#'   the pooled variance, within four pooled standard deviations of another mean,
#'   and a share up to `2 * eps`.
#'
#' If all starts end so, that `k` is marked `degenerate` and is chosen only when
#' no other is left, with a warning.
#'
#' A real cluster with less than a share `eps` of the rows may be taken for
#' outliers.
#'
#' @param x A numeric vector, matrix or data frame, or a one-sided formula. Rows
#'   with missing values are left out with a warning.
#' @param k Whole number of components, or a vector of them to choose from.
#' @param family String: `"gaussian"`; or `"bernoulli"` (0 or 1) or `"poisson"`
#'   (counts), whose columns are independent within a component.
#' @param covariance String, for Gaussian components: `"full"`, `"tied"` (one
#'   matrix for all), `"diagonal"` or `"spherical"`.
#' @param assignment String: `"hard"` judges a row by its best component, mixing
#'   proportion included, as the paper does; `"soft"` judges it by the mixture's
#'   density, and suits clusters that overlap.
#' @param data A data frame for the variables of a formula.
#' @param criterion String: `"bic"`, `"aic"` or `"kneedle"`.
#' @param weights Numeric vector of frequencies or sampling weights, which may be a column
#'   of `data`; see [owl_prior_weights].
#' @param weight_type String: `"frequency"` or `"sampling"`. `NULL` means the first if the
#'   weights are whole numbers.
#' @inheritParams owl_weights
#' @inheritParams owl_lm
#' @param eps The share of the data's mass that may move: a number in \[0, 1),
#'   `"auto"` or `"curvature"`. See [owl_eps].
#' @return A fit of class `owl_mixture`, with the
#'   [fields of every fit][owl_fit_methods] and
#' * `k`, and `cluster`, each row's component;
#' * `proportions` and `means`, with a row per component, in order of
#'   falling proportion after re-weighting;
#' * for Gaussian components, `covariances`, an array with a slice per component.
#'   They describe the re-weighted data; times `inflation`, they allow for the
#'   trimming of clean rows;
#' * `selection`, a data frame with a row for each `k` tried; `knee` is the height
#'   above the chord that the kneedle rule uses.
#' @seealso [predict.owl_mixture()], [plot.owl_fit()], [owl_outliers()]
#' @examples
#' fit <- owl_mixture(faithful, k = 1:4, eps = 0.02)
#' summary(fit)
#' owl_outliers(fit, threshold = 0.5)
#' plot(fit)
#' @export
owl_mixture <- function(x, k, eps = "auto", family = "gaussian", covariance = "full",
                        assignment = "hard", data = NULL, control = owl_control(),
                        criterion = "bic", distance = NULL, kernel = NULL, weights = NULL,
                        weight_type = NULL, ...) {
  check_no_dots(...)
  check_supplied(missing(x), "x", "owl_mixture(faithful, k = 2)")
  check_supplied(missing(k), "k", "k = 2:9")
  k <- check_components(k)
  eps <- check_eps(eps)
  control <- check_control(control)
  criterion <- check_criterion(criterion, k)
  weights <- capture_weights(substitute(weights), weights, weight_type, data, parent.frame())
  points <- read_points(x, data, weights = weights)
  neighbourhood <- check_neighbourhood(distance, kernel, nrow(points$x), control, eps)
  check_unweighted(neighbourhood, weights)
  spec <- mixture_spec(points, k, family, covariance, assignment, control)

  solvers <- if (!is.null(neighbourhood)) {
    neighbourhood_solvers(neighbourhood, points$x, control, spec$finite_space)
  }
  candidates <- lapply(k, function(size) {
    problem <- mixture_problem(points$x, replace(spec, "k", size), control, points$mass)
    in_neighbourhood(problem, neighbourhood, solvers = solvers)
  })
  fit_problem(
    candidates[[1L]], eps, match.call(), "owl_mixture",
    solve = function(...) {
      chosen <- select_components(candidates, eps, criterion)
      chosen$table$degenerate[chosen$table$chosen] <- chosen$solution$spurious
      solution <- c(chosen$solution, list(spec = chosen$problem$spec, selection = chosen$table))
      replace(solution, "theta", list(largest_first(solution$theta, solution$spec)))
    },
    fields = function(solution) c(mixture_fields(solution, points, control), criterion = criterion),
    diagnose = warn_degenerate_components
  )
}

check_components <- function(k) {
  if (!is.numeric(k) || length(k) == 0L || anyNA(k) || any(k < 1 | k > 1000 | k != round(k))) {
    abort_argument("k", "one or more whole numbers from 1 to 1000", k)
  }
  sort(unique(as.integer(k)))
}

mixture_fields <- function(solution, points, control) {
  spec <- solution$spec
  rows <- mixture_rows(points$x, spec, solution$theta, control, wanted = c("cluster", "squares"))
  c(mixture_parameters(solution$theta, spec), points, list(
    k = spec$k,
    cluster = stats::naresid(points$na.action, stats::setNames(rows$cluster, points$row_names)),
    inflation = if (has_covariance(spec)) mixture_inflation(solution, rows, spec),
    coefficients = mixture_estimates(solution$theta, spec), selection = solution$selection,
    spec = spec
  ))
}

warn_degenerate_components <- function(fit) {
  spec <- fit$spec
  parameters <- mixture_parameters(fit$theta, spec)
  if (fit$status == "collapsed") {
    warn(
      "collapse", "The covariance collapsed: the rows that keep their weight are repeats, or ",
      "constant or collinear within ", if (spec$k > 1L) "every cluster" else "themselves",
      ".\nTry a smaller `eps`, or leave out columns with few distinct values."
    )
  } else if (any(empty <- parameters$proportions * nobs(fit) < 1e-6)) {
    warn(
      "small_component", "No start filled all ", spec$k, " components: component ",
      enumerate(which(empty)), " is empty.\nTry a smaller `k`, or `assignment = \"soft\"`."
    )
  } else if (any(fit$selection$degenerate & fit$selection$chosen)) {
    warn(
      "small_component", "Every start ended with a small, very tight component, which may be a ",
      "clump of outliers or chance.\nTry a smaller `k` or a simpler `covariance`."
    )
  } else if (length(bounded <- bounded_components(parameters, spec)) > 0L) {
    warn(
      "bounded", "The variance of component ", enumerate(bounded), " is held at its lower bound: ",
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
