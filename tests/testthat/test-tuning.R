test_that("\"auto\" finds the share of outliers, and leaves clean data alone", {
  for (share in c(0, 0.002, 0.05, 0.3)) {
    data <- regression_data(1000, share = share)
    clean <- 1:1000 > 1000 * share
    fit <- owl_lm(y ~ ., data)
    expect_near(fit$eps, share, 5e-4 + share / 20)
    expect_lte(sum(weights(fit)[!clean]), 1e-6)
    expect_identical(fit$eps_rule, "auto")
    expect_near(coef(fit), coef(lm(y ~ ., data[clean, ])), 1e-7 + share / 10)
  }
})

test_that("\"auto\" works on small samples", {
  radii <- function(share) {
    vapply(1:20, function(seed) owl_lm(y ~ ., regression_data(20, 1, share, 15, seed))$eps, 0)
  }
  expect_gte(mean(radii(0) == 0), 0.9)
  expect_gte(mean(abs(radii(0.2) - 0.2) < 1e-3), 0.9)
  expect_identical(owl_lm(y ~ ., regression_data(3, 1))$eps, 0)
})

test_that("\"auto\" says when its largest radius is too small", {
  data <- regression_data(1000, share = 0)
  data$y <- withr::with_seed(1, rcauchy(1000))
  control <- owl_control(max_eps = 0.05)
  expect_owl_warning(fit <- owl_lm(y ~ ., data, control = control), "poor_fit", "largest radius")
  expect_identical(fit$eps, 0.05)
})

test_that("\"curvature\" picks the kink, from a grid that the user may give", {
  data <- regression_data(1000, shift = 30)
  fit <- owl_lm(y ~ ., data, "curvature")
  expect_true(fit$eps >= 0.1 && fit$eps <= 0.13)
  expect_identical(fit$eps, fit$tuning$eps[which.max(fit$tuning$curvature)])
  grid <- c(0.05, 0.12, 0.15, 0.3)
  expect_identical(update(fit, control = owl_control(grid = grid))$tuning$eps, grid)
})

test_that("\"auto\" does not take rounded values for outliers", {
  withr::local_seed(1)
  group <- rep(0:1, each = 3000)
  y <- round(rnorm(6000) + 0.3 * group)
  fits <- list(
    owl_lm(y ~ group), owl_fitdistr(y, "normal"), owl_gaussian(cbind(y, round(rnorm(6000)))),
    owl_mixture(y + 9 * group, 2), owl_fitdistr(ceiling(rgamma(6000, 9)), "gamma")
  )
  for (fit in fits) expect_lt(fit$eps, 0.003)
  expect_near(owl_lm(replace(y, 1:120, 9) ~ group)$eps, 0.02, 0.002)
})

test_that("a radius above one half gives a warning", {
  expect_owl_warning(owl_lm(y ~ ., regression_data(), 0.9), "large_radius", "share to distrust")
})
