tight_nls <- function(formula, data, ...) {
  control <- nls.control(200, 1e-8, nDcentral = TRUE, warnOnly = TRUE)
  suppressWarnings(do.call(nls, list(formula, data, control = control, ...)))
}

test_that("at eps 0 it is nls(), however the gradient is found", {
  run <- subset(DNase, Run == 1)
  own <- function(x, top, middle, width) top * plogis(log(x), middle, width)
  start <- list(Asym = 3, xmid = 0, scal = 1)
  peer <- tight_nls(density ~ SSlogis(log(conc), Asym, xmid, scal), run)
  fits <- list(
    owl_nls(density ~ SSlogis(log(conc), Asym, xmid, scal), run, 0),
    owl_nls(density ~ Asym / (1 + exp((xmid - log(conc)) / scal)), run, 0, start = start),
    owl_nls(density ~ own(conc, Asym, xmid, scal), run, 0, start = unlist(start)),
    # The gradient that comes with these values is not theirs.
    owl_nls(2 * density ~ 2 * SSlogis(log(conc), Asym, xmid, scal), run, 0, start = start)
  )
  gradient <- peer$m$gradient()
  bread <- solve(crossprod(gradient))
  for (fit in fits) {
    expect_ratio(coef(fit), coef(peer), 1e-6)
    expected <- bread %*% crossprod(gradient * c(residuals(peer))) %*% bread
    expect_ratio(vcov(fit, type = "HC0"), expected, 1e-5)
  }
  expect_ratio(sigma(fits[[1]]), sigma(peer), 1e-8)
  new <- data.frame(conc = c(0.1, 5, NA))
  expect_equal(predict(fits[[3]], new), c(predict(peer, new)), tolerance = 1e-6, ignore_attr = TRUE)
})

test_that("parameters may be vectors, and rows may have weights", {
  start <- list(Vm = c(200, 160), K = 0.05)
  formula <- rate ~ Vm[state] * conc / (K + conc)
  peer <- tight_nls(formula, Puromycin, start = start, weights = 1 / Puromycin$rate)
  fit <- owl_nls(
    formula, Puromycin, 0,
    start = start, weights = 1 / rate, weight_type = "precision"
  )
  expect_equal(coef(fit), coef(peer), tolerance = 1e-6)
  expect_ratio(predict(fit, data.frame(state = "untreated", conc = 1)), {
    coef(peer)[["Vm2"]] / (coef(peer)[["K"]] + 1)
  }, 1e-6)
})

test_that("a linear curve gives owl_lm()'s fit", {
  d <- distributional_data(share = 0.05)
  for (eps in list(0.08, "auto")) {
    fit <- owl_nls(level ~ a + b * x, d, eps, start = c(a = 0, b = 0), cluster = ~id)
    line <- owl_lm(level ~ x, d, eps, cluster = ~id)
    expect_ratio(coef(fit), coef(line), 1e-3)
    expect_ratio(vcov(fit, type = "sandwich"), vcov(line, type = "sandwich"), 0.02)
  }
})

test_that("a dispformula is fitted by maximum likelihood", {
  d <- distributional_data()
  d$rate <- withr::with_seed(2, 10 * d$x / (1 + d$x) + 0.2 * exp(0.4 * d$z) * rnorm(300))
  fit <- owl_nls(rate ~ SSmicmen(x, Vm, K), d, 0, dispformula = ~z)
  expect_likelihood(fit, function(at) {
    dnorm(d$rate, at[1] * d$x / (at[2] + d$x), exp(at[3] + at[4] * d$z), log = TRUE)
  })
  expect_identical(row.names(anova(fit)), c("Vm", "K", "disp~z"))
  expect_equal(anova(update(fit, dispformula = NULL), fit)$F[2], anova(fit)$F[3], tolerance = 1e-4)
})

test_that("the default resists errors that break nls()", {
  d <- distributional_data(share = 0.05)
  fit <- expect_resistant(quote(owl_nls(rate ~ SSmicmen(x, Vm, K), rows)), d)
  expect_shared_methods(fit, d[20:22, ])
  expect_resistant(quote(owl_nls(rate ~ a * x / (b + x), rows, start = c(a = 1, b = 5))), d)
  expect_resistant(quote(owl_nls(rate ~ SSmicmen(x, Vm, K), rows, dispformula = ~z)), d)
  threaded <- update(fit, data = d, control = owl_control(threads = 2))
  expect_identical(coef(threaded), coef(fit))
  scaled <- owl_nls(I(rate * 1e-9) ~ SSmicmen(x * 1e9, Vm, K), d)
  expect_ratio(coef(scaled), coef(fit) * c(1e-9, 1e9), 1e-4)
})

test_that("refits are made for it, and leave R's random numbers alone", {
  withr::local_seed(1)
  before <- .Random.seed
  fit <- owl_nls(density ~ SSlogis(log(conc), Asym, xmid, scal), subset(DNase, Run %in% 1:3), 0.05)
  refits <- basis_covariance(with_covariance(fit, "refit"))$refits
  expect_gte(refits$count, 20)
  expect_identical(.Random.seed, before)
})

test_that("a rough start, from which nls() fails, is enough", {
  formula <- weight ~ a / (1 + exp((b - Time) / c))
  chick <- subset(ChickWeight, Chick == 6)
  start <- c(a = 10, b = 1, c = 10)
  expect_error(nls(formula, chick, start))
  expected <- coef(nls(weight ~ SSlogis(Time, a, b, c), chick))
  expect_ratio(coef(owl_nls(formula, chick, 0, start = start)), expected, 1e-4)
})

test_that("a dose of 0 is no obstacle to a power", {
  withr::local_seed(1)
  d <- data.frame(dose = rep(c(0, 1, 2, 4, 8, 16), each = 5))
  d$y <- 100 * d$dose^2 / (16 + d$dose^2) + rnorm(30)
  formula <- y ~ top * dose^h / (half^h + dose^h)
  start <- c(top = 80, half = 3, h = 1)
  expect_ratio(
    coef(owl_nls(formula, d, 0, start = start)), coef(tight_nls(formula, d, start = start)), 1e-6
  )
})

test_that("nested curves are tested", {
  each <- owl_nls(
    rate ~ Vm[state] * conc / (K + conc), Puromycin, start = list(Vm = c(200, 160), K = 0.05)
  )
  common <- owl_nls(rate ~ SSmicmen(conc, Vm, K), Puromycin)
  contrast <- c(1, -1, 0)
  expected <- sum(contrast * coef(each))^2 / sum(contrast * vcov(each) %*% contrast)
  expect_ratio(anova(common, each)$F[2], expected, 1e-5)
  fixed <- update(common, . ~ Vm * conc / (0.1 + conc), start = c(Vm = 200))
  expect_ratio(anova(fixed, common)$F[2], (coef(common)[["K"]] - 0.1)^2 / vcov(common)[2, 2], 1e-5)
  other <- update(common, . ~ a * sqrt(conc), start = c(a = 1))
  expect_owl_error(anova(other, common), "not_nested")
})

test_that("emmeans and marginaleffects give its predictions", {
  skip_if_not_installed("emmeans")
  local_marginaleffects()
  fit <- owl_nls(rate ~ SSmicmen(conc, Vm, K), Puromycin)
  new <- data.frame(conc = c(0.1, 1))
  expected <- unlist(predict(fit, new, se.fit = TRUE)[1:2])
  found <- marginaleffects::predictions(fit, new)
  expect_ratio(c(found$estimate, found$std.error), expected, 1e-4)
  means <- summary(emmeans::emmeans(fit, ~conc, at = as.list(new)))
  expect_ratio(c(means$emmean, means$SE), expected, 1e-8)
})

test_that("a fit made in a function keeps what its curve needs, and no more", {
  make <- function() {
    ballast <- numeric(1e6)
    power <- 2
    shape <- compiler::cmpfun(`environment<-`(function(x, k) x / (k + x), baseenv()))
    owl_nls(rate ~ a * shape(conc, k^power), Puromycin, start = c(a = 200, k = 0.3))
  }
  saved <- serialize(make(), NULL)
  expect_lt(length(saved), 1e6)
  fit <- unserialize(saved)
  expect_equal(predict(fit, Puromycin), fitted(fit))
})

test_that("bad input names its cause", {
  d <- distributional_data()
  fit <- function(formula, ...) owl_nls(formula, d, ...)
  expect_owl_error(fit(rate ~ a * x), "argument", "`start` is missing")
  expect_owl_error(fit(rate ~ a * x, list(a = 1)), "argument", "start = ")
  expect_owl_error(fit(rate ~ a * x, start = 1), "argument", "name")
  expect_owl_error(fit(rate ~ a * x, start = c(a = NA)), "argument", "finite")
  expect_owl_error(fit(rate ~ a * x, start = c(a = 1, b = 1)), "argument", "\"b\"")
  expect_owl_error(fit(rate ~ a * xx, start = c(a = 1)), "data", "`xx` is neither.*`x`")
  expect_owl_error(fit(rate ~ log(x - a), start = c(a = 1)), "data", "\\(a = 1\\).*NaN in row")
  expect_owl_error(fit(rate ~ a * nothing(x), start = c(a = 1)), "data", "cannot be evaluated")
  expect_owl_error(fit(rate ~ a * x[1:7], start = c(a = 1)), "data", "a number for each")
  expect_owl_error(fit(rate ~ a * (x - mean(x)), start = c(a = 1)), "data", "other rows")
  expect_owl_error(fit(rate ~ a * b * x, start = c(a = 1, b = 1)), "no_fit", "`a`, `b`")
  expect_owl_error(fit(rate ~ a * x, start = c(a = 1), lower = 0), "argument", "lower")
  expect_owl_error(fit(0 * rate ~ SSlogis(x, a, b, c)), "no_fit", "Give `start`")
  expect_owl_warning(fit(x^2 ~ x^a, start = c(a = 1)), "collapse")
  d$x[4] <- NA
  padded <- fit(rate ~ SSmicmen(x, Vm, K), na.action = na.exclude)
  expect_identical(which(is.na(unname(residuals(padded)))), 4L)
  d$x[4] <- Inf
  expect_owl_error(fit(rate ~ SSmicmen(x, Vm, K)), "data", "`x` must be finite")
})

test_that("of two ways to write one curve, the fit has that of its start", {
  d <- distributional_data()
  d$y <- withr::with_seed(2, 20 + 80 * plogis(d$x, 2, 0.4) + rnorm(300))
  fit <- owl_nls(y ~ SSfpl(x, low, high, middle, width), d)
  mirrored <- unname(coef(fit)[c(2, 1, 3, 4)]) * c(1, 1, 1, -1)
  solution <- replace(fit, "theta", list(replace(fit$theta, 1:4, mirrored)))
  found <- with_start_signs(solution, fit_block(fit)$spec, fit$control)
  expect_ratio(found$theta, fit$theta, 1e-6)
  # A sign that the data call for stays.
  expect_lt(coef(owl_nls(-rate ~ a * x / (b + x), d, start = c(a = 1, b = 1)))[["a"]], -9)
})
