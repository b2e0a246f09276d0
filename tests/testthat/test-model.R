regression_model <- function(...) {
  mean_of <- function(theta, data) drop(cbind(1, as.matrix(data[-1])) %*% theta$beta)
  owl_model(
    fit = function(data, weights) {
      theta <- list(beta = coef(lm.wfit(cbind(1, as.matrix(data[-1])), data$y, weights)))
      c(theta, sd = sqrt(mean(weights * (data$y - mean_of(theta, data))^2)))
    },
    loglik = function(theta, data) dnorm(data$y, mean_of(theta, data), theta$sd, log = TRUE),
    simulate = function(theta, data) {
      transform(data, y = rnorm(nrow(data), mean_of(theta, data), theta$sd))
    },
    ...
  )
}

test_that("a regression written as a model equals owl_lm() from the same start", {
  stars <- setNames(robustbase_data("starsCYG")[2:1], c("y", "x"))
  for (control in list(owl_control(starts = 0), owl_control())) {
    fit <- owl_fit(regression_model(), stars, 0.12, control)
    reference <- owl_lm(y ~ x, stars, 0.12, control = control)
    expect_near(coef(fit), c(coef(reference), sigma(reference, "raw")), 1e-6)
    expect_near(weights(fit), weights(reference), 1e-6)
    expect_identical(owl_outliers(fit)$row, owl_outliers(reference)$row)
  }
  expect_near(owl_path(fit, c(0.12, 0.2))$okl, owl_path(reference, c(0.12, 0.2))$okl, 1e-8)
  near_lm <- list(list(beta = c(6.8, -0.4), sd = 0.55))
  for (starts in list(near_lm, function(data) near_lm)) {
    expect_near(owl_fit(regression_model(starts = starts), stars, 0.12)$okl, 0.6898, 1e-4)
  }
})

test_that("a simulator gives \"auto\", and without one the fit is the ordinary one", {
  model <- regression_model()
  withr::local_seed(1)
  before <- .Random.seed
  for (share in c(0, 0.1)) {
    fit <- owl_fit(model, regression_data(400, share = share))
    expect_identical(fit$eps_rule, "auto")
    expect_near(fit$eps, share, 0.006)
  }
  expect_identical(.Random.seed, before)
  model$simulate <- NULL
  expect_owl_warning(fit <- owl_fit(model, regression_data()), "no_reference")
  expect_identical(fit$eps, 0)
})

test_that("a discrete model equals owl_fitdistr()", {
  x <- c(withr::with_seed(1, rpois(500, 3)), 30:49)
  model <- owl_model(
    function(data, weights) c(lambda = mean(weights * data)),
    function(theta, data) dpois(data, theta, log = TRUE),
    discrete = TRUE
  )
  expect_near(coef(owl_fit(model, x, 0.03)), coef(owl_fitdistr(x, "poisson", 0.03)), 1e-6)
  generous <- owl_fit(model, x, 0.25)
  expect_lt(generous$eps, 0.1)
  expect_near(coef(generous), mean(x[1:500]), 0.1)
})

test_that("a fitter's own object can be the parameters", {
  skip_if_not_installed("survival")
  model <- owl_model(
    function(data, weights) {
      survival::survreg(survival::Surv(time, status) ~ karno, data, pmax(weights, 1e-12))
    },
    function(theta, data) {
      scale <- predict(theta, data)
      ifelse(data$status == 1,
        dweibull(data$time, 1 / theta$scale, scale, log = TRUE),
        pweibull(data$time, 1 / theta$scale, scale, lower.tail = FALSE, log.p = TRUE)
      )
    }
  )
  data <- survival::veteran
  plain <- owl_fit(model, data, 0)
  expect_equal(-137 * plain$okl, model$fit(data, rep(1, 137))$loglik[2])
  data$time[1:2] <- 1e6
  fit <- suppressWarnings(owl_fit(model, data, 2 / 137))
  expect_setequal(owl_outliers(fit)$row[1:2], 1:2)
  expect_ratio(coef(fit), coef(plain), 0.02)
})

test_that("failures in the user's functions come back as conditions", {
  x <- qnorm(ppoints(50))
  centre <- function(data, weights) mean(weights * data)
  density <- function(theta, data) dnorm(data, theta, log = TRUE)
  refuse <- function(text, ...) {
    for (eps in list(0.1, "auto")) expect_owl_error(owl_fit(owl_model(...), x, eps), "model", text)
  }
  refuse("`fit` function failed: boom", function(data, weights) stop("boom"), density)
  refuse("`loglik` function failed: bang", centre, function(theta, data) stop("bang"))
  refuse("50 numbers, one per row, not -3", centre, function(theta, data) -3)
  refuse("gave NaN for row 1", centre, function(theta, data) data * NaN)
  short <- owl_model(centre, density, simulate = function(theta, data) 1)
  expect_owl_error(owl_fit(short, x), "model", "`simulate`")
  calls <- 0
  flaky <- function(data, weights) {
    calls <<- calls + 1
    if (calls == 2) stop("once") else centre(data, weights)
  }
  expect_owl_warning(fit <- owl_fit(owl_model(flaky, density), x, 0.1), "model", "dropped.*once")
  expect_near(coef(fit), 0, 1e-6)
  expect_owl_error(owl_model(centre, function(theta) 1), "argument", "`theta` and `data`")
  expect_owl_error(owl_fit(centre, x), "argument", "owl_model")
})
