# A response for each distributional model. The first `share` of each are wrong.
distributional_data <- function(n = 300, share = 0, seed = 1) {
  withr::local_seed(seed)
  d <- data.frame(
    x = runif(n, 0, 4), z = rnorm(n), g = factor(rep_len(letters[1:3], n)),
    id = (seq_len(n) + 4) %/% 5, w = sample(3, n, TRUE), o = runif(n) / 5
  )
  d$level <- 10 + d$x + c(1, 3, 0.5)[d$g] * rnorm(n)
  d$size <- rgamma(n, exp(2 + 0.5 * d$z), exp(2 + 0.5 * d$z) / exp(0.3 * d$x))
  d$count <- rnbinom(n, 4, mu = exp(1 + 0.3 * d$x)) * (runif(n) > plogis(-1 + d$z))
  d$rate <- 10 * d$x / (1 + d$x) + rnorm(n, sd = 0.3)
  times <- rweibull(n, 2, exp(0.3 * d$x))
  ends <- rexp(n, 0.2)
  d[c("time", "event")] <- list(pmin(times, ends), times < ends)
  bad <- seq_len(n) <= share * n
  for (name in c("level", "size", "count", "rate", "time")) {
    d[[name]][bad] <- 365 * (1 + d[[name]][bad])
  }
  d
}

# The fit at eps = 0 maximises `loglik`, a function of the coefficients, and has its sandwich.
expect_likelihood <- function(fit, loglik) {
  theta <- coef(fit)
  errors <- sqrt(diag(vcov(fit, type = "HC0")))
  step <- 1e-3 * min(errors)
  gradient <- numeric_jacobian(function(at) sum(loglik(at)), theta, step)
  expect_near(gradient * errors, 0 * theta, 1e-4)
  expect_stacked(fit, loglik)
}

# At a numeric eps, the weights are the exact ones for `loglik` less each row's `peaks` under the
# pilot, and theta maximises under them.
expect_weighted_optimum <- function(fit, loglik, peaks) {
  w <- oracle_weights(loglik(fit$theta) - peaks(fit$pilot), fit$eps)
  expect_near(fit$weights, w, 1e-6)
  gradient <- numeric_jacobian(function(at) mean(w * loglik(at)), fit$theta)
  expect_near(gradient, 0 * fit$theta, 1e-6)
  expect_lte(max(diff(fit$trace), 0), 1e-10)
}

# `call` fits to `rows`, of which the first 5% are wrong.
expect_resistant <- function(call, data, env = parent.frame()) {
  fit_to <- function(rows, ...) eval(as.call(c(as.list(call), list(...))), list(rows = rows), env)
  bad <- seq_len(nrow(data)) <= 0.05 * nrow(data)
  fit <- fit_to(data)
  clean <- fit_to(data[!bad, ], eps = 0)
  expect_lt(max(weights(fit)[bad]), 1e-3)
  expect_lt(fit$eps[[length(fit$eps)]], 0.06)
  expect_near((coef(fit) - coef(clean)) / sqrt(diag(vcov(clean))), 0 * coef(fit), 0.5)
  order <- withr::with_seed(1, sample(nrow(data)))
  expect_near(weights(fit_to(data[order, ])), weights(fit)[order], 1e-3)
  invisible(fit)
}

# What each new model gets from the shared code. `new` has some rows to predict.
expect_shared_methods <- function(fit, new) {
  errors <- sqrt(diag(vcov(fit)))
  expect_true(fit$converged && all(errors > 0))
  expect_equal(tidy(fit)$std.error, unname(errors))
  expect_identical(augment(fit)$.weight, unname(weights(fit)))
  expect_equal(predict(fit, new, type = "response"), fitted(fit)[row.names(new)])
  expect_equal(owl_compare(fit)$robust_se, unname(errors))
  boot <- withr::with_seed(1, owl_boot(fit, 60))
  expect_ratio(sqrt(diag(vcov(boot)))[names(errors)], errors, 0.4)
  expect_equal(coef(owl_path(fit, c(0, 0.06)))[1, names(errors)], owl_compare(fit)$ordinary,
    tolerance = 1e-4, ignore_attr = TRUE
  )
  expect_identical(dim(simulate(fit, 2, seed = 1)), c(length(weights(fit)), 2L))
  expect_identical(colnames(dfbeta(fit)), names(errors))
  trusted <- weights(fit) > 0.5
  expect_near(sd(residuals(fit, "quantile")[trusted]), 1, 0.15)
  expect_identical(coef(summary(unserialize(serialize(fit, NULL)))), coef(summary(fit)))
  expect_pictures(fit)
}
