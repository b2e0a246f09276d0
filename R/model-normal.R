#' @section Normal:
#' * Regression: `gaussian`, with the links identity (the same fit as [owl_lm()]), log and inverse.
#' * Distributions: `"normal"` (`mean`, `sd`), and `"lognormal"` or `"log-normal"` (`meanlog`,
#'   `sdlog`).
#' * Mixture: `"gaussian"`.
#' @name owl_likelihoods
NULL

normal_regression <- function(sigma_raw, ...) {
  new_regression_likelihood(
    "gaussian", c("identity", "log", "inverse"),
    first_means = function(y, prior, link) {
      replace(y, if (link == "log") y <= 0 else y == 0, typical_size(y) / 10)
    },
    scale = function(phi, totals, family) {
      list(sigma = sigma_raw(phi) * sqrt(totals$factor), sigma_raw = sigma_raw(phi))
    },
    describe = function(fit) paste("Residual standard deviation:", format(fit$sigma, digits = 4L)),
    draw = function(means, prior, scale) {
      stats::rnorm(length(means), means, scale$sigma / sqrt(prior))
    },
    tail = function(fit, lower) {
      scores <- fit$residuals * sqrt(row_precisions(fit) %||% 1) / fit$sigma
      matrix(stats::pnorm(scores, lower.tail = lower, log.p = TRUE), length(scores), 2L)
    },
    step = function(rows, counts) rounding_step(rows$y, rows$copies) * sqrt(typical_prior(rows)),
    needs = "squares", normal_errors = TRUE, formulas = "disp", dispersion = "standard deviation",
    variants = list(distributional = distributional_normal, nonlinear = nonlinear_normal), ...
  )
}

normal_rounding <- function(rows) 1e-22 * typical_size(rows$y, rows$copies)^2

normal_spec <- function(rows, ...) glm_spec(rows, ..., rounding = normal_rounding(rows))

# The standard deviation of normal values, from their median absolute deviation.
typical_spread <- function(values, copies) {
  typical_size(values - mass_median(values, copies), copies) / stats::qnorm(0.75)
}

distributional_normal <- function() {
  distributional(
    "distributional gaussian",
    guess = function(rows, first) {
      c(disp = log(typical_spread(rows$y, rows$copies) * sqrt(typical_prior(rows))))
    },
    slope = 1, rounding = normal_rounding
  )
}

nonlinear_normal <- function() {
  changes <- regression_likelihoods$gaussian[c("core", "spec", "scale", "absorbing", "linear")]
  c(changes, parameter = "sigma")
}

# The core's linear model takes the rows less their offsets, times their root weights. The shaped
# reference takes them as given.
linear_spec <- function(rows, shared, likelihood) {
  y <- if (is.null(rows$offset)) rows$y else rows$y - rows$offset
  # The level only saves digits, so any value near the middle will do.
  sample <- spaced_rows(length(y), copies = rows$copies)
  level <- shared[["level"]] %||%
    if (length(shared$basis$intercept) > 0L) needed_centre(y[sample]) else 0
  if (level != 0) y <- y - level
  roots <- if (!is.null(rows$prior)) sqrt(rows$prior)
  y <- times_mass(y, roots)
  rounding <- if (level == 0) 0 else abs(level) * sqrt(typical_prior(rows)) * .Machine$double.eps
  list(
    x = times_mass(rows$x, roots), y = y, level = level, roots = roots,
    given_x = rows$x, given_y = rows$y, given_offset = rows$offset,
    step = shared[["step"]] %||% likelihood$step(rows, likelihood$counts),
    resolution = shared$resolution %||%
      max(1e-12 * rough_size(y, rows$copies), 2 * rounding, 1e-300)
  )
}

regression_likelihoods$linear <- normal_regression(
  sigma_raw = exp, core = "linear regression", spec = linear_spec, parameter = "sigma",
  matches = function(family) family$family == "gaussian" && family$link == "identity",
  absorbing = list(link = "identity", guess = function(y, unit) y, phi = 1 / 2), linear = TRUE
)

regression_likelihoods$gaussian <- normal_regression(
  sigma_raw = function(phi) exp(phi / 2), parameter = "dispersion", spec = normal_spec
)

distributions$normal <- new_distribution(
  "norm", function(theta, size) c(mean = theta[1L], sd = theta[2L]),
  valid = is.finite, rule = "finite", step = rounding_step, normal_errors = TRUE
)

distributions$lognormal <- new_distribution(
  "lnorm", function(theta, size) c(meanlog = theta[1L], sdlog = theta[2L]),
  valid = is_positive, rule = "above 0", resolution = log_resolution, aliases = "log-normal"
)

component_families$gaussian <- new_component_family(
  "Gaussian",
  draw = function(means, covariance) {
    means + matrix(stats::rnorm(length(means)), ncol = ncol(means)) %*% chol(covariance)
  },
  density = function(value, means, variances) stats::dnorm(value, means, sqrt(variances)),
  normal = TRUE
)
