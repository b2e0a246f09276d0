# eps = "auto" for a user's model.

normal_model <- function(cdf = function(theta, data) pnorm(data, theta[1], theta[2]), ...) {
  owl_model(
    function(data, weights) {
      centre <- mean(weights * data)
      c(mean = centre, sd = sqrt(mean(weights * (data - centre)^2)))
    },
    function(theta, data) dnorm(data, theta[1], theta[2], log = TRUE), ...,
    cdf = cdf
  )
}

poisson_cdf <- function(theta, data) cbind(ppois(data - 1, theta), ppois(data, theta))

poisson_model <- function(cdf = poisson_cdf, ...) {
  owl_model(
    function(data, weights) mean(weights * data),
    function(theta, data) dpois(data, theta, log = TRUE), ...,
    cdf = cdf
  )
}

exponential_cdf <- function(theta, data) {
  cbind(pexp(data$time, theta), ifelse(data$dead, pexp(data$time, theta), 1))
}

exponential_model <- function(cdf = exponential_cdf) {
  owl_model(
    function(data, weights) sum(weights * data$dead) / sum(weights * data$time),
    function(theta, data) data$dead * log(theta) - theta * data$time,
    cdf = cdf
  )
}

# Followed for so short a time that only 30 of 200 die.
short_trial <- function() {
  time <- qexp(ppoints(200), 1 / 3000)
  data.frame(time = pmin(time, 490), dead = time < 490)
}

spoilt_normal <- c(qnorm(ppoints(60)), 9, 14, -30)

test_that("a residual is the least extreme of its interval, and its mean square is exact", {
  below <- c(0.001, 0.999, 0, 0.99, 0.2, 0.01, 0)
  through <- c(0.001, 0.999, 0.02, 1, 1, 0.1, 1)
  found <- quantile_distances(below, through, numeric(7), NULL)
  expect_near(found$values, qnorm(c(0.001, 0.999, 0.02, 0.99, 0.5, 0.1, 0.5))^2, 1e-10)
  means <- mapply(function(a, b) {
    integrate(function(z) z^2 * dnorm(z), qnorm(a), qnorm(b))$value / (b - a)
  }, below[-(1:2)], through[-(1:2)])
  expect_near(found$imputed, c(found$values[1:2], means), 1e-5)
})

test_that("residuals stay right where the probabilities round to 0 or 1, in any units", {
  z <- c(-300, -40, -7, -1, 0, 2, 6.5, 7.5, 9, 40, 300)
  for (sd in c(1e-9, 1, 1e9)) {
    found <- quantile_distances(pnorm(z), pnorm(z), dnorm(z * sd, 0, sd, log = TRUE), NULL)
    expect_near(found$values, z^2, 0.05)
  }
})

test_that("a distribution function removes gross errors, and leaves clean data alone", {
  clean <- spoilt_normal[1:60]
  expect_identical(owl_fit(normal_model(), clean)$eps, 0)
  withr::local_seed(1)
  before <- .Random.seed
  fit <- owl_fit(normal_model(), spoilt_normal)
  expect_identical(.Random.seed, before)
  expect_near(coef(fit), c(0, sqrt(mean(clean^2))), 1e-6)
  expect_setequal(owl_outliers(fit)$row, 61:63)
  expect_output(print(normal_model()), "a distribution function")
  unused <- normal_model(simulate = function(theta, data) stop("not needed"))
  expect_equal(weights(owl_fit(unused, spoilt_normal)), weights(fit))
  started <- normal_model(starts = list(c(1, 2)))
  expect_near(coef(owl_fit(started, spoilt_normal)), coef(fit), 1e-6)
  expect_lt(max(abs(owl_boot(fit, 5)$replicates[, "mean"])), 0.5)
})

test_that("row order, units, sign and frequencies change nothing", {
  x <- MASS::newcomb
  fit <- owl_fit(normal_model(), x)
  expect_setequal(x[weights(fit) < 0.5], c(-44, -2))
  order <- withr::with_seed(1, sample(66))
  expect_near(weights(owl_fit(normal_model(), 5 - 1e6 * x[order])), weights(fit)[order], 1e-6)
  values <- unique(x)
  tabled <- owl_fit(normal_model(), values, weights = tabulate(match(x, values)))
  expect_near(coef(tabled), coef(fit), 1e-6)
})

test_that("rare deaths keep their weight, and an impossible time does not", {
  trial <- short_trial()
  for (unit in c(1, 86400)) {
    data <- transform(trial, time = unit * time)
    fit <- expect_no_warning(owl_fit(exponential_model(), data))
    expect_identical(fit$eps, 0)
    spoilt <- rbind(data, data.frame(time = unit * c(1e6, 3e6), dead = c(TRUE, FALSE)))
    fit <- owl_fit(exponential_model(), spoilt)
    expect_ratio(coef(fit), sum(data$dead) / sum(data$time), 1e-6)
  }
})

test_that("counts are judged by their own spread, however far beyond the model's it is", {
  for (mean in c(0.05, 5, 5000)) {
    counts <- qnbinom(ppoints(200), 8, mu = mean)
    expect_lt(owl_fit(poisson_model(), counts)$eps, 0.002)
    fit <- owl_fit(poisson_model(), c(counts, rep(20 + 10 * ceiling(mean), 10)))
    expect_ratio(coef(fit), mean(counts), 0.01)
  }
})

test_that("`cdf` is checked", {
  refuse <- function(text, cdf) {
    expect_owl_error(owl_fit(normal_model(cdf), spoilt_normal), "model", text)
  }
  refuse("`cdf` function failed: boom", function(theta, data) stop("boom"))
  refuse("for each of 63 rows, not 0.5", function(theta, data) 0.5)
  refuse("one or two probabilities", function(theta, data) matrix(0.5, 63, 3))
  refuse("from 0 to 1, but gave -1 for row 1", function(theta, data) rep(-1, 63))
  refuse("gave NA for row 2", function(theta, data) replace(pnorm(data), 2, NA))
  refuse("smaller probability first", function(theta, data) cbind(pnorm(data), 0))
  expect_owl_error(normal_model(function(theta) 1), "argument", "`cdf`")
  one <- function(theta, data) ppois(data, theta)
  expect_owl_error(owl_fit(poisson_model(one), c(0, 0, 1, 2, 4)), "model", "two columns")
  expect_owl_error(owl_fit(poisson_model(one, discrete = TRUE), 5:9), "model", "two columns")
  uncensored <- exponential_model(function(theta, data) pexp(data$time, theta))
  expect_owl_error(owl_fit(uncensored, short_trial()), "model", "two columns")
  unit_rate <- data.frame(time = c(0.5, 1, 1.5), dead = TRUE)
  expect_equal(owl_fit(uncensored, unit_rate)$theta, 1)
})

test_that("with no reference the default is the ordinary fit, and says so", {
  model <- normal_model(NULL)
  expect_owl_warning(fit <- owl_fit(model, spoilt_normal), "no_reference", "`cdf` or `simulate`")
  expect_equal(coef(fit), model$fit(spoilt_normal, 1))
  expect_output(print(fit), "eps = 0, the ordinary fit")
  expect_identical(withr::with_seed(1, owl_boot(fit, 3, retune = TRUE))$failed, 0L)
  bent <- expect_no_warning(owl_fit(model, spoilt_normal, "curvature"))
  expect_lt(coef(bent)[["sd"]], 1.2)
  retuned <- withr::with_seed(1, owl_boot(bent, 2, retune = TRUE))
  expect_lt(max(retuned$replicates[, "sd"]), 1.5)
})

test_that("a fit that runs away to separation falls back, and says so", {
  eta <- function(theta, data) theta[1] + theta[2] * data$x
  model <- owl_model(
    function(data, weights) coef(glm(y ~ x, quasibinomial, data, weights, maxit = 100)),
    function(theta, data) plogis((2 * data$y - 1) * eta(theta, data), log.p = TRUE),
    cdf = function(theta, data) {
      zero <- plogis(-eta(theta, data))
      cbind(data$y * zero, pmax(zero, data$y))
    }
  )
  # But for the last label, the sign of x gives them all.
  data <- data.frame(x = ppoints(200) - 0.5, y = c(rep(0:1, c(100, 99)), 0))
  fit <- owl_fit(model, data, control = owl_control(starts = 6))
  expect_identical(fit$status, "converged")
  expect_ratio(coef(fit)[2], coef(glm(y ~ x, binomial, data))[2], 1e-4)
  expect_output(print(fit), "would\\s+collapse\\s+or\\s+separate")

  # Where the others overlap, it goes.
  data$y[c(95, 106)] <- 1:0
  fit <- owl_fit(model, data, control = owl_control(starts = 6))
  expect_identical(fit$fallback, "none")
  expect_ratio(coef(fit)[2], coef(suppressWarnings(glm(y ~ x, binomial, data[-200, ])))[2], 0.01)
})

test_that("clean ratings keep their ordinary fit under a simulator", {
  skip_if_not_installed("ordinal")
  wine <- ordinal::wine
  below <- function(theta, data) {
    location <- theta[5] * (data$temp == "warm") + theta[6] * (data$contact == "yes")
    cbind(0, plogis(outer(-location, theta[1:4], "+")), 1)
  }
  model <- owl_model(
    function(data, weights) {
      data$w <- weights
      coef(ordinal::clm(rating ~ temp + contact, data = data, weights = w))
    },
    function(theta, data) log(diff(t(below(theta, data)))[cbind(data$rating, seq_len(72))]),
    simulate = function(theta, data) {
      data$rating[] <- rowSums(runif(72) > below(theta, data))
      data
    }
  )
  fit <- owl_fit(model, wine, control = owl_control(starts = 6))
  expect_near(coef(fit), model$fit(wine, 1), 1e-4)
})
