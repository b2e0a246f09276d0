# Each model's analytic derivatives, in the form that sandwich_rows() takes.

#' @param fit An `owl_fit`.
#' @param solution The fit itself, or another solution of its problem.
#' @return A list: `x`, `derivatives`, `excluded` rows, and optionally `finite_space`.
#' @noRd
model_derivatives <- function(fit, solution) UseMethod("model_derivatives")

#' @export
model_derivatives.owl_lm <- function(fit, solution) {
  working <- working_data(fit)
  list(
    x = working$x, derivatives = linear_derivatives(solution$theta, working),
    excluded = lost_levels(fit, solution$weights)$rows
  )
}

#' @export
model_derivatives.owl_glm <- function(fit, solution) {
  working <- working_data(fit)
  excluded <- lost_levels(fit, solution$weights)$rows
  if (solution$status == "separated") excluded <- excluded | uninformative_rows(solution, working)
  list(x = working$x, derivatives = glm_derivatives(solution, working), excluded = excluded)
}

#' @export
model_derivatives.owl_fitdistr <- function(fit, solution) {
  list(
    x = matrix(1, nrow(fit$x)), excluded = FALSE, finite_space = fit$spec$finite_space,
    derivatives = distribution_derivatives(solution$theta, fit$x[, 1L], fit$spec)
  )
}

linear_derivatives <- function(theta, working) {
  residuals <- working$y - core_product(working$x, theta[-length(theta)])
  normal_derivatives(residuals, exp(theta[length(theta)]))
}

# `phi` is log(sd).
normal_derivatives <- function(residuals, sd) {
  z <- residuals / sd
  list(
    eta = z / sd, phi = z^2 - 1, eta_eta = sd^-2, eta_phi = 2 * z / sd, phi_phi = 2 * z^2,
    information = sd^-2
  )
}

# The derivatives in `phi`, the log dispersion, of peak(phi) - half_deviances / dispersion.
dispersion_derivatives <- function(score, half_deviances, dispersion, gamma) {
  shape <- 1 / dispersion
  slope <- if (gamma) shape * (log(shape) - digamma(shape)) else 1 / 2
  bend <- if (gamma) slope + shape * (1 - shape * trigamma(shape)) else 0
  list(
    phi = shape * half_deviances - slope, eta_phi = score, phi_phi = shape * half_deviances - bend
  )
}

glm_derivatives <- function(solution, working) {
  family <- working$family
  eta <- glm_eta(solution$theta, working)
  means <- family$linkinv(eta)
  slopes <- family$mu.eta(eta)
  dispersion <- raw_dispersion(solution, family)
  gain <- working$prior * slopes / family$variance(means) / dispersion
  score <- gain * (working$y - means)
  # d log(slope / variance) / d eta, which is 0 for a canonical link.
  drift <- switch(family$link,
    logit = 1 - 2 * means,
    probit = -eta,
    cloglog = 1 - exp(eta),
    log = 1,
    identity = 0,
    inverse = -2 / eta,
    sqrt = 1 / eta
  ) - slopes * switch(family$family,
    binomial = (1 - 2 * means) / (means * (1 - means)),
    poisson = 1 / means,
    Gamma = 2 / means,
    gaussian = 0
  )
  # At eps = 0 the expected information stands in, as it does in glm() and sandwich.
  observed <- gain * slopes - if (solution$eps > 0) score * drift else 0
  c(
    list(eta = score, eta_eta = observed, information = gain * slopes),
    if (has_dispersion(family)) {
      half_deviances <- row_deviances(family, working$y, means, working$prior) / 2
      dispersion_derivatives(score, half_deviances, dispersion, family$family == "Gamma")
    }
  )
}

# `eta` is the mean, and `phi` the log of the spread (for the gamma, of its square).
distribution_derivatives <- function(theta, x, spec) {
  mean <- theta[1L]
  if (spec$name %in% c("normal", "lognormal")) {
    return(normal_derivatives(if (spec$name == "normal") x - mean else log(x) - mean, theta[2L]))
  }
  dispersion <- if (spec$name == "gamma") theta[2L]^2 else 1
  # The variance is dispersion * (a * mean + b * mean^2).
  a <- as.numeric(spec$discrete)
  b <- switch(spec$name,
    poisson = 0,
    binomial = -1 / spec$size,
    1
  )
  variance <- dispersion * (a * mean + b * mean^2)
  score <- (x - mean) / variance
  c(
    list(
      eta = score, eta_eta = (1 + score * dispersion * (a + 2 * b * mean)) / variance,
      information = 1 / variance
    ),
    if (spec$name == "gamma") {
      dispersion_derivatives(score, x / mean - 1 - log(x / mean), dispersion, TRUE)
    }
  )
}

# The derivative of the named estimates in (eta, phi).
distribution_jacobian <- function(theta, spec) {
  estimates <- distribution_estimates(theta, spec)
  switch(spec$name,
    normal = ,
    lognormal = diag(c(1, theta[2L])),
    gamma = rbind(c(0, -estimates[[1L]]), -estimates[[2L]] * c(1 / theta[1L], 1)),
    poisson = matrix(1),
    binomial = matrix(1 / spec$size),
    exponential = ,
    geometric = matrix(-estimates^2)
  )
}
