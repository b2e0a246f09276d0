# Overdispersed counts. The first `share` of them are raised by 50.
negbin_data <- function(n = 600, share = 0, size = 2, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(x1 = rnorm(n), x2 = runif(n), w = sample(3, n, TRUE), o = runif(n) / 5)
  data$y <- rnbinom(n, size, mu = exp(1 + 0.5 * data$x1 - 0.3 * data$x2))
  transform(data, y = data$y + 50 * (seq_len(n) <= share * n))
}

# What every likelihood gets from the shared code.
expect_full_service <- function(fit, env = parent.frame()) {
  expect_true(fit$converged)
  errors <- sqrt(diag(vcov(fit)))
  boot <- withr::with_seed(1, owl_boot(fit, 100))
  expect_identical(boot$failed, 0L)
  expect_near(sqrt(diag(vcov(boot)))[names(errors)] / errors, 1 + 0 * errors, 0.3)
  at <- function(eps) eval(update(fit, eps = eps, evaluate = FALSE), list(eps = eps), env)
  path <- coef(owl_path(at(0.1), c(0, 0.06)))[, names(errors)]
  for (i in 1:2) expect_equal(path[i, ], coef(at(c(0, 0.06)[i])), tolerance = 1e-5)
  expect_equal(coef(owl_path(fit, c(0, 0.06)))[1, names(errors)], path[1, ], tolerance = 1e-5)
  expect_equal(tidy(fit)$std.error, unname(errors))
  expect_identical(glance(fit)$eps, fit$eps)
  expect_identical(augment(fit)$.weight, unname(weights(fit)))
  expect_pictures(fit)
}

# `call` fits to `rows`, which are the data and then three chunks of them.
expect_same_in_chunks <- function(call, data, env = parent.frame()) {
  whole <- eval(call, list(rows = data), env)
  chunks <- owl_chunks(split(data, seq_len(nrow(data)) %% 3), identity, sample_size = 200)
  fit <- eval(call, list(rows = chunks), env)
  expect_equal(coef(fit), coef(whole), tolerance = 1e-6)
  expect_equal(vcov(fit), vcov(whole), tolerance = 1e-5)
  expect_equal(glance(fit), glance(whole), tolerance = 1e-5)
}

# The fit's weights follow `density`, its estimates maximise under them, and its
# covariance is the sandwich found by differences. That oracle has neither the finite-space
# estimator nor the shrinking of a side with few rows, so `robust_errors` may be `FALSE`.
expect_distribution <- function(x, name, density, robust_errors = TRUE) {
  loglik <- function(estimates) do.call(density, c(list(x, log = TRUE), estimates))
  reference <- suppressWarnings(MASS::fitdistr(
    x, name,
    if (name == "beta") list(shape1 = 1, shape2 = 1),
    control = list(reltol = 1e-14)
  ))
  plain <- owl_fitdistr(x, name, 0)
  expect_equal(coef(plain), coef(reference), tolerance = 1e-4)
  expect_gte(sum(loglik(coef(plain))), reference$loglik - 1e-9)

  fit <- owl_fitdistr(x, name, 0.03)
  rarity <- if (fit$spec$discrete) -log(ave(x, x, FUN = length) / length(x)) else 0
  w <- oracle_weights(loglik(coef(fit)) + rarity, fit$eps)
  expect_near(weights(fit), w, 1e-7)
  gradient <- numeric_jacobian(function(logs) mean(w * loglik(exp(logs))), log(coef(fit)))
  expect_near(gradient, c(0, 0), 1e-6)
  expect_stacked(plain, loglik)
  if (robust_errors) expect_stacked(fit, loglik)
}
