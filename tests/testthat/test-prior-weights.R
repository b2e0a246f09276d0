# Each row occurs `n` times, some of them never, and a twentieth are outliers.
table_data <- function(rows = 150) {
  data <- transform(glm_data(rows), id = rep_len(1:12, rows), kind = gl(2, 1, rows))
  data$n <- withr::with_seed(2, rpois(rows, 3))
  bad <- seq_len(rows) %% 20 == 0
  data[c("level", "count")] <- data[c("level", "count")] + outer(bad, c(20, 40))
  data$size <- data$size * (1 + 30 * bad)
  data
}

in_full <- function(data) data[rep(seq_len(nrow(data)), data$n), ]

test_that("a regression on a frequency table is that on its rows written out in full", {
  data <- table_data()
  calls <- expression(
    owl_lm(level ~ x1 + kind, rows, eps), owl_lm(level ~ x1, rows, eps, cluster = ~id),
    owl_glm(count ~ x1, poisson, rows, eps), owl_glm(count ~ x1, "negbin", rows, eps),
    owl_glm(label ~ x1, binomial, rows, eps), owl_glm(size ~ x1, Gamma("log"), rows, eps),
    owl_glm(cbind(yes, 10 - yes) ~ x1, quasibinomial, rows, eps)
  )
  for (call in calls) {
    for (eps in list(0, 0.07, "auto")) {
      whole <- eval(call, list(rows = in_full(data)))
      tabled <- as.call(c(as.list(call), weights = quote(n), weight_type = "frequency"))
      fit <- eval(tabled, list(rows = data))
      expect_equal(tidy(fit), tidy(whole), tolerance = 1e-6)
      expect_equal(glance(fit), glance(whole), tolerance = 1e-6)
      expect_near(rep(weights(fit), data$n), weights(whole), 1e-6)
      expect_near(rep(hatvalues(fit), data$n[data$n > 0]), hatvalues(whole), 1e-6)
    }
  }
  expect_identical(weights(fit, "prior"), 10 * data$n)
})

test_that("so is every other fitter's", {
  data <- table_data()
  centre <- owl_model(
    function(data, weights) c(mean = mean(weights * data$level)),
    function(theta, data) dnorm(data$level, theta, 2, log = TRUE),
    simulate = function(theta, data) transform(data, level = rnorm(nrow(data), theta, 2))
  )
  calls <- expression(
    owl_gaussian(~ x1 + level, eps, rows), owl_mixture(~ x1 + level, 1:2, eps, data = rows),
    owl_mixture(~ count + yes, 2, eps, "poisson", data = rows),
    owl_fit(centre, rows, eps),
    owl_fitdistr(~count, "poisson", eps, data = rows),
    owl_fitdistr(~size, "gamma", eps, data = rows)
  )
  for (call in calls) {
    for (eps in list(0, 0.1, "auto")) {
      whole <- eval(call, list(rows = in_full(data)))
      fit <- eval(as.call(c(as.list(call), weights = quote(n))), list(rows = data))
      expect_equal(tidy(fit), tidy(whole), tolerance = 1e-6)
      expect_equal(glance(fit), glance(whole), tolerance = 1e-6)
      expect_identical(unname(is.na(weights(fit))), data$n == 0)
    }
  }
})

test_that("a table of a trillion rows is fitted as a table", {
  counts <- c(0:12, 50)
  times <- round(c(dpois(0:12, 2) * 9e11, 2e10))
  fit <- owl_fitdistr(counts, "poisson", weights = times)
  expect_equal(coef(fit), c(lambda = 2), tolerance = 1e-3)
  expect_identical(nobs(fit), sum(times))
  expect_lt(weights(fit)[14], 1e-6)
  expect_owl_error(owl_fitdistr(counts, "poisson", weights = 2 * times), "size", "1e\\+12")
})

test_that("chunks take frequency and sampling weights", {
  data <- table_data(600)
  chunks <- owl_chunks(split(data, 1:3), identity)
  for (type in c("frequency", "sampling")) {
    for (eps in list(0.06, "auto")) {
      fits <- lapply(list(data, chunks), function(rows) {
        owl_lm(level ~ x1 + kind, rows, eps, weights = n, cluster = ~id, weight_type = type)
      })
      expect_equal(tidy(fits[[2]]), tidy(fits[[1]], type = "HC3"), tolerance = 1e-3)
      expect_equal(glance(fits[[2]]), glance(fits[[1]]), tolerance = 1e-3)
    }
  }
})

test_that("the bootstrap of a table draws from its rows in full", {
  withr::local_seed(1)
  fit <- owl_lm(level ~ x1, table_data(), weights = 10 * n, weight_type = "frequency")
  errors <- sqrt(diag(vcov(owl_boot(fit, 300))))[1:2]
  # A standard deviation of 300 replicates has an error of 4%.
  expect_ratio(errors, sqrt(diag(vcov(fit))), 0.12)
})

test_that("at eps = 0, sampling weights give svyglm()'s results", {
  skip_if_not_installed("survey")
  data <- transform(table_data(), n = n + 0.5)
  models <- list(
    list(level ~ x1 + kind, gaussian()), list(label ~ x1, quasibinomial()),
    list(count ~ x1, quasipoisson()), list(size ~ x1, Gamma("log"))
  )
  for (model in models) {
    for (cluster in list(NULL, ~id)) {
      design <- survey::svydesign(cluster %||% ~1, weights = ~n, data = data)
      reference <- survey::svyglm(
        model[[1]], design,
        family = model[[2]], control = glm.control(1e-14, 200)
      )
      fit <- owl_glm(
        model[[1]], model[[2]], data, 0,
        weights = n, cluster = cluster, weight_type = "sampling"
      )
      expect_equal(coef(fit), coef(reference), tolerance = 1e-6)
      expect_equal(vcov(fit), vcov(reference), tolerance = 1e-5)
    }
  }
})

test_that("sampling weights have no scale, and a heavy stratum is trusted", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(1000), w = rep(c(1, 8), c(800, 200)))
  data$y <- (data$w == 8) + data$x + rnorm(1000) + 15 * (seq_len(1000) %% 25 == 0)
  data$k <- rpois(1000, exp(1 + data$x / 2)) + 25 * (seq_len(1000) %% 25 == 0)
  fit <- owl_lm(y ~ x, data, weights = w, weight_type = "sampling")
  expect_near(coef(fit), c(2 / 3, 1), 0.1)
  expect_identical(unname(which(weights(fit) < 0.1)), seq(25L, 1000L, 25L))
  expect_equal(sum(data$w * weights(fit)), sum(data$w))
  counts <- owl_glm(k ~ x, poisson, data, weights = w, weight_type = "sampling")
  expect_near(coef(counts), c(1, 0.5), 0.06)
  for (unit in c(1e-200, 1e200)) {
    expect_equal(tidy(update(fit, weights = w * unit)), tidy(fit), tolerance = 1e-6)
    expect_equal(tidy(update(counts, weights = w * unit)), tidy(counts), tolerance = 1e-6)
  }
  expect_near(coef(update(fit, data = data[1000:1, ])), coef(fit), 1e-3)
  centre <- owl_gaussian(data[1], 0, weights = data$w / 3)$center
  expect_equal(centre[[1]], weighted.mean(data$x, data$w))
})

test_that("weights of no stated type are questioned unless they behave as precisions", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(400), w = sample(c(1, 8), 400, TRUE))
  data <- transform(data, even = x + rnorm(400), precise = x + rnorm(400) / sqrt(w))
  data <- transform(data, k = rpois(400, 3 * w), s = rbinom(400, w, 0.4))
  expect_owl_warning(owl_lm(even ~ x, data, weights = w), "weight_type", "do not vary less")
  expect_owl_warning(owl_glm(k ~ x, poisson, data, weights = w / 1e3), "weight_type", "counts")
  expect_owl_warning(owl_glm(x > 0 ~ 1, binomial, data, weights = w), "weight_type", "counts")
  expect_silent(owl_lm(precise ~ x, data, weights = w))
  expect_silent(owl_lm(even ~ x, data, weights = w, weight_type = "precision"))
  expect_silent(owl_glm(k / w ~ x, poisson, data, weights = w))
  expect_silent(owl_glm(s / w ~ x, binomial, data, weights = w))
})

test_that("bad weights are refused by name", {
  expect_owl_error(
    owl_lm(dist ~ speed, cars, weights = speed / 2, weight_type = "frequency"), "data", "whole"
  )
  expect_owl_error(owl_lm(dist ~ speed, cars, weight_type = "survey"), "argument", "`weight_type`")
  expect_owl_error(owl_gaussian(cars, weights = 1:3), "argument", "each of the 50 rows")
  expect_owl_error(owl_gaussian(cars, weights = -cars$speed), "data", "0 or more")
  expect_owl_error(owl_gaussian(cars, weights = 0 * cars$speed), "data", "above 0")
  expect_owl_error(owl_gaussian(cars, weights = cars$speed, weight_type = "precision"), "argument")
  expect_owl_error(owl_gaussian(cars, 0.1, weights = cars$speed, distance = "l2"), "unsupported")
  expect_owl_warning(owl_gaussian(cars, weights = replace(cars$speed, 2, NA)), "missing", "1 row")
})
