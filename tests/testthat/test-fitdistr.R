draws <- function(n = 2000) {
  withr::with_seed(1, list(
    normal = rnorm(n, 5, 2), lognormal = rlnorm(n, 1, 0.4), exponential = rexp(n, 2),
    gamma = rgamma(n, 3, 2), poisson = rpois(n, 3), geometric = rgeom(n, 0.3),
    binomial = rbinom(n, 90, 0.1)
  ))
}

fit_draws <- function(x, name, ...) owl_fitdistr(x, name, ..., size = if (name == "binomial") 90)

test_that("eps = 0 is MASS::fitdistr()", {
  skip_if_not_installed("MASS")
  data <- draws(300)
  for (name in setdiff(names(data), "binomial")) {
    reference <- suppressWarnings(MASS::fitdistr(data[[name]], name))
    tolerance <- if (name == "gamma") 1e-3 else 1e-12
    expect_equal(coef(owl_fitdistr(data[[name]], name, 0)), coef(reference), tolerance = tolerance)
  }
  shape <- coef(owl_fitdistr(data$gamma, "Gamma", 0))[["shape"]]
  expect_near(log(shape) - digamma(shape), log(mean(data$gamma)) - mean(log(data$gamma)), 1e-12)
  expect_equal(coef(fit_draws(data$binomial, "binomial", 0)), c(prob = mean(data$binomial) / 90))
  expect_equal(coef(owl_fitdistr(c(TRUE, FALSE, TRUE, TRUE), "binomial", 0)), c(prob = 0.75))
  expect_equal(sigma(owl_fitdistr(data$normal, "normal", 0)), sd(data$normal))
})

test_that("weights follow R's own densities, and estimates maximise under them", {
  data <- draws(300)
  stems <- c("norm", "lnorm", "exp", "gamma", "pois", "geom", "binom")
  for (i in seq_along(data)) {
    x <- replace(data[[i]], 1:15, 70:84)
    fit <- fit_draws(x, names(data)[i], 0.06)
    loglik <- function(estimates) {
      do.call(paste0("d", stems[i]), c(list(x, log = TRUE), estimates, if (i == 7) list(size = 90)))
    }
    rarity <- if (i >= 5) -log(ave(x, x, FUN = length) / 300) else 0
    w <- oracle_weights(loglik(coef(fit)) + rarity, fit$eps)
    expect_near(weights(fit), w, 1e-7)
    expect_near(fit$okl, okl_of(w, loglik(coef(fit)) + rarity), 1e-9)
    for (j in seq_along(coef(fit))) {
      along <- function(factor) sum(w * loglik(replace(coef(fit), j, coef(fit)[j] * factor)))
      expect_near(optimize(along, c(0.9, 1.1), maximum = TRUE, tol = 1e-9)$maximum, 1, 1e-5)
    }
  }
})

test_that("\"auto\" leaves clean values alone and finds gross ones", {
  data <- draws()
  for (name in names(data)) {
    expect_lt(fit_draws(data[[name]], name)$eps, 0.002)
    fit <- fit_draws(replace(data[[name]], 1:100, 80), name)
    expect_near(fit$eps, 0.05, 0.003)
    expect_setequal(owl_outliers(fit)$row[1:100], 1:100)
  }
})

test_that("a generous radius does not move a discrete estimate", {
  data <- draws()
  for (name in c("poisson", "geometric", "binomial")) {
    mle <- coef(fit_draws(data[[name]], name, 0))
    for (eps in c(0.1, 0.3)) {
      fit <- fit_draws(data[[name]], name, eps)
      expect_equal(coef(fit), mle, tolerance = 0.01)
      dirty <- fit_draws(replace(data[[name]], 1:100, 80), name, eps)
      expect_equal(coef(dirty), mle, tolerance = 0.03)
    }
    fit <- fit_draws(data[[name]], name, 0.2)
    expect_identical(c(fit$eps < 0.03, fit$eps_requested), c(1, 0.2))
    expect_output(print(fit), "all that the model needs")
    expect_near(coef(owl_path(fit, c(0.1, 0.2, 0.3))) / mle, rep(1, 3), 0.01)
  }
})

test_that("units and one extreme value leave the weights as they are", {
  data <- draws(200)
  for (name in c("normal", "lognormal", "exponential", "gamma")) {
    x <- replace(data[[name]], 1, 1e5)
    expected <- weights(owl_fitdistr(x, name, 0.05))
    for (other in list(x * 1e9, x * 1e-9, replace(x, 1, 1e300))) {
      expect_near(weights(owl_fitdistr(other, name, 0.05)), expected, 1e-6)
    }
  }
})

test_that("values outside the support, and constant ones, are named", {
  expect_owl_error(owl_fitdistr(c(1, 0, 2), "log-normal"), "data", "above 0, but it is 0 in row 2")
  expect_owl_error(owl_fitdistr(c(1, 2.5), "poisson"), "data", "a count, but it is 2.5")
  expect_owl_error(owl_fitdistr(1:5, "binomial"), "argument", "`size`")
  expect_owl_error(owl_fitdistr(1:5, "binomial", size = 4), "data", "at most")
  expect_owl_error(owl_fitdistr(1:5, "cauchy"), "argument", "\"gamma\"")
  expect_owl_error(owl_fitdistr(cars, "normal"), "data", "one column")
  for (name in c("normal", "lognormal", "gamma")) {
    expect_owl_warning(owl_fitdistr(rep(0.3, 20), name), "collapse", "constant")
  }
  expect_identical(coef(owl_fitdistr(rep(0, 20), "poisson")), c(lambda = 0))
})

test_that("small clean samples of counts do not drift, and huge counts are dropped", {
  for (n in c(60, 200)) {
    moves <- vapply(1:25, function(seed) {
      x <- withr::with_seed(seed, rpois(n, 4))
      fits <- list(owl_fitdistr(x, "poisson", 0.1), owl_fitdistr(x, "poisson"))
      abs(vapply(fits, coef, 0) - mean(x)) / sqrt(4 / n)
    }, numeric(2))
    # A sample with a chance excess in its tail is a false alarm, not drift.
    expect_gte(mean(moves[1, ] < 1), 0.95)
    expect_lt(max(moves[1, ]), 2)
    expect_lt(max(moves[2, ]), 0.5)
  }
  x <- withr::with_seed(1, rpois(60, 4))
  for (name in c("poisson", "geometric")) {
    for (huge in c(1e25, 1e300)) {
      for (eps in list(0.05, "auto")) {
        fit <- owl_fitdistr(c(x, huge), name, eps)
        expect_equal(coef(fit), coef(owl_fitdistr(x, name, 0)), tolerance = 0.15)
      }
    }
  }
})
