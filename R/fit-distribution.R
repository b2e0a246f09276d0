#' Fit a distribution robustly
#'
#' Use this in place of [MASS::fitdistr()], with its parameter names, to fit a distribution to one
#' variable of which some values may be wrong. `eps = 0` is maximum likelihood. Choose a
#' distribution whose tails suit the honest values, since whatever it cannot explain is distrusted;
#' `plot(fit, "density")` shows how well it does.
#'
#' For a continuous distribution, an `eps` above the real contamination trims
#' clean tails, so the fitted spread is too small.
#' `"auto"` trims only far tails, and for the normal, [sigma()]
#' corrects for the trimming. At a numeric `eps`, discrete distributions fall back on the
#' radius that they need; see [owl_eps].
#'
#' @param x A numeric vector, or anything with one column that [owl_gaussian()] takes.
#' @param distribution String, in any case: see [owl_likelihoods] for the choices.
#' @param size Whole number of trials of the binomial. It may be left out for
#'   data of 0 and 1.
#' @inheritParams owl_mixture
#' @return A fit of class `owl_fitdistr`, with the
#'   [fields of every fit][owl_fit_methods], `distribution` and `estimate`, the
#'   same as `coef()`. [vcov()], [confint()] and [summary()] give its uncertainty.
#' @examples
#' # Newcomb's timings of light include two failed runs.
#' fit <- owl_fitdistr(MASS::newcomb, "normal")
#' fit
#' confint(fit)
#' owl_outliers(fit)
#' @export
owl_fitdistr <- function(x, distribution, eps = "auto", control = owl_control(), size = NULL,
                         data = NULL, distance = NULL, kernel = NULL, weights = NULL,
                         weight_type = NULL, ...) {
  check_no_dots(...)
  check_supplied(missing(x), "x", "owl_fitdistr(precip, \"gamma\")")
  check_supplied(missing(distribution), "distribution", "owl_fitdistr(x, \"normal\")")
  eps <- check_eps(eps)
  control <- check_control(control)
  weights <- capture_weights(substitute(weights), weights, weight_type, data, parent.frame())
  points <- read_points(x, data, weights = weights)
  spec <- distribution_spec(points, distribution, size)
  neighbourhood <- check_neighbourhood(distance, kernel, nrow(points$x), control, eps)
  check_unweighted(neighbourhood, weights)
  problem <- in_neighbourhood(
    distribution_problem(points$x, spec, control, points$mass), neighbourhood, points$x
  )
  fit_problem(
    problem, eps, match.call(), "owl_fitdistr",
    fields = function(solution) {
      estimate <- problem$estimates(solution)
      c(points, list(
        coefficients = estimate, estimate = estimate, distribution = spec$name, spec = spec
      ))
    },
    diagnose = warn_collapsed_spread
  )
}

warn_collapsed_spread <- function(fit) {
  if (fit$status == "collapsed") {
    warn(
      "collapse", "The spread collapsed to 0: the values that keep their weight, ",
      percent(mass_mean(fit$weights > 0.05, fit$mass)), " of all, are constant.\n",
      "Try a smaller `eps`, or a discrete distribution."
    )
  }
}

distribution_problem <- function(x, spec, control, mass) {
  n <- mass_total(length(x), mass)
  plain <- function(data) with_values(replace(spec, "finite_space", FALSE), data)
  new_problem(
    length(x), with_values(spec, x, mass),
    estimates = function(solution) distribution_estimates(solution$theta, spec),
    excess = function(solution) {
      model <- list(
        fit = function(data, weights) core_fit(plain(data), solution$theta, weights),
        loglik = function(theta, data) row_loglik(plain(data), theta),
        simulate = function(theta, data) call_distribution("r", reference_size(n), theta, spec) + 0
      )
      simulated_excess(solution, model, x, control)
    },
    control = control, frequencies = if (spec$finite_space) function() core_row_counts(x, mass),
    max_eps = floor((n - 1) / 2) / n
  )
}

#' @export
as_problem.owl_fitdistr <- function(fit, rows = NULL) {
  x <- fitted_points(fit, rows)
  problem <- distribution_problem(x, fit$spec, check_control(fit$control), fitted_mass(fit, rows))
  in_neighbourhood(problem, fit$neighbourhood, x)
}

#' @export
fit_block.owl_fitdistr <- function(fit) {
  spec <- c(with_values(fit$spec, fit$x, fit$mass), weight_type = fit$weight_type)
  list(spec = spec, x = matrix(1, nrow(fit$x)))
}

#' @export
row_details.owl_fitdistr <- function(fit) list(observed = fit$x[, 1L])

#' @export
sigma.owl_fitdistr <- function(object, ...) {
  check_dots(...)
  if (!likelihood_of(object)$normal_errors) {
    abort(
      "unsupported", "sigma() needs a normal fit, not a ", object$distribution, " one.\nUse coef()."
    )
  }
  squares <- row_squares(with_values(object$spec, object$x), object$theta)
  factor <- variance_factor(squares, lost_share(object), spent = 1L, counts = object$mass)
  raw <- object$theta[2L]
  if (object$status == "collapsed") 0 else raw * sqrt(factor)
}

#' @export
fit_title.owl_fitdistr <- function(fit) {
  paste("Optimistically weighted", fit$distribution, "distribution")
}
