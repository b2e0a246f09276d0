#' Robust model-based clustering
#'
#' Use this in place of `mclust::Mclust()` or [kmeans()] when some rows may belong to no cluster.
#' Rows that no component of the mixture explains lose their weight, so they neither bend the
#' components nor call for more of them. Every row still gets a `cluster`;
#' `predict(fit, type = "trimmed")` gives the distrusted rows the label 0.
#'
#' Give `k` if you know it, and otherwise a range such as `1:9`. The other defaults suit numeric
#' columns, also when they are rounded or are ratings.
#'
#' @section The default model:
#' With `eps = "auto"`, Gaussian components have `"shrunk"` covariances and `"soft"` assignment. A
#' numeric `eps` and `"curvature"` give the paper's model, with `"full"` covariances and `"hard"`
#' assignment.
#'
#' The `"shrunk"` form draws the components' covariances towards a common one, as far as the data
#' allow. Small or like clusters get nearly the same covariance, and large ones that clearly differ
#' keep nearly their own. It has found known classes in real data better than the other forms, and
#' better than a choice among them; see `vignette("evidence")`. If you want each cluster's own
#' covariance as an estimate, give `covariance = "full"`.
#'
#' @section Rounded values, ratings and piles:
#' With `eps = "auto"`, a value that several rows share stands for an interval about it: the step of
#' a rating, or for a pile at a floor or a ceiling, as much as the rows beside it suggest. The
#' covariances include the variance of those intervals. So a tight cluster of ties is an ordinary
#' cluster, unless it is small enough to be a clump of outliers. A large pile often becomes a
#' cluster of its own; if it is only a limit of detection, read it together with its neighbour.
#' Replace codes for missing values, such as 999, by `NA` first.
#'
#' @section Choosing the model:
#' Given several values of `k` or forms of `covariance`, a `criterion` chooses among them.
#' * Keep `"integrated"` for real data. Like mclust's ICL it prefers well-separated clusters, and it
#'   leaves a skewed one whole.
#' * Use `"bic"` if your clusters are close to normal and you expect many. It is
#'   `df * log(n) - 2 * L`, where `L` is the weighted log-likelihood and `df` the number of free
#'   parameters, with shrunk covariances counted as full ones. `"aic"` is `2 * df - 2 * L`.
#' * `"kneedle"` takes the elbow of `L`, where it rises furthest above the line between its ends.
#'
#' The first three are minimised, so their sign is the opposite of mclust's. All candidates are
#' compared at one `eps`. Under `"auto"` that is 0.04 or more, and the winner is then fitted at its
#' own, so the `bic` in `selection` and `glance()` compares only candidates of one call. A hopeless
#' candidate gets a short search, and its criterion may be a little high.
#'
#' Read [summary()][summary.owl_mixture] before you rely on the result. It gives each cluster's
#' stability under resampling, and the values of `k` that fit about as well. A real cluster with
#' under a tenth of the rows may be taken for outliers when `k` is chosen. If the distrusted rows
#' lie together, give the next larger `k`. `vignette("method")` has the equations and the search.
#'
#' The order of the rows has no effect. Nor has the seed, unless `starts` is given in
#' [owl_control()]; refitting with that and a few seeds shows how well the data determine the
#' clustering.
#'
#' @section Degenerate components:
#' With a covariance of its own, a component that shrinks onto a few rows makes the likelihood as
#' high as one likes. The `"shrunk"` and `"tied"` forms prevent that. A fit is `degenerate` if a
#' component is empty, or if its rows are far tighter than the rest and about few enough for `eps`
#' to remove, as a clump of outliers is. No variance may fall below the pooled one over `max_ratio`
#' of [owl_control()]. The `"integrated"` criterion also sets aside a fit in which one component's
#' mean belongs to another, since those two are one cluster with heavy tails. A degenerate fit is
#' chosen only when no other is left. If you are warned of one, try a smaller `k`, or `covariance =
#' "shrunk"` in place of `"full"`.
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
#' @param covariance String, for Gaussian components: `"shrunk"`, `"full"`, `"tied"` (one
#'   matrix for all), `"diagonal"` or `"spherical"`; or a vector of these to choose from. `NULL`
#'   means the first with `eps = "auto"`, and else `"full"`.
#' @param assignment String: `"hard"` judges a row by its best component, mixing
#'   proportion included, as the paper does; `"soft"` judges it by the mixture's
#'   density, and suits clusters that overlap. `NULL` means `"soft"` for Gaussian components with
#'   `eps = "auto"`, and else `"hard"`.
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
#' @param eps The largest share of the rows' total weight that may be taken from those that fit
#'   badly, also called the radius. It is a number in \[0, 1), where 0 gives the ordinary fit, or
#'   `"auto"` or `"curvature"` to let the data choose. See [owl_eps].
#' @return A fit of class `owl_mixture`, with the
#'   [fields of every fit][owl_fit_methods] and
#' * `k`, the covariance's `form`, and `cluster`, each row's component;
#' * `proportions` and `means`, with a row per component, in order of
#'   falling proportion after re-weighting;
#' * for Gaussian components, `covariances`, an array with a slice per component.
#'   They describe the re-weighted data; times `inflation`, they allow for the
#'   trimming of clean rows;
#' * `selection`, a data frame with a row for each model tried: its weighted `loglik`, its `df`,
#'   each criterion, with `knee` for the kneedle rule, and `se`, the standard error of the
#'   criterion's difference from the chosen model's;
#' * `times_found`, the number of starts that led to the fit;
#' * if rows had missing values, `completed`, the data with their expected values.
#' @seealso [summary.owl_mixture()], [predict.owl_mixture()], [plot.owl_fit()],
#'   [owl_outliers()]
#' @examples
#' summary(owl_mixture(iris[1:4], k = 1:5))
#'
#' fit <- owl_mixture(faithful, k = 1:4, eps = 0.02)
#' owl_outliers(fit, threshold = 0.5)
#' plot(fit)
#'
#' owl_mixture(airquality[1:4], 1:3, covariance = c("full", "tied"), missing = "em")
#' @export
owl_mixture <- function(x, k, eps = "auto", family = "gaussian", covariance = NULL,
                        assignment = NULL, data = NULL, control = owl_control(),
                        criterion = NULL, distance = NULL, kernel = NULL, weights = NULL,
                        weight_type = NULL, missing = c("drop", "em"), ...) {
  check_no_dots(...)
  check_supplied(missing(x), "x", "owl_mixture(faithful, k = 2)")
  check_supplied(missing(k), "k", "k = 2:9")
  k <- check_components(k)
  eps <- check_eps(eps)
  control <- check_control(control)
  family <- check_choice(family, "family", union("gaussian", names(component_families)))
  # A numeric `eps` and "curvature" give the paper's estimator, with its defaults.
  regularised <- identical(eps, "auto") && component_families[[family]]$normal
  forms <- check_forms(covariance %||% if (regularised) "shrunk" else "full")
  assignment <- assignment %||% if (regularised) "soft" else "hard"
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
  if (regularised) {
    spec <- c(spec, list(ties = find_ties(points$x, row_copies(points)), soft_distances = TRUE))
  }
  spec <- with_gaps(spec, points, k[ceiling(length(k) / 2)], control, order)

  solvers <- if (!is.null(neighbourhood)) {
    neighbourhood_solvers(neighbourhood, points$x, control, spec$finite_space)
  }
  variances <- tie_variances(points$x, spec[["ties"]])
  candidates <- Map(function(size, form) {
    own <- replace(spec, c("k", "covariance"), list(size, form))
    problem <- mixture_problem(points$x, own, control, points$mass, NULL, order, variances)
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
  rows <- mixture_rows(
    points$x, without_ties(spec), solution$theta, control,
    wanted = c("cluster", "squares")
  )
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
