#' @section Gamma:
#' * Regression: `Gamma`, with the links inverse, log and identity.
#' * Distributions: `"gamma"` (`shape`, `rate`) and `"exponential"` (`rate`).
#' @name owl_likelihoods
NULL

# At eps = 0 this is summary.glm()'s Pearson estimate. Otherwise it starts from
# deviances, whose law is near enough to chi-square to allow for the trimming.
gamma_scale <- function(phi, totals, family) {
  dispersion <- if (totals$eps == 0) totals$pearson else gamma_dispersion(exp(phi) * totals$factor)
  list(sigma = sqrt(dispersion), sigma_raw = exp(phi / 2))
}

# The dispersion at which a row's expected deviance is the one given.
gamma_dispersion <- function(deviance) {
  if (deviance < 1e-6) {
    return(deviance)
  }
  gap <- function(dispersion) -2 * (log(dispersion) + digamma(1 / dispersion)) - deviance
  stats::uniroot(gap, deviance * c(0.49, 1.01), tol = 1e-10 * deviance)$root
}

regression_likelihoods$gamma <- new_regression_likelihood(
  "Gamma", c("inverse", "log", "identity"),
  first_means = function(y, prior, link) y, valid = is_positive, rule = "above 0",
  mixed_links = c("inverse", "log"),
  scale = gamma_scale, needs = c("squares", "pearson"), parameter = "dispersion",
  describe = describe_dispersion, formulas = "disp", dispersion = "shape",
  variants = list(distributional = function() {
    distributional(
      "distributional gamma",
      guess = function(rows, first) {
        c(disp = -2 * log(typical_spread(log(rows$y), rows$copies)) - log(typical_prior(rows)))
      },
      slope = -1 / 2, needs = "squares"
    )
  }),
  step = function(rows, counts) relative_step(rows$y, rows$copies) * sqrt(typical_prior(rows)),
  tail = function(fit, lower) {
    shapes <- (row_precisions(fit) %||% 1) / fit$sigma^2
    matrix(
      stats::pgamma(fit$y / fit$fitted.values, shapes, shapes, lower.tail = lower, log.p = TRUE),
      length(fit$y), 2L
    )
  },
  draw = function(means, prior, scale) {
    shapes <- prior / scale$sigma^2
    stats::rgamma(length(means), shapes, shapes / means)
  }
)

distributions$gamma <- new_distribution(
  "gamma", function(theta, size) c(shape = theta[2L]^-2, rate = theta[2L]^-2 / theta[1L]),
  valid = is_positive, rule = "above 0", resolution = function(x) 1e-7
)

distributions$exponential <- new_distribution(
  "exp", function(theta, size) c(rate = 1 / theta),
  valid = function(x) x >= 0, rule = "0 or more", known_scale = TRUE
)
