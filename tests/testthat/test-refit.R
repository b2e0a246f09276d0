# Errors with a tail so long that the cut and the shape move from sample to sample.
long_tailed <- function(n = 200, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(
    x = rnorm(n), id = rep_len(1:40, n), time = rep(1:5, each = 40, length.out = n)
  )
  data$y <- data$x + rt(n, 2) + rnorm(40)[data$id]
  cbind(data, count = rpois(n, exp(1 + data$x / 2)) + 9 * (1:n < 9))
}

refits_of <- function(fit) estimate_covariance(fit)$refits

forget_refits <- function() rm(list = ls(refit_memory), envir = refit_memory)

test_that("refits give the spread of the whole fit over resamples, which the sandwich misses", {
  skip_if_not_installed("AER")
  data("Guns", package = "AER", envir = environment())
  withr::local_seed(2)
  data <- Guns[sample(nrow(Guns), 300), ]
  fit <- owl_lm(violent ~ prisoners + density, data)
  by_hand <- replicate(
    150, coef(update(fit, data = data[sample(300, replace = TRUE), ]))[["density"]]
  )
  expect_ratio(sqrt(vcov(fit)[3, 3]), sd(by_hand), 0.3)
  expect_lt(sqrt(vcov(fit, "HC3")[3, 3]), 0.6 * sd(by_hand))
})

test_that("clean data need no refits, and nor do errors that are beyond doubt", {
  clean <- regression_data(share = 0)
  fit <- owl_lm(y ~ ., clean)
  expect_identical(refits_of(fit)$reason, "needless")
  expect_equal(vcov(fit), vcov(fit, "HC3"), floor = min(diag(vcov(fit))))
  expect_output(print(summary(fit)), "needed no refits")
  gross <- owl_lm(y ~ ., regression_data(share = 0.3, shift = 1e6))
  expect_identical(refits_of(gross)$reason, "needless")
  expect_ratio(diag(vcov(gross)), diag(vcov(owl_lm(y ~ ., clean[-(1:60), ], 0))), 0.05)
})

test_that("refits do not depend on the rows' order, the units, the threads or R's seed", {
  data <- long_tailed()
  withr::local_seed(1)
  shuffled <- data[sample(200), ]
  seed <- .Random.seed
  calls <- expression(
    owl_lm(y ~ x, rows, control = control), owl_lm(y ~ x, rows, cluster = ~id, control = control),
    owl_lm(y ~ x, rows, absorb = ~ id + time, control = control),
    owl_lmer(y ~ x + (1 | id), rows, control = control)
  )
  for (call in calls) {
    covariance <- function(rows, threads = 1) {
      forget_refits()
      fit <- eval(call, list(rows = rows, control = owl_control(threads = threads)))
      expect_gte(refits_of(fit)$count, 20)
      diag(vcov(fit))
    }
    expected <- covariance(data)
    expect_identical(covariance(data, 2), expected)
    expect_ratio(covariance(transform(shuffled, id = 100 - id)), expected, 0.01)
    expect_ratio(covariance(transform(data, y = 1e6 * y)), 1e12 * expected, 0.01)
  }
  expect_identical(.Random.seed, seed)
})

test_that("every family, design and rule can be refitted, never to below the sandwich", {
  data <- long_tailed(480)
  data$level <- cut(data$y, c(-Inf, -1, 1, Inf))
  data$level[order(data$x)[1:8]] <- levels(data$level)[3]
  fits <- list(
    owl_glm(count ~ x, poisson, data), owl_glm(count ~ x, "negbin", data),
    owl_glm(exp(y / 3) ~ x, Gamma("log"), data),
    owl_glm(I(x + y / 9 > 0 | x < -2) ~ x, binomial, data),
    owl_ordinal(level ~ x, data, 0.02), owl_glm(count ~ x, poisson, data, 0.02, absorb = ~id),
    owl_lm(y ~ x, data, cluster = ~ id + seq_len(480) %% 13), owl_lm(y ~ x, data, 0.05),
    owl_lm(y ~ x + factor(seq_len(480) %% 101), data), owl_lm(y ~ x, data, distance = "tv"),
    owl_lm(y ~ x, data, weights = 1 + id %% 3, weight_type = "sampling"),
    owl_lmer(y ~ x + (1 | id) + (1 | time), data), owl_fitdistr(data$y, "normal"),
    owl_lm(y ~ x, data[1:60, ], "curvature", control = owl_control(grid = c(0, 0.05, 0.1, 0.2)))
  )
  for (fit in fits) {
    asked <- with_covariance(fit, "refit")
    expect_gte(refits_of(asked)$count, 20)
    ratios <- diag(vcov(asked)) / diag(vcov(fit, type = "sandwich"))
    expect_true(all(ratios >= 1) && any(ratios > 1) && median(ratios) < 4)
  }
})

test_that("an error in a small cell, or a rare level, does not inflate the standard errors", {
  withr::local_seed(1)
  data <- data.frame(kind = factor(rep(1:4, c(100, 100, 4, 2))), y = rnorm(206))
  data$y[c(1:6, 201:206)] <- c(rep(5, 6), 7, -0.5, 0, 0.5, -0.5, 0.5)
  fit <- owl_lm(y ~ kind, data)
  expect_lt(weights(fit)[201], 0.01)
  expect_identical(refits_of(fit)$failed, 0)
  expect_ratio(sqrt(diag(vcov(fit))), sqrt(diag(vcov(fit, "sandwich"))), 0.2)
})

test_that("refits are made once, show their progress, and are reported", {
  forget_refits()
  withr::local_options(owl.progress_delay = 0)
  fit <- owl_lm(y ~ x, long_tailed(), control = owl_control(progress = TRUE))
  progress <- function() capture.output(invisible(vcov(fit)), type = "message")
  expect_match(progress()[1], "Refits")
  expect_length(progress(), 0)
  expect_output(print(summary(fit)), "include [0-9]+ refits to resampled rows")
  expect_identical(vcov(fit, "refit"), vcov(fit))
  expect_gt(vcov(fit)[2, 2], vcov(fit, "sandwich")[2, 2])
  chunked <- owl_lm(y ~ x, owl_chunks(list(long_tailed()), identity))
  expect_output(print(summary(chunked)), "Chunks are not refitted")
  expect_owl_error(vcov(chunked, "refit"), "argument", "HC3")
})

test_that("the default says when it makes no refits although weight is in doubt", {
  expect_output(print(summary(owl_lm(y ~ x, long_tailed(1e5)))), "too large to be refitted")
  expect_output(print(summary(owl_lm(stack.loss ~ ., stackloss))), "too few rows for each")
  few <- owl_lm(y ~ x, long_tailed(), cluster = ~time)
  expect_output(print(summary(few)), "too few clusters")
})

test_that("partners see the covariance with its refits", {
  for (package in c("emmeans", "lmtest", "marginaleffects")) skip_if_not_installed(package)
  fit <- owl_lm(y ~ x, long_tailed())
  error <- sqrt(vcov(fit, "refit")[2, 2])
  expect_equal(lmtest::coeftest(fit)[2, 2], error)
  expect_equal(tidy(fit)$std.error[2], error)
  expect_equal(summary(emmeans::emtrends(fit, ~1, "x"))$SE, error, tolerance = 1e-6)
  expect_equal(sqrt(marginaleffects::get_vcov(fit)[2, 2]), error)
  expect_equal(anova(fit)[["F"]], (coef(fit)[[2]] / error)^2)
})

test_that("refits can be interrupted", {
  fit <- owl_lm(y ~ x, long_tailed(600))
  fit$control$starts <- 1e6
  for (threads in 1:2) {
    fit$control$threads <- threads
    outcome <- interrupted(function(fit) stats::vcov(fit), fit, seconds = 3)
    expect_identical(outcome, c(in_core = TRUE, usable = TRUE))
  }
})

test_that("the stacked sandwich has each row's influence through the cut and the scale", {
  withr::local_seed(1)
  x <- rnorm(1500)
  data <- data.frame(
    x, y = x + rgamma(1500, 2), k = rnbinom(1500, 9, mu = 30) + 40 * rexp(1500) * (x > 1.3)
  )
  plain <- owl_control(shape = FALSE, tol = 1e-12)
  fits <- list(
    owl_lm(y ~ x, data, control = plain), owl_glm(k ~ 1, quasipoisson, data, control = plain)
  )
  errors <- vapply(fits, function(fit) {
    spec <- fit_block(fit)$spec
    settings <- core_settings(plain, 0.4, list(fit$theta), rule_state = fit$rule_state)
    rows <- order(residuals(fit, "response"))[round(seq(1, 1500, length.out = 60))]
    by_refitting <- vapply(rows, function(row) {
      spec$mass <- replace(rep(1 - 1e-3 / 1500, 1500), row, 1 + 1e-3 - 1e-3 / 1500)
      (core_solve_by_rule(spec, settings)$theta[1] - fit$theta[1]) / 1e-3
    }, 0)
    error <- function(type) {
      covariance <- stacked_covariance(replace(fit, "left_out", type != "stacked"))
      linear <- covariance$linearised()
      predicted <- (linear$influence %*% linear$whitener)[rows, 1]
      sqrt(mean((predicted - by_refitting)^2)) / sd(by_refitting)
    }
    c(error("stacked"), error("cut as given"))
  }, numeric(2))
  expect_lt(errors[1, 1], 0.001)
  expect_gt(errors[2, 1], 0.2)
  # A count's squared residual has only about the slope of a normal one.
  expect_lt(errors[1, 2], 0.1)
})

test_that("a mixture's standard errors are those of its clusters when they lie apart", {
  withr::local_seed(1)
  sizes <- c(300, 100)
  x <- cbind(a = rnorm(400, rep(c(0, 20), sizes)), b = rnorm(400, 0, rep(c(1, 3), sizes)))
  fit <- owl_mixture(rbind(x, c(500, 500)), 2)
  sds <- list(apply(x[1:300, ], 2, sd), apply(x[301:400, ], 2, sd))
  expected <- unlist(
    Map(function(sd, n) c(sqrt(3 / 16 / 400), sd / sqrt(n), sd / sqrt(2 * n)), sds, sizes)
  )
  errors <- sqrt(diag(vcov(fit)))
  expect_named(errors, names(coef(fit)))
  expect_ratio(errors, expected, 0.2)
  table <- tidy(fit, conf.int = TRUE, conf.level = 0.9)
  expect_equal(table$std.error_mean_b, unname(errors[c("mean_b[1]", "mean_b[2]")]))
  expect_equal(table$conf.high_proportion[2], confint(fit, "proportion[2]", 0.9)[[2]])
  forget_refits()
  expect_ratio(sqrt(diag(vcov(owl_mixture(rbind(c(500, 500), x[400:1, ]), 2)))), errors, 1e-3)
})
