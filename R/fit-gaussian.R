#' Robust mean and covariance
#'
#' Use this for means, covariances and correlations that outliers do not distort, and to find rows
#' that are unusual in several columns at once. It fits one multivariate normal distribution, so
#' `eps = 0` gives the answer of [cov.wt()]. If the rows may form several clusters use
#' [owl_mixture()], since a second cluster would be taken for outliers here.
#'
#' With many columns, `"auto"` is much more precise than a large numeric `eps`; see [owl_eps].
#'
#' @inheritParams owl_mixture
#' @return A fit of class `owl_gaussian`, which `princomp(covmat = )` and
#'   `factanal(covmat = )` accept. It has the
#'   [fields of every fit][owl_fit_methods] and
#' * `center` and `n.obs`;
#' * `cov`, rescaled for the trimming of clean rows, and so consistent for normal
#'   data at any sufficient radius; and `cov_raw`, that of the re-weighted data;
#' * `distances`, each row's robust Mahalanobis distance (not squared) under `cov`;
#' * if rows had missing values, `completed`, the data with their expected values.
#'
#' `summary()` adds `sds` and the robust `correlation` matrix of the columns to the
#' [usual summary][summary.owl_fit].
#' @inheritSection owl_mixture Missing values
#' @examples
#' fit <- owl_gaussian(log(MASS::Animals))
#' summary(fit)
#' plot(fit)
#' owl_outliers(fit)
#' princomp(covmat = fit)
#' predict(fit, data.frame(body = 4, brain = c(5, 0)))
#' @export
owl_gaussian <- function(
  x, eps = "auto", data = NULL, control = owl_control(),
  distance = NULL, kernel = NULL, weights = NULL, weight_type = NULL,
  missing = c("drop", "em"), ...
) {
  check_no_dots(...)
  check_supplied(missing(x), "x", "owl_gaussian(stackloss)")
  eps <- check_eps(eps)
  control <- check_control(control)
  weights <- capture_weights(substitute(weights), weights, weight_type, data, parent.frame())
  gaps <- check_missing(missing)
  points <- read_points(x, data, weights = weights, gaps = gaps)
  neighbourhood <- check_neighbourhood(distance, kernel, nrow(points$x), control, eps)
  check_unweighted(neighbourhood, weights)
  check_no_kernel(neighbourhood, points$x)
  order <- row_order(points$x)
  spec <- mixture_spec(points, 1L, "gaussian", "full", "hard", control, order)
  spec <- with_gaps(spec, points, 1L, control, order)
  fit_problem(
    gaussian_problem(points$x, spec, control, neighbourhood, points$mass, order), eps,
    match.call(), "owl_gaussian",
    fields = function(solution) {
      moments <- gaussian_moments(solution, points$x, spec, control)
      distances <- stats::setNames(sqrt(moments$squares), points$row_names)
      c(points, list(
        center = moments$center, cov = moments$cov, cov_raw = moments$raw,
        n.obs = as_count(mass_total(nrow(points$x), row_copies(points))),
        distances = stats::naresid(points$na.action, distances),
        completed = completed_points(solution$theta, spec, points$x),
        coefficients = gaussian_estimates(moments),
        spec = predicting_gaps(spec, solution$theta, gaps)
      ))
    },
    diagnose = warn_degenerate_components
  )
}

# The normal model is the mixture of one component.
gaussian_problem <- function(x, spec, control, neighbourhood, mass, order = row_order(x)) {
  problem <- mixture_problem(x, spec, control, mass, order = order)
  problem$estimates <- function(solution) {
    gaussian_estimates(gaussian_moments(solution, x, spec, control))
  }
  in_neighbourhood(problem, neighbourhood, x)
}

#' @export
as_problem.owl_gaussian <- function(fit, rows = NULL) {
  gaussian_problem(
    fitted_points(fit, rows), fit$spec, check_control(fit$control), fit$neighbourhood,
    fitted_mass(fit, rows)
  )
}

gaussian_moments <- function(solution, x, spec, control) {
  parameters <- mixture_parameters(solution$theta, spec)
  raw <- covariance_of(parameters$covariances, 1L)
  squares <- mixture_rows(x, spec, solution$theta, control, wanted = "squares")$squares
  factor <- if (is_regular(solution)) {
    variance_factor(squares, lost_share(solution), ncol(x), 1L, solution[["mass"]])
  } else {
    1
  }
  list(
    center = stats::setNames(c(parameters$means), spec$columns), raw = raw, cov = raw * factor,
    squares = squares / factor
  )
}

gaussian_estimates <- function(moments) {
  values <- c(moments$center, sqrt(diag(moments$cov)))
  stats::setNames(
    values, paste0(rep(c("mean_", "sd_"), each = nrow(moments$cov)), names(moments$center))
  )
}

#' @export
row_details.owl_gaussian <- function(fit) list(distance = fit$distances[fit$rows])
