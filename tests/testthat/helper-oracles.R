# Plain-R versions of the method that share no code with the package.

okl_of <- function(w, loglik) mean(ifelse(w > 0, w * (log(w) - loglik), 0))

# Both thresholds by bisection.
oracle_weights <- function(loglik, eps) {
  q <- exp(loglik - max(loglik))
  if (mean(abs(q / mean(q) - 1)) / 2 <= eps) {
    return(q / mean(q))
  }
  bisect <- function(increasing) {
    bounds <- range(loglik[is.finite(loglik)]) + c(-50, 50)
    for (halving in 1:200) bounds[1 + (increasing(mean(bounds)) > 0)] <- mean(bounds)
    mean(bounds)
  }
  lower <- bisect(function(t) mean(pmax(1 - exp(loglik - t), 0)) - eps)
  upper <- bisect(function(t) eps - mean(pmax(exp(loglik - t) - 1, 0)))
  exp(pmin(loglik - lower, 0) + pmax(loglik - upper, 0))
}

# In the contamination neighbourhood: the likelihoods, scaled and capped to have mean 1.
oracle_even_weights <- function(loglik, eps) {
  capped <- function(shift) exp(pmin(loglik - shift, 0)) / (1 - eps)
  bounds <- range(loglik[is.finite(loglik)]) + c(-50, 50)
  for (halving in 1:200) bounds[1 + (mean(capped(mean(bounds))) < 1 - 1e-13)] <- mean(bounds)
  capped(mean(bounds))
}

# `fit` takes weights and returns a list with each row's `loglik`.
oracle_loop <- function(fit, weights, eps, iterations = 300) {
  for (iteration in seq_len(iterations)) {
    result <- fit(weights)
    previous <- weights
    weights <- oracle_weights(result$loglik, eps)
    if (max(abs(weights - previous)) < 1e-11) break
  }
  c(result, list(weights = weights, okl = okl_of(weights, result$loglik)))
}

oracle_lm <- function(x, y, eps, weights = rep(1, length(y))) {
  oracle_loop(function(w) {
    fit <- lm.wfit(x, y, w)
    residuals <- drop(y - x %*% fit$coefficients)
    sigma <- sqrt(mean(w * residuals^2))
    list(coef = fit$coefficients, sigma = sigma, loglik = dnorm(residuals, 0, sigma, log = TRUE))
  }, weights, eps)
}

numeric_jacobian <- function(f, at, step = 1e-6) {
  sapply(seq_along(at), function(j) {
    shift <- replace(0 * at, j, step)
    (f(at + shift) - f(at - shift)) / (2 * step)
  })
}

# The sandwich of the stacked equations in (theta, lower, upper), by differences.
oracle_sandwich <- function(loglik, theta, eps, thresholds) {
  own <- seq_along(theta)
  equations <- function(all) {
    l <- loglik(all[own])
    if (eps == 0) {
      return(numeric_jacobian(loglik, all, 1e-4))
    }
    w <- exp(pmin(l - all[-own][1], 0) + pmax(l - c(all[-own], Inf)[2], 0))
    moved <- cbind(pmax(1 - w, 0) - eps, pmax(w - 1, 0) - eps)[, seq_along(all[-own])]
    cbind(w * numeric_jacobian(loglik, all[own], 1e-4), moved)
  }
  at <- c(theta, thresholds[eps > 0 & is.finite(thresholds)])
  bread <- solve(numeric_jacobian(function(all) colSums(equations(all)), at))
  (bread %*% crossprod(equations(at)) %*% t(bread))[own, own, drop = FALSE]
}

expect_stacked <- function(fit, loglik, theta = coef(fit)) {
  reference <- oracle_sandwich(loglik, theta, fit$eps, c(fit$step$lower, fit$step$upper))
  errors <- sqrt(diag(vcov(fit, type = "HC0")))
  expect_near(errors / sqrt(diag(reference))[seq_along(errors)], rep(1, length(errors)), 0.01)
}
