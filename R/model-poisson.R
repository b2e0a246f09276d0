#' @section Poisson:
#' * Regression: `poisson`, with the links log, identity and sqrt.
#' * Distribution: `"poisson"` (`lambda`).
#' * Mixture: `"poisson"`, whose columns are independent within a component.
#' @name owl_likelihoods
NULL

regression_likelihoods$poisson <- new_regression_likelihood(
  "poisson", c("log", "identity", "sqrt"),
  first_means = function(y, prior, link) y + 0.1, valid = function(y) y >= 0, rule = "0 or more",
  counts = TRUE, edges = 0, formulas = "zi", mixed_links = "log",
  variants = list(distributional = function() distributional_counts()),
  overdispersed = "`family = \"negbin\"` would describe such counts better",
  absorbing = list(link = "log", guess = function(y, unit) log(y + unit / 2), phi = 1),
  tail = count_tail(function(fit, counts, prior, ...) {
    stats::ppois(counts, fit$fitted.values * prior, ...)
  }),
  draw = function(means, prior, scale) stats::rpois(length(means), means * prior) / prior
)

distributions$poisson <- new_distribution(
  "pois", function(theta, size) c(lambda = theta),
  discrete = TRUE
)

component_families$poisson <- new_component_family(
  "Poisson",
  draw = function(means, covariance) stats::rpois(length(means), means),
  density = function(value, means, variances) stats::dpois(value, means),
  valid = is_count, rule = "a count",
  # Exact for a mean of 0 or a large one, and within 0.2 between.
  entropy = function(means) log1p(2 * pi * exp(1) * means) / 2
)
