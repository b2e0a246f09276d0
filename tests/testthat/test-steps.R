# Counts with every twentieth too large, and amounts that are sums of a Poisson number of claims.
step_data <- function(n = 600, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(x = rnorm(n), firm = gl(10, n / 10), w = runif(n, 0.5, 2))
  data$bad <- seq_len(n) %% 20 == 0
  data$k <- rpois(n, exp(0.5 + data$x / 2)) + 60 * data$bad
  data$amount <- rgamma(n, 4 * rpois(n, exp(0.7 + data$x / 2)), scale = 250) + 1e5 * data$bad
  data$large <- rpois(n, exp(5 + data$x / 2 + as.integer(data$firm) / 3))
  data
}

unit_of <- function(y, prior = 1, family = quasipoisson(), copies = NULL, ...) {
  response <- list(y = y, prior = prior + 0 * y, mass = copies)
  regression_spec(matrix(1, length(y)), response, list(
    family = family, basis = list(estimable = TRUE, centre = 0, intercept = 1L),
    weight_type = if (!is.null(copies)) "frequency", ...
  ))$step
}

test_that("the units of counts and amounts change no weight", {
  data <- step_data()
  for (absorb in list(NULL, ~firm)) {
    for (name in c("k", "amount")) {
      fit <- function(unit) {
        owl_glm(y ~ x, quasipoisson, cbind(data, y = unit * data[[name]]), absorb = absorb)
      }
      plain <- fit(1)
      expect_lt(max(weights(plain)[data$bad]), 0.1)
      for (unit in c(100, 0.37, 1e-7)) expect_near(weights(fit(unit)), weights(plain), 1e-4)
    }
  }
  expect_near(
    weights(owl_glm(I(100 * k) ~ x, poisson, data)), weights(owl_glm(k ~ x, poisson, data)), 1e-4
  )
})

test_that("the scale of precision weights changes no weight", {
  data <- step_data()
  for (absorb in list(NULL, ~firm)) {
    fit <- function(scale) {
      data$w <- scale * data$w
      owl_glm(k ~ x, quasipoisson, data, weights = w, weight_type = "precision", absorb = absorb)
    }
    plain <- fit(1)
    expect_near(plain$eps, 0.05, 0.005)
    for (scale in c(1e-9, 1e9)) expect_near(weights(fit(scale)), weights(plain), 1e-4)
  }
})

test_that("rounding amounts leaves their zeros alone", {
  data <- step_data()
  exact <- owl_glm(amount ~ x, quasipoisson, data)
  clean <- glm(amount ~ x, quasipoisson, data, subset = !bad)
  expect_lt(max(abs(coef(exact) - coef(clean)) / sqrt(diag(vcov(clean)))), 0.5)
  expect_gt(min(weights(exact)[data$amount == 0]), 0.5)
  for (digits in c(2, 0, -1)) {
    expect_near(weights(update(exact, round(amount, digits) ~ x)), weights(exact), 0.01)
  }
})

test_that("zeros among large counts are still errors under a quasi-likelihood", {
  data <- step_data()
  data$large[data$bad] <- 0
  fit <- owl_glm(large ~ x + firm, quasipoisson, data)
  expect_lt(max(weights(fit)[data$bad]), 1e-6)
  expect_near(weights(fit), weights(update(fit, family = poisson)), 1e-4)
  y <- replace(rep(c(100, 1000), each = 100) + seq_len(200) %% 7, 1:5, 0)
  expect_gt(unit_of(y), 10)
  expect_identical(unit_of(y, groups = list(rep(1:2, each = 100))), 1)
})

test_that("counts have the step of their lattice", {
  counts <- c(0, 0, 1, 1, 2, 3, 5, 9)
  expect_identical(unit_of(counts), 1)
  expect_equal(unit_of(counts / 7, 3), 3 / 7)
  expect_equal(unit_of(c(rep(counts, 10), 2.5) / 10), 0.1)
  expect_equal(unit_of(c(1013, 1500, 1207, 1402, 1118, 1599) / 100), 0.01)
  expect_identical(unit_of(c(0, 0, 0, 100), family = poisson()), 1)
  rare <- c(numeric(200), 1, 1, 2, 500) / 1000
  expect_identical(unit_of(rare, 1000, binomial()), 1)
  expect_lt(unit_of(rare, 1000, quasibinomial()), 2)
})

test_that("steps are read from all the rows, in any order, and a table is its rows", {
  withr::local_seed(2)
  n <- 5001
  # Every tenth row is what an evenly spaced sample would see.
  seen <- seq_len(n) %% 10 == 1
  responses <- list(
    ifelse(seen, rexp(n), 0), ifelse(seen, 0, rexp(n)), round(rexp(n), 1) + seen / 20, rpois(n, 2)
  )
  for (y in responses) {
    table <- tally_values(y, NULL)
    for (family in list(gaussian(), quasipoisson())) {
      step <- unit_of(y, family = family)
      expect_equal(unit_of(sample(y), family = family), step)
      expect_equal(unit_of(table$values, family = family, copies = table$rows), step)
    }
    expect_identical(typical_size(y), median(y[y > 0]))
    expect_identical(typical_size(table$values, table$rows), median(y[y > 0]))
    expect_identical(rounding_step(typical_rows(cbind(table$values), table$rows)), rounding_step(y))
  }
  y <- responses[[1L]]
  expect_identical(rounding_step(y), quantile(y[seen], mean(!seen) - 0.25, FALSE, FALSE, 1))
})

test_that("with many zeros, the rows' order changes no estimate", {
  withr::local_seed(3)
  data <- data.frame(arm = rbinom(3000, 1, 0.5))
  data$y <- rbinom(3000, 1, 0.2 + 0.1 * data$arm) * rlnorm(3000, 4)
  expect_equal(
    coef(owl_lm(y ~ arm, data[sample(3000), ])), coef(owl_lm(y ~ arm, data)),
    tolerance = 1e-5
  )
})

test_that("an odd value, or noise in the last digit, does not hide the rounding", {
  expect_identical(rounding_step(c(rep(1:5, 20), 3.0001)), 1)
  expect_equal(rounding_step(c(rep(1:6 / 10, 20), rep(0.1 + 0.2, 10))), 0.1)
  expect_equal(rounding_step(rep(log(1:6), 20)), log(6 / 5))
  expect_identical(rounding_step(sqrt(1:100)), 0)
  withr::local_seed(4)
  data <- data.frame(x = rep(1:6, 50))
  data$y <- round(data$x + rnorm(300, sd = 0.35))
  data$y[1] <- 1.001
  expect_near(coef(owl_lm(y ~ x, data)), coef(lm(y ~ x, data)), 1e-3)
})
