#' Robust mean and covariance
#'
#' Fits one multivariate normal distribution by optimistically weighted
#' likelihood. `eps = 0` gives the answer of [cov.wt()].
#'
#' At a large numeric `eps` with many columns, the mass that is gained falls on a few central
#' rows, and the estimates get noisy. `"auto"` and `distance = "contamination"` spread it
#' evenly, and are then more precise.
#'
#' @inheritParams owl_mixture
#' @return A fit of class `owl_gaussian`, which `princomp(covmat = )` and
#'   `factanal(covmat = )` accept. It has the
#'   [fields of every fit][owl_fit_methods] and
#' * `center` and `n.obs`;
#' * `cov`, rescaled for the trimming of clean rows, and so consistent for normal
#'   data at any sufficient radius; and `cov_raw`, that of the re-weighted data;
#' * `distances`, each row's robust Mahalanobis distance (not squared) under `cov`.
#' @examples
#' fit <- owl_gaussian(log(MASS::Animals))
#' fit
#' owl_outliers(fit)
#' princomp(covmat = fit)
#' predict(fit, data.frame(body = 4, brain = c(5, 0)))
#' @export
owl_gaussian <- function(
  x, eps = "auto", data = NULL, control = owl_control(),
  distance = NULL, kernel = NULL, weights = NULL, weight_type = NULL, ...
) {
  check_no_dots(...)
  check_supplied(missing(x), "x", "owl_gaussian(stackloss)")
  eps <- check_eps(eps)
  control <- check_control(control)
  weights <- capture_weights(substitute(weights), weights, weight_type, data, parent.frame())
  points <- read_points(x, data, weights = weights)
  neighbourhood <- check_neighbourhood(distance, kernel, nrow(points$x), control, eps)
  check_unweighted(neighbourhood, weights)
  spec <- mixture_spec(points, 1L, "gaussian", "full", "hard", control)
  fit_problem(
    gaussian_problem(points$x, spec, control, neighbourhood, points$mass), eps, match.call(),
    "owl_gaussian",
    fields = function(solution) {
      moments <- gaussian_moments(solution, points$x, spec, control)
      distances <- stats::setNames(sqrt(moments$squares), points$row_names)
      c(points, list(
        center = moments$center, cov = moments$cov, cov_raw = moments$raw,
        n.obs = as_count(mass_total(nrow(points$x), row_copies(points))),
        distances = stats::naresid(points$na.action, distances),
        coefficients = gaussian_estimates(moments), spec = spec
      ))
    },
    diagnose = warn_degenerate_components
  )
}

# The normal model is the mixture of one component.
gaussian_problem <- function(x, spec, control, neighbourhood, mass) {
  problem <- mixture_problem(x, spec, control, mass)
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

#' @rdname owl_gaussian
#' @param object A fit from `owl_gaussian()`.
#' @param newdata As `x`, or `NULL` for the fitted rows.
#' @param type String: `"distance"`, the robust distance, or `"weight"`, the
#'   weight that the row would get.
#' @export
predict.owl_gaussian <- function(object, newdata = NULL, type = c("distance", "weight"), ...) {
  object <- check_fit(object, "object")
  if (is.null(newdata)) check_no_dots(...)
  check_lm_arguments("predict_points", ..., .idle = list(se.fit = FALSE, interval = "none"))
  type <- check_choice(type, "type", c("distance", "weight"))
  if (is.null(newdata) && type == "weight") {
    return(weights(object))
  }
  predict_points(object, newdata, function(x) {
    rows <- mixture_rows(x, object$spec, object$theta, object$control)
    switch(type,
      distance = sqrt(rows$squares * object$cov_raw[1L] / object$cov[1L]),
      weight = weight_at(object, x, rows$loglik)
    )
  })
}

#' @export
residuals.owl_gaussian <- function(object, type = "response", ...) {
  check_choice(type, "type", "response")
  stats::naresid(object$na.action, sweep(object$x, 2L, object$center))
}

#' @export
fit_title.owl_gaussian <- function(fit) "Optimistically weighted mean and covariance"

#' @export
print.owl_gaussian <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_heading(fit_title(x), x$call)
  print_estimates("Center", x$center, digits)
  print_columns("Covariance", utils::head(x$cov, 10L), digits)
  print_sentences(describe_fit(x))
  invisible(x)
}
