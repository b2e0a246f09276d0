even_weights <- function(loglik, eps) owl_weights(loglik, eps, "contamination")

test_that("the solver agrees with a general convex one", {
  withr::local_seed(1)
  for (loglik in list(-rt(60, 3)^2 / 2, round(rnorm(60)), rnorm(60, sd = 0.1))) {
    for (eps in c(0.01, 0.1, 0.37)) {
      step <- even_weights(loglik, eps)
      reference <- conic_weights(loglik, eps, "contamination")
      expect_near(step$okl, reference$okl, 1e-6)
      expect_near(step$weights, reference$weights, 2e-3)
    }
  }
})

test_that("weights are optimal and feasible for any span of log-likelihoods", {
  withr::local_seed(1)
  inputs <- list(
    -rt(5000, 2)^2, c(rep(-Inf, 250), rnorm(4750)), -10^runif(5000, -2, 9), rep(3, 5000)
  )
  for (loglik in inputs) {
    for (eps in c(0.05, 0.1234, 0.9)) {
      step <- even_weights(loglik, eps)
      expect_near(step$weights, oracle_even_weights(loglik, eps), 1e-6)
      expect_near(mean(step$weights), 1, 1e-9)
      expect_equal(step$okl, okl_of(step$weights, loglik))
      expect_equal(step$distance, 1 - 1 / max(step$weights), floor = 1e-3)
      expect_identical(step$slack, step$distance < eps - 1e-9)
      # The neighbourhood lies inside the total-variation ball.
      expect_gte(step$okl, owl_weights(loglik, eps)$okl - 1e-9 * abs(step$okl))
    }
  }
  okl <- function(eps) even_weights(inputs[[1]], eps)$okl
  slope <- even_weights(inputs[[1]], 0.1234)$slope
  expect_equal(slope, numeric_jacobian(okl, 0.1234), tolerance = 1e-5)
  expect_owl_error(even_weights(inputs[[2]], 0.04), "infeasible")
  expect_owl_error(owl_weights(1:9, 0.1, "contamination", owl_kernel(), 1:9), "argument", "kernel")
})

test_that("regressions equal the plain-R alternation, and have their sandwich", {
  data <- glm_data(3000)
  x <- cbind(1, data$x1, data$x2)
  fit <- owl_lm(size ~ x1 + x2, data, 0.15, distance = "contamination")
  loglik <- function(theta) dnorm(data$size, x %*% theta[1:3], exp(theta[4]), log = TRUE)
  w <- oracle_even_weights(loglik(fit$theta), 0.15)
  expect_near(weights(fit), w, 1e-7)
  expect_near(coef(fit), coef(lm.wfit(x, data$size, w)), 1e-7)
  expect_stacked(fit, loglik, fit$theta)
  expect_near(coef(owl_path(fit, 0.15))[1, 1:3], coef(fit), 1e-6)
  expect_near(coef(update(fit, start = c(1, 1, 1))), coef(fit), 1e-6)
  expect_output(print(fit), "distance is \"contamination\"")
  counts <- owl_glm(count ~ x1 + x2, poisson, data, 0.05, distance = "contamination")
  expect_stacked(counts, function(theta) {
    -poisson()$dev.resids(data$count, exp(drop(x %*% theta)), 1) / 2
  })
  sizes <- owl_fitdistr(data$size, "gamma", 0.1, distance = "contamination")
  expect_stacked(sizes, function(theta) {
    dgamma(data$size, theta[1], theta[2], log = TRUE)
  })
  chunked <- update(fit, data = owl_chunks(split(data, 1:3), identity, 500))
  expect_equal(coef(chunked), coef(fit), tolerance = 1e-7)
  expect_equal(vcov(chunked), vcov(fit), tolerance = 1e-6)
  expect_near(weights(chunked, source = 1), weights(fit)[c(TRUE, FALSE, FALSE)], 1e-6)
  expect_owl_error(update(fit, distance = "l2"), "argument", "\"contamination\"")
})

test_that("the other fitters keep every weight under the bound", {
  made <- cluster_data()
  centre <- owl_model(
    function(data, weights) mean(weights * data),
    function(theta, data) dnorm(data, theta, log = TRUE)
  )
  fits <- list(
    owl_mixture(made$x, 3, 0.06, distance = "contamination"),
    owl_gaussian(made$x[-(151:300), ], 0.1, distance = "contamination"),
    owl_fit(centre, made$x[-(151:300), 1], 0.1, distance = "contamination")
  )
  for (fit in fits) {
    expect_near(weights(fit), oracle_even_weights(fit$loglik, fit$eps), 1e-7)
    expect_lt(max(utils::tail(weights(fit), 15)), 1e-6)
  }
  expect_equal(predict(fits[[1]], made$x, "weight"), weights(fits[[1]]))
  counts <- withr::with_seed(1, c(rpois(950, 3), rep(40, 50)))
  fit <- owl_fitdistr(counts, "poisson", 0.3, distance = "contamination")
  expect_equal(coef(fit), c(lambda = mean(counts[1:950])), tolerance = 0.02)
})
