skip_if_not_installed("survival")
Surv <- survival::Surv # nolint: object_name_linter.

tight_survreg <- function(...) {
  call <- match.call()
  call[[1]] <- quote(survival::survreg)
  call[c("robust", "control")] <- list(TRUE, survival::survreg.control(100, 1e-13))
  eval(call, parent.frame())
}

expect_like_survreg <- function(fit, peer) {
  expect_ratio(coef(fit), c(coef(peer), log(peer$scale)), 1e-6)
  expect_ratio(diag(vcov(fit, type = "HC0")), diag(vcov(peer)), 1e-5)
}

# Events, intervals, and rows censored on either side.
interval_data <- function(...) {
  d <- distributional_data(...)
  kind <- rep_len(c("exact", "interval", "interval", "left"), nrow(d))
  d$lower <- ifelse(!d$event | kind == "exact", d$time, ifelse(kind == "left", NA, d$time / 2))
  d$upper <- ifelse(!d$event, NA, ifelse(kind == "exact", d$time, 1.5 * d$time))
  d
}

test_that("at eps 0 it is survreg(), with that function's robust covariance", {
  d <- interval_data()
  for (dist in names(censored_distributions)) {
    for (formula in c(
      Surv(time, event) ~ x + g + offset(o), Surv(time, event, type = "left") ~ x,
      Surv(lower, upper, type = "interval2") ~ x
    )) {
      peer <- tight_survreg(formula, d, dist = dist)
      fit <- owl_survreg(formula, d, 0, dist = dist)
      expect_ratio(coef(fit), c(coef(peer), log(peer$scale)), 1e-6)
      # survreg()'s own robust covariance is for right and left censoring.
      if (attr(peer$y, "type") != "interval") expect_like_survreg(fit, peer)
    }
  }
})

test_that("with intervals, it has the sandwich of their likelihood", {
  d <- interval_data()
  cdfs <- list(
    weibull = function(t, eta, scale) pweibull(t, 1 / scale, exp(eta)), lognormal = plnorm,
    loglogistic = function(t, eta, scale) plogis(log(t), eta, scale)
  )
  exact <- which(d$lower == d$upper)
  lower <- replace(d$lower, is.na(d$lower), 0)
  upper <- replace(replace(d$upper, is.na(d$upper), Inf), exact, d$upper[exact] * 1.001)
  for (dist in names(cdfs)) {
    formula <- Surv(lower, replace(upper, upper == Inf, NA), type = "interval2") ~ x
    rows <- data.frame(lower, upper, d[c("x", "z")])
    fit <- owl_survreg(formula, rows, 0, dist = dist, dispformula = ~z)
    expect_likelihood(fit, function(at) {
      cdf <- function(t) cdfs[[dist]](t, at[1] + at[2] * d$x, exp(at[3] + at[4] * d$z))
      log(cdf(upper) - cdf(lower))
    })
  }
})

test_that("a scale for each group is survreg()'s strata, and weights are frequencies", {
  d <- distributional_data()
  strata <- survival::strata
  peer <- survival::survreg(Surv(time, event) ~ x + strata(g), d, weights = w)
  fit <- owl_survreg(Surv(time, event) ~ x, d, 0, dispformula = ~ 0 + g, weights = w)
  expect_ratio(coef(fit), c(coef(peer), log(peer$scale)), 1e-5)
  expect_identical(nobs(fit), sum(d$w))
  expect_owl_error(tidy(fit, ratios = "hazard"), "unsupported", "one scale")
})

test_that("predictions and residuals are survreg()'s", {
  lung <- survival::lung
  for (dist in c("weibull", "lognormal", "gaussian")) {
    peer <- tight_survreg(Surv(time, status) ~ age + factor(sex), lung, dist = dist)
    fit <- owl_survreg(Surv(time, status) ~ age + factor(sex), lung, 0, dist = dist)
    new <- lung[5:8, ]
    for (type in c("response", "lp", "quantile")) {
      expected <- predict(peer, new, type, se.fit = TRUE)
      found <- predict(fit, new, type, se.fit = TRUE, vcov = "HC0")
      expect_ratio(c(found$fit, found$se.fit), c(expected$fit, expected$se.fit), 1e-5)
    }
    expect_near(residuals(fit), residuals(peer), 1e-4)
    expect_near(residuals(fit, "deviance"), residuals(peer, "deviance"), 1e-5)
    times <- predict(fit, new[1, ], "quantile", p = c(0.2, 0.7))
    expect_near(predict(fit, new[1, ], "survival", times = c(times)), c(0.8, 0.3), 1e-10)
  }
})

test_that("survival curves have the delta method's errors, and limits within 0 and 1", {
  fit <- owl_survreg(Surv(time, status) ~ sex, survival::lung)
  times <- c(0, 100, 2000)
  curve <- predict(fit, data.frame(sex = 2), "survival", TRUE, "confidence", times = times)
  chances <- function(at) pweibull(times, exp(-at[3]), exp(at[1] + 2 * at[2]), lower.tail = FALSE)
  slopes <- numeric_jacobian(chances, coef(fit))
  expect_near(curve$fit, chances(coef(fit)), 1e-12)
  expect_near(curve$se.fit, sqrt(rowSums((slopes %*% vcov(fit)) * slopes)), 1e-7)
  expect_true(all(diff(rbind(0, curve$lwr, curve$fit, curve$upr, 1)) >= 0))
  expect_owl_error(predict(fit, type = "survival"), "argument", "times")
  expect_owl_error(predict(fit, type = "quantile", p = 1), "argument", "between 0 and 1")
  expect_owl_error(predict(fit, times = 1), "argument", "survival")
})

test_that("hazard ratios agree with Cox's on Weibull data", {
  d <- distributional_data(2000)
  fit <- owl_survreg(Surv(time, event) ~ x + z, d)
  table <- tidy(fit, ratios = "hazard", conf.int = TRUE)
  slopes <- numeric_jacobian(function(at) -at[2:3] / exp(at[4]), coef(fit))
  expect_ratio(table$std.error, sqrt(rowSums((slopes %*% vcov(fit)) * slopes)), 1e-6)
  cox <- summary(survival::coxph(Surv(time, event) ~ x + z, d))$coefficients
  expect_near(table$estimate, cox[, "coef"], 0.02)
  expect_equal(unname(summary(fit)$hazard_ratios[, 2]), exp(table$conf.low))
  expect_output(print(summary(fit)), "Hazard ratios")
})

test_that("a numeric eps is exact, and favours neither events nor censored rows", {
  d <- distributional_data(2000)
  fit <- owl_survreg(Surv(time, event) ~ x, d, 0.05)
  loglik <- function(at) {
    z <- (log(d$time) - at[1] - at[2] * d$x) / exp(at[3])
    d$event * (z - at[3]) - exp(z)
  }
  expect_weighted_optimum(fit, loglik, function(at) d$event * (-1 - at[3]))
  expect_near(weighted.mean(d$event, weights(fit)), mean(d$event), 0.04)
  for (unit in c(1e-9, 365, 1e9)) {
    other <- owl_survreg(Surv(time * unit, event) ~ x, d, 0.05)
    expect_near(weights(other), weights(fit), 1e-6)
    expect_ratio(fitted(other) / unit, fitted(fit), 1e-6)
  }
  # A power of the time changes the scale, and so every event's density.
  expect_near(weights(owl_survreg(Surv(time^20, event) ~ x, d, 0.05)), weights(fit), 1e-5)
})

test_that("the default is the ordinary fit on clean data, and resists wrong times", {
  clean <- distributional_data()
  fit <- owl_survreg(Surv(time, event) ~ x, clean)
  expect_ratio(coef(fit), coef(update(fit, eps = 0)), 1e-6)
  d <- interval_data(share = 0.05)
  fit <- expect_resistant(quote(owl_survreg(Surv(time, event) ~ x, rows)), d)
  expect_true(!all(d$event[1:15]))
  expect_shared_methods(fit, d[20:22, ])
  expect_identical(owl_outliers(fit, 0.5)$event, d$event[owl_outliers(fit, 0.5)$row])
  expect_resistant(quote(owl_survreg(Surv(time, event) ~ x, rows, dist = "loglogistic")), d)
  expect_resistant(quote(owl_survreg(Surv(time, event) ~ x, rows, dispformula = ~g)), d)
  d$upper[1:15] <- NA
  d$lower[1:15] <- d$time[1:15]
  expect_resistant(quote(owl_survreg(Surv(lower, upper, type = "interval2") ~ x, rows)), d)
  d$floored <- pmax(d$rate, 6)
  floored <- Surv(floored, floored > 6, type = "left") ~ log(x)
  tobit <- quote(owl_survreg(floored, rows, dist = "gaussian"))
  expect_resistant(tobit, d)
})

test_that("rare events keep their weight", {
  for (seed in 1:5) {
    d <- distributional_data(600, seed = seed)
    d <- transform(d, event = event & time < 0.4, time = pmin(time, 0.4))
    expect_lt(mean(d$event), 0.1)
    fit <- owl_survreg(Surv(time, event) ~ x, d)
    expect_gt(sum(weights(fit)[d$event]), 0.95 * sum(d$event))
  }
})

test_that("a skewed tobit keeps its long tail", {
  withr::local_seed(1)
  d <- data.frame(x = rnorm(1000))
  d$y <- pmax(d$x + 4 * rlnorm(1000, 0, 0.8) - 2, 0)
  formula <- Surv(y, y > 0, type = "left") ~ x
  plain <- owl_survreg(formula, d, dist = "gaussian", control = owl_control(shape = FALSE))
  expect_lt(owl_survreg(formula, d, dist = "gaussian")$eps, plain$eps / 3)
})

test_that("the plot has Kaplan and Meier's curve for each group, and the fit follows it", {
  withr::local_pdf(NULL)
  d <- distributional_data(900, 0.05)
  fit <- owl_survreg(Surv(time, event) ~ x + g, d)
  rows <- do.call(rbind, lapply(plot(fit, columns = "g")$layers, `[[`, "data"))
  expect_identical(unique(rows$panel), paste("g =", letters[1:3]))
  at <- function(group) {
    own <- rows[rows$group == group & rows$panel == "g = b", ]
    own$y[findInterval(1:3, own$x)]
  }
  estimate <- survival::survfit(Surv(time, event) ~ 1, d[d$g == "b", ])
  expect_near(at("Kaplan-Meier"), summary(estimate, 1:3)$surv, 1e-12)
  expect_near(at("Fitted"), at("Re-weighted"), 0.06)
  expect_lt(max(rows$x), 20)
  expect_owl_error(plot(fit, columns = "x"), "argument", "at most 12")
  intervals <- owl_survreg(Surv(lower, upper, type = "interval2") ~ x, interval_data(60))
  expect_pictures(intervals)
})

test_that("emmeans and marginaleffects give its predictions", {
  skip_if_not_installed("emmeans")
  local_marginaleffects()
  d <- distributional_data(share = 0.05)
  fit <- owl_survreg(Surv(time, event) ~ g, d, cluster = ~id)
  means <- summary(emmeans::emmeans(fit, ~g), type = "response")
  expected <- predict(fit, d[1:3, ], se.fit = TRUE)
  expect_ratio(c(means$response, means$SE), c(expected$fit, expected$se.fit), 1e-8)
  found <- suppressWarnings(
    marginaleffects::predictions(fit, d[1:3, ], type = "survival", times = 2)
  )
  expected <- predict(fit, d[1:3, ], "survival", se.fit = TRUE, times = 2)
  expect_ratio(c(found$estimate, found$std.error), c(expected$fit, expected$se.fit), 1e-4)
  expect_equal(anova(update(fit, . ~ 1), fit)$F[2], anova(fit)$F)
})

test_that("bad input names its cause", {
  d <- distributional_data()
  zero <- replace(d, "time", list(replace(d$time, 3, 0)))
  expect_owl_error(owl_survreg(Surv(time, event) ~ x, zero), "data", "above 0.*0 in row 3")
  expect_owl_error(owl_survreg(Surv(time - 1, event) ~ x, d), "data", "above 0")
  expect_owl_error(owl_survreg(Surv(time, time < 0) ~ x, d), "data", "every row is right censored")
  expect_owl_error(owl_survreg(Surv(1 / (x > 1), event) ~ 1, d), "data", "finite")
  expect_owl_error(owl_survreg(time ~ x, d), "data", "Surv")
  expect_owl_error(owl_survreg(Surv(time / 2, time, event) ~ x, d), "unsupported", "Delayed entry")
  expect_owl_error(owl_survreg(Surv(time, event) ~ strata(g), d), "argument", "dispformula")
  expect_owl_error(owl_survreg(Surv(time) ~ survival::cluster(id), d), "argument", "cluster =")
  expect_owl_error(owl_survreg(Surv(time, event) ~ x, d, dist = "wiebull"), "argument", "weibull")
  expect_owl_error(owl_survreg(Surv(0 * time + 2) ~ x, d), "collapse", "all rows")
})

test_that("a group without events is named, and the other estimates stand", {
  for (seed in 1:6) {
    d <- distributional_data(seed = seed)
    d$event[d$g == "a"] <- FALSE
    others <- owl_survreg(Surv(time, event) ~ x + g, d, 0, subset = g != "a")
    for (eps in list(0, "auto")) {
      expect_owl_warning(fit <- owl_survreg(Surv(time, event) ~ x + g, d, eps), "separation", "`g`")
      expect_ratio(coef(fit)[c("x", "Log(scale)")], coef(others)[c("x", "Log(scale)")], 1e-3)
    }
  }
})

test_that("Surv() in another fitter points to owl_survreg()", {
  d <- distributional_data()
  for (call in alist(
    owl_lm(Surv(time, event) ~ x, d), owl_glm(Surv(time, event) ~ x, binomial, d),
    owl_lmer(Surv(time, event) ~ x + (1 | id), d), owl_ordinal(Surv(time, event) ~ x, d),
    owl_nls(Surv(time, event) ~ a * x, d, start = c(a = 1)),
    owl_fitdistr(Surv(d$time, d$event), "weibull"),
    owl_lm(Surv(time, event) ~ x, owl_chunks(split(d, d$g), identity))
  )) {
    expect_owl_error(eval(call), "data", "owl_survreg")
  }
})

test_that("missing values and zero weights are handled as elsewhere", {
  d <- distributional_data()
  d$event[2] <- NA
  d$w[3] <- 0
  fit <- owl_survreg(Surv(time, event) ~ x, d, weights = w, na.action = na.exclude)
  expect_ratio(coef(fit), coef(owl_survreg(Surv(time, event) ~ x, d[rep(1:300, d$w), ])), 1e-6)
  expect_identical(which(is.na(unname(residuals(fit, "deviance")))), 2L)
  expect_identical(which(is.na(simulate(fit)$sim_1)), 2:3)
  expect_length(predict(fit, type = "quantile", p = 0.5), 300)
})

test_that("a far predictor and a vast time lose their weight, and the columns may be awkward", {
  d <- distributional_data()
  clean <- owl_survreg(Surv(time, event) ~ x, d[-(1:2), ])
  d$time[1] <- 1e300
  d$event[2] <- TRUE
  d$`my x` <- 1.7e9 + 1000 * replace(d$x, 2, 999)
  fit <- owl_survreg(Surv(time, event) ~ `my x` + I(2 * `my x`), d)
  expect_ratio(fitted(fit)[-(1:2)], fitted(clean), 0.01)
  expect_identical(is.na(tidy(fit, ratios = "hazard")$estimate), c(FALSE, TRUE))
})
