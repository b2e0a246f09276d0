# The parts of a row's variance in a mixed model, on the scale of the link: see Nakagawa, Johnson
# and Schielzeth (2017). Each is a mean over the trusted rows.

#' @param approximation String: how a count's or an amount's variance is taken to the log scale.
#' @return A list under the names of `insight::get_variance()`.
#' @noRd
variance_parts <- function(fit, approximation) {
  fit$na.action <- NULL
  fixed <- unname(predict(fit, re.form = NA)) - (frame_offset(fit$model) %||% 0)
  n <- length(fit$weights)
  random <- random_variances(fit)
  own <- distribution_variance(fit, approximation)
  list(
    var.fixed = trusted_mean((fixed - trusted_mean(fixed, fit))^2, fit) * n / (n - 1),
    var.random = random[["groups"]], var.residual = own + random[["rows"]], var.distribution = own,
    var.dispersion = random[["rows"]]
  )
}

# The two R-squared, and the adjusted intraclass correlation.
variance_shares <- function(fit) {
  parts <- variance_parts(fit, "lognormal")
  unexplained <- parts$var.random + parts$var.residual
  total <- parts$var.fixed + unexplained
  data.frame(
    conditional = 1 - parts$var.residual / total, marginal = parts$var.fixed / total,
    icc = parts$var.random / unexplained
  )
}

# An effect for each of the `rows` is overdispersion, and no variance between `groups`.
random_variances <- function(fit) {
  of_rows <- lengths(lapply(fit$groupings, `[[`, "labels")) == length(fit$weights)
  vapply(list(groups = !of_rows, rows = of_rows), function(own) {
    variances <- effect_variance(replace(fit, "groupings", list(fit$groupings[own])), NULL)
    if (any(own)) trusted_mean(variances, fit) else 0
  }, 0)
}

# Of the latent variable whose threshold gives a binary outcome.
latent_variances <- c(logit = pi^2 / 3, probit = 1, cloglog = pi^2 / 6)

distribution_variance <- function(fit, approximation) {
  link <- family(fit)$link
  ones <- rep(1, nrow(fit$model))
  if (link %in% names(latent_variances)) {
    return(latent_variances[[link]] / trusted_mean(ones * (fit$prior_weights %||% 1), fit))
  }
  if (link != "log") {
    relative <- (fit$prior_weights %||% 1) / (row_precisions(fit) %||% 1)
    return(fit$sigma^2 * trusted_mean(ones * relative, fit))
  }
  mean <- if (likelihood_of(fit)$counts) null_mean(fit) else 1
  relative <- fit$dispersion * family(fit)$variance(mean) / mean^2
  switch(approximation,
    lognormal = log1p(relative),
    delta = relative,
    trigamma = trigamma(1 / relative)
  )
}

# The mean count under the model with the same random effects and an intercept alone. Any offset
# is at its mean.
null_mean <- function(fit) {
  x <- matrix(1, nrow(fit$model), dimnames = list(NULL, "(Intercept)"))
  control <- check_control(fit$control)
  basis <- choose_basis(structure(x, assign = 0L), NULL, control)
  layout <- with_fields(fit, list(x = x, basis = basis))
  spec <- mixed_spec(layout, x)
  solution <- solve_mixed(mixed_problem(spec, control), fit$eps_asked)
  null <- with_solution.owl_fit(mixed_fields(solution, spec, layout), solution)
  offset <- trusted_mean(x[, 1L] * (frame_offset(fit$model) %||% 0), fit)
  exp(null$coefficients[[1L]] + offset + random_variances(null)[["groups"]] / 2)
}
