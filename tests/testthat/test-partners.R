test_that("sandwich builds the stacked covariance from estfun() and bread()", {
  skip_if_not_installed("sandwich")
  data <- transform(glm_data(), id = rep(1:30, 10), w = replace(w, 1:3, 0), x2 = replace(x2, 9, NA))
  fits <- list(
    owl_lm(
      size ~ x1 + x2, data, 0.1, weights = w, weight_type = "precision", na.action = na.exclude
    ),
    owl_glm(size ~ x1 + x2, Gamma("log"), data, 0.1), owl_glm(count ~ x1, poisson, data, 0.05)
  )
  for (fit in fits) {
    expect_near(colSums(sandwich::estfun(fit), na.rm = TRUE), 0 * coef(fit), 1e-5)
    expect_equal(sandwich::sandwich(fit), vcov(fit, "HC0"))
    expect_equal(sandwich::vcovHC(fit), vcov(fit))
    expect_equal(sandwich::vcovCL(fit, ~id), vcov(update(fit, cluster = ~id), "HC0"))
  }
  gamma <- owl_fitdistr(data$size, "gamma", 0.1)
  expect_equal(sandwich::sandwich(gamma), vcov(gamma, "HC0"))
  for (part in c(sandwich::estfun, sandwich::bread)) {
    expect_equal(part(owl_lm(size ~ x1, data, 0)), part(lm(size ~ x1, data)))
  }
})

test_that("lmtest agrees with summary(), confint() and anova()", {
  skip_if_not_installed("lmtest")
  data <- transform(glm_data(), id = rep(1:30, 10))
  clustered <- owl_lm(size ~ x1 + x2, data, 0.05, cluster = ~id)
  for (fit in list(clustered, owl_glm(count ~ x1 + x2, poisson, data))) {
    expect_equal(lmtest::coeftest(fit)[, ], coef(summary(fit)))
    expect_equal(lmtest::coefci(fit), confint(fit))
  }
  smaller <- update(fit, . ~ x1)
  expect_equal(lmtest::waldtest(smaller, fit)$Chisq, anova(smaller, fit)$Chisq)
})

test_that("emmeans gives predict()'s means and errors", {
  skip_if_not_installed("emmeans")
  grid <- data.frame(wool = c("A", "B"), tension = rep(c("L", "M", "H"), each = 2))
  for (family in list(gaussian(), poisson())) {
    fit <- owl_glm(breaks ~ wool + tension, family, warpbreaks, 0.05)
    means <- as.data.frame(emmeans::emmeans(fit, ~ wool + tension, type = "response"))
    expected <- predict(fit, grid, "response", se.fit = TRUE, interval = "confidence")
    expect_equal(as.matrix(means[c(3, 6, 7)]), expected$fit, ignore_attr = TRUE)
    expect_equal(means$SE, unname(expected$se.fit))
  }
  cars <- transform(mtcars, cyl = factor(cyl), gear = factor(gear))
  cells <- function(fit) as.data.frame(emmeans::emmeans(fit, ~ cyl * gear))$emmean
  formula <- mpg ~ cyl * gear + log(wt)
  expect_equal(cells(owl_lm(formula, cars, 0)), cells(lm(formula, cars)))
})

test_that("marginaleffects gives the slopes and errors that vcov() implies", {
  local_marginaleffects()
  data <- transform(glm_data(), kind = factor(w))
  fit <- owl_lm(size ~ x1 + kind, data, 0.05)
  slopes <- marginaleffects::avg_slopes(fit)
  expect_equal(slopes$estimate, unname(coef(fit)[c(3, 4, 2)]), tolerance = 1e-6)
  expect_equal(slopes$std.error, unname(sqrt(diag(vcov(fit)))[c(3, 4, 2)]), tolerance = 1e-3)
  logistic <- owl_glm(label ~ x1 + x2, binomial, data, 0.01)
  predictions <- marginaleffects::predictions(logistic, data[1:4, ], type = "response")
  expected <- predict(logistic, data[1:4, ], "response", se.fit = TRUE)
  expect_equal(predictions$estimate, unname(expected$fit))
  expect_equal(predictions$std.error, unname(expected$se.fit), tolerance = 1e-4)
  means <- fitted(logistic)
  slope <- marginaleffects::avg_slopes(logistic, variables = "x1")$estimate
  expect_equal(slope, mean(means * (1 - means)) * coef(logistic)[["x1"]], tolerance = 1e-5)
})

test_that("emmeans weighs levels by their prior weights", {
  skip_if_not_installed("emmeans", "1.9.0")
  data <- transform(warpbreaks, w = as.integer(tension)^2, breaks = replace(breaks, 3, NA))
  means <- function(fit) summary(emmeans::emmeans(fit, ~wool, weights = "proportional"))$emmean
  expect_equal(
    means(owl_lm(breaks ~ wool + tension, data, 0, weights = w, na.action = na.exclude)),
    means(lm(breaks ~ wool + tension, data, weights = w))
  )
})

test_that("vcovBS() resamples the rows that were fitted", {
  skip_if_not_installed("sandwich")
  withr::local_seed(1)
  fits <- list(owl_lm(Ozone ~ Temp, airquality, 0), lm(Ozone ~ Temp, airquality))
  for (cluster in list(NULL, ~Day)) {
    errors <- lapply(fits, function(fit) sqrt(diag(sandwich::vcovBS(fit, cluster, R = 400))))
    expect_equal(errors[[1]], errors[[2]], tolerance = 0.15)
  }
  expect_owl_error(sandwich::vcovBS(fits[[1]], type = "wild"), "unsupported", "`type`")
})

test_that("with few clusters, every partner's test has summary()'s degrees of freedom", {
  for (package in c("car", "lmtest", "multcomp")) skip_if_not_installed(package)
  data <- transform(glm_data(), id = rep(1:6, 50))
  fits <- list(
    owl_lm(size ~ x2, data, cluster = ~id), owl_glm(yes ~ x2, poisson, data, cluster = ~id)
  )
  for (fit in fits) {
    p_values <- c(
      car::linearHypothesis(fit, "x2 = 0", test = "F")[["Pr(>F)"]][2],
      lmtest::waldtest(fit, update(fit, . ~ 1), test = "F")[["Pr(>F)"]][2],
      summary(multcomp::glht(fit, "x2 = 0"))$test$pvalues, drop1(fit)[["Pr(>F)"]]
    )
    expect_near(p_values / tidy(fit)$p.value[2], rep(1, 4), 1e-6)
  }
})

test_that("marginaleffects can keep a probability's limits within 0 and 1, as for glm()", {
  local_marginaleffects()
  pair <- plain_pairs()[[2]]
  rows <- data.frame(x1 = c(-4, 0, 4), kind = "2")
  limits <- function(fit) {
    covariance <- vcov(pair$owl)
    result <- marginaleffects::predictions(fit, rows, vcov = covariance, type = "invlink(link)")
    cbind(result$estimate, result$conf.low, result$conf.high)
  }
  expect_equal(limits(pair$owl), limits(pair$plain), tolerance = 1e-5)
  average <- marginaleffects::avg_predictions(pair$owl)
  expect_equal(average$estimate, mean(fitted(pair$owl)))
})

test_that("at eps = 0, sandwich's other types and arguments are those for lm() and glm()", {
  skip_if_not_installed("sandwich")
  id <- rep(1:10, 30)
  for (pair in plain_pairs()) {
    same <- function(f, ...) {
      expected <- f(pair$plain, ...)
      expect_equal(suppressWarnings(f(pair$owl, ...)), expected, tolerance = 1e-6, floor = 1e-6)
    }
    for (type in c("const", "HC", "HC2", "HC4", "HC4m", "HC5")) same(sandwich::vcovHC, type)
    same(sandwich::vcovHC, omega = function(residuals, diaghat, df) residuals^2 / df)
    same(sandwich::vcovHC, sandwich = FALSE)
    for (type in c("HC2", "HC3")) same(sandwich::vcovCL, id, type)
  }
  fit <- owl_lm(size ~ x1, glm_data(), 0.1)
  meat <- sandwich::vcovHC(fit, sandwich = FALSE)
  expect_equal(sandwich::sandwich(fit, meat. = meat), vcov(fit))
  expect_ratio(sandwich::vcovHC(fit, "HC4m"), vcov(fit), 0.02)
  expect_owl_error(sandwich::vcovHC(fit, "const"), "unsupported", "eps = 0")
  expect_owl_error(suppressWarnings(sandwich::vcovCL(fit, id, "HC3")), "unsupported", "cluster =")
})

test_that("car's Anova() is anova(), and effects gives predict()'s errors", {
  for (package in c("car", "effects")) skip_if_not_installed(package)
  fit <- owl_lm(breaks ~ wool * tension, warpbreaks, 0.05)
  expect_equal(car::Anova(fit)[1:3, "Pr(>F)"], anova(fit)[["Pr(>F)"]])
  expect_owl_error(car::Anova(fit, test.statistic = "LR"), "argument", "`test.statistic`")
  effect <- as.data.frame(effects::Effect(c("wool", "tension"), fit))
  expect_equal(effect$se, unname(predict(fit, effect, se.fit = TRUE)$se.fit))
})

test_that("with absorb, marginaleffects gives the dummy model's errors, or none that mislead", {
  local_marginaleffects()
  data <- transform(panel_data(), far = x + 20, firm = factor(firm))
  fit <- owl_lm(y ~ far * z, data, 0, absorb = ~firm)
  counts <- owl_glm(k + 1 ~ far * z, poisson, data, 0, absorb = ~firm)
  slopes <- function(fit, ...) marginaleffects::avg_slopes(fit, variables = c("far", "z"), ...)
  dummies <- list(lm(y ~ far * z + firm, data), glm(k + 1 ~ far * z + firm, poisson, data))
  expect_ratio(slopes(fit)$std.error, slopes(dummies[[1]], vcov = "HC1")$std.error, 0.01)
  expect_ratio(
    slopes(counts, type = "link")$std.error,
    slopes(dummies[[2]], type = "link", vcov = "HC1")$std.error, 0.01
  )
  expect_owl_error(marginaleffects::avg_predictions(fit), "unsupported", "vcov = FALSE")
  expect_owl_error(slopes(counts), "unsupported", "type = \"link\"")
  expect_equal(marginaleffects::avg_predictions(fit, vcov = FALSE)$estimate, mean(data$y))
  expect_gt(min(slopes(fit, slope = "eydx")$std.error), 1e4)
})

test_that("vcovJK() refits without each row or cluster", {
  skip_if_not_installed("sandwich")
  fit <- owl_lm(Ozone ~ Temp, airquality, 0)
  plain <- lm(Ozone ~ Temp, airquality)
  for (cluster in list(NULL, ~Month)) {
    for (center in c("mean", "estimate")) {
      expect_equal(sandwich::vcovJK(fit, cluster, center), sandwich::vcovJK(plain, cluster, center))
    }
  }
  phones <- data.frame(MASS::phones)
  refits <- t(sapply(1:24, function(i) coef(owl_lm(calls ~ year, phones[-i, ]))))
  expect_ratio(sandwich::vcovJK(owl_lm(calls ~ year, phones)), cov(refits) * 23^2 / 24, 1e-3)
})

test_that("waldtest() is anova(), also with clusters or an aliased column", {
  skip_if_not_installed("lmtest")
  data <- transform(panel_data(), twice = 2 * x)
  for (larger in list(owl_lm(y ~ x + twice + z, data), owl_lm(y ~ x + z, data, cluster = ~year))) {
    smaller <- update(larger, . ~ . - z)
    expect_equal(lmtest::waldtest(smaller, larger)[2, 4], anova(smaller, larger)[2, "Pr(>F)"])
    expect_equal(lmtest::waldtest(larger, "z")$F[2], anova(smaller, larger)$F[2])
  }
  expect_owl_error(lmtest::coeftest(larger, cluster = ~firm), "unsupported", "`cluster`")
  skip_if_not_installed("sandwich")
  expect_equal(
    lmtest::coeftest(larger, sandwich::vcovCL, cluster = ~firm)[, 2],
    sqrt(diag(vcov(larger, "HC0", cluster = ~firm)))
  )
})

test_that("car's Anova() has lm()'s tests of both types, also with an empty cell", {
  skip_if_not_installed("car")
  both <- function(data, ...) {
    plain <- lm(breaks ~ wool * tension, data)
    tables <- list(
      car::Anova(owl_lm(breaks ~ wool * tension, data, 0), vcov. = vcov(plain), ...),
      suppressMessages(car::Anova(plain, ...))[-1]
    )
    expect_identical(rownames(tables[[1]]), rownames(tables[[2]]))
    expect_equal(unname(as.matrix(tables[[1]])), unname(as.matrix(tables[[2]])))
  }
  empty <- subset(warpbreaks, wool != "A" | tension != "H")
  both(warpbreaks[-(1:4), ], type = 3)
  both(empty)
  expect_owl_error(both(empty, type = "III"), "unsupported", "singular.ok")
})

test_that("a mixed model is right in the partners of every regression", {
  local_marginaleffects()
  packages <- c("car", "ggeffects", "lme4", "lmtest", "modelsummary", "parameters", "sandwich")
  for (package in packages) skip_if_not_installed(package)
  data <- mixed_data()
  fit <- owl_lmer(y ~ x + kind + (x | g), data, 0)
  reference <- tight_lmer(y ~ x + kind + (x | g), data)
  expect_equal(lmtest::coeftest(fit)[, 4], coef(summary(fit))[, 5])
  expect_equal(lmtest::coefci(fit), confint(fit))
  expect_equal(car::Anova(fit)$Chisq, car::Anova(reference)$Chisq, tolerance = 1e-4)
  expect_equal(parameters::model_parameters(fit, effects = "fixed")$p, tidy(fit, "fixed")$p.value)
  results <- function(model) {
    table <- modelsummary::get_estimates(model)
    rows <- data.frame(x = 0:1, kind = "b", g = "1")
    means <- suppressWarnings(marginaleffects::predictions(model, rows, re.form = NA))
    list(
      as.data.frame(ggeffects::ggpredict(model, "kind", verbose = FALSE))[2:3], means$estimate,
      means$std.error, table$estimate[order(table$term)], sort(table$term)
    )
  }
  expect_equal(results(fit), results(reference), tolerance = 1e-3, ignore_attr = TRUE)
  expect_owl_error(marginaleffects::predictions(fit), "unsupported", "re.form = NA")
  expect_owl_error(sandwich::estfun(fit), "unsupported")
})

test_that("a mixed model has lmer()'s shares of variance, and errors do not change them", {
  for (package in c("lme4", "performance")) skip_if_not_installed(package)
  data <- mixed_data()
  shares <- function(model) unlist(c(performance::icc(model)[1:2], performance::r2(model)[1:2]))
  for (formula in c(y ~ x + kind + (1 | g), y ~ x + (x | g))) {
    fit <- owl_lmer(formula, data, 0)
    reference <- tight_lmer(formula, data)
    expect_ratio(shares(fit), shares(reference), 1e-3)
    expect_equal(
      unlist(insight::get_variance(fit)), unlist(insight::get_variance(reference)),
      tolerance = 1e-3
    )
  }
  without <- owl_lmer(formula, data[-c(3, 50), ])
  data$y[c(3, 50)] <- 1000
  expect_ratio(shares(owl_lmer(formula, data)), shares(without), 0.05)
})
