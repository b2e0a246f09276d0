test_that("far rows do not overturn a weak linear slope", {
  data <- far_row_data(slope = 0.007)
  data$y <- data$eta + qnorm(data$chance)
  fitter <- function(data) owl_lm(y ~ age + dose, data)
  plain <- function(data) lm(y ~ age + dose, data)
  expect_far_rows_lost(fitter, plain, data, 1L)
  expect_far_rows_lost(fitter, plain, data, 1:3, 100 * data$age[1:3])
})

test_that("a far zero goes, though overdispersion makes a zero likely at any mean", {
  skip_if_not_installed("MASS")
  data <- far_row_data(400L, slope = 0.02)
  data$y <- qnbinom(data$chance, 0.5, mu = exp(1 + data$eta))
  zeros <- which(data$y == 0)
  plains <- list(
    poisson = function(data) glm(y ~ age + dose, poisson, data),
    negbin = function(data) MASS::glm.nb(y ~ age + dose, data)
  )
  for (family in names(plains)) {
    fitter <- function(data) owl_glm(y ~ age + dose, family, data)
    expect_far_rows_lost(fitter, plains[[family]], data, zeros[1L])
    expect_far_rows_lost(fitter, plains[[family]], data, zeros[1:3], 100 * data$age[zeros[1:3]])
  }
})

test_that("a far amount below the unit goes when its predicted mean is next to 0", {
  data <- far_row_data(400L, slope = -0.02)
  data$y <- pmax(qexp(data$chance) - 0.4, 0) * exp(data$eta)
  expect_far_rows_lost(
    function(data) owl_glm(y ~ age + dose, quasipoisson, data),
    function(data) glm(y ~ age + dose, quasipoisson, data),
    data, which(data$y > 0.1 & data$y < 0.2)[1L], 4500
  )
})

test_that("failures go from a far group whose predicted chance rounds to 1", {
  data <- far_row_data(60L, slope = 0.06)
  data$y <- qbinom(data$chance, 20L, plogis(data$eta))
  expect_far_rows_lost(
    function(data) owl_glm(cbind(y, 20 - y) ~ age + dose, binomial, data),
    function(data) glm(cbind(y, 20 - y) ~ age + dose, binomial, data), data, 1:2
  )
})

test_that("a far row stays out when the rule falls back to a higher cut, and a level stays in", {
  for (seed in 1:6) {
    set.seed(seed)
    data <- data.frame(x = c(999, rnorm(199)), g = rep(0:1, c(185, 15)))
    # Without its one large count, the level would have only zeros.
    data$y <- c(1, rpois(184, exp(data$x[2:185] / 2)), numeric(14), 60)
    fit <- owl_glm(y ~ x + g, poisson, data)
    expect_identical(fit$fallback, "degenerate")
    expect_equal(coef(fit), coef(glm(y ~ x + g, poisson, data[-1, ])), tolerance = 1e-4)
  }
})

test_that("a far row stays out of an ordinal fit that is close to separation", {
  skip_if_not_installed("AER")
  data <- get(utils::data("BankWages", package = "AER", envir = environment()))
  fitter <- function(data) owl_ordinal(job ~ education + minority + gender, data)
  row <- which(data$job == "admin")[1L]
  data$education[row] <- 999
  expect_equal(coef(fitter(data)), coef(fitter(data[-row, ])), tolerance = 1e-4)
})

test_that("a row of large precision is not far", {
  for (seed in 1:10) {
    data <- far_row_data(40L, seed = seed)
    data$precision <- c(1000, seq(1, 4, length.out = 39L))
    data$y <- data$eta + qnorm(data$chance) / sqrt(data$precision)
    expect_gt(weights(owl_lm(y ~ age + dose, data, weights = precision))[[1L]], 0.5)
  }
})

test_that("a far row goes from a mixed model, though its prediction is uncertain", {
  withr::local_seed(1)
  data <- data.frame(g = gl(30, 6), x = rnorm(180))
  data$y <- 0.2 * data$x + rnorm(30)[data$g] + rnorm(180)
  for (rows in list(1L, c(1L, 50L, 100L))) {
    spoilt <- replace(data, "x", list(replace(data$x, rows, 999)))
    fit <- owl_lmer(y ~ x + (1 | g), spoilt)
    expect_lt(max(weights(fit)[rows]), 0.01)
    expect_near(coef(fit), coef(owl_lmer(y ~ x + (1 | g), data[-rows, ], eps = 0)), 0.02)
  }
})
