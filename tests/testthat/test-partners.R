test_that("sandwich builds the stacked covariance from estfun() and bread()", {
  skip_if_not_installed("sandwich")
  data <- transform(glm_data(), id = rep(1:30, 10), w = replace(w, 1:3, 0), x2 = replace(x2, 9, NA))
  fits <- list(
    owl_lm(size ~ x1 + x2, data, 0.1, weights = w, na.action = na.exclude),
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
  skip_if_not_installed("marginaleffects")
  if (getRversion() < "4.4") {
    # marginaleffects 1.0.0 expects this operator in base R, for lm() too.
    withr::local_environment(
      list2env(list(`%||%` = `%||%`)),
      name = "backport", warn.conflicts = FALSE
    )
  }
  data <- transform(glm_data(), kind = factor(w))
  fit <- owl_lm(size ~ x1 + kind, data, 0.05)
  slopes <- marginaleffects::avg_slopes(fit)
  expect_equal(slopes$estimate, unname(coef(fit)[c(3, 4, 2)]), tolerance = 1e-6)
  expect_equal(slopes$std.error, unname(sqrt(diag(vcov(fit)))[c(3, 4, 2)]), tolerance = 1e-3)
  logistic <- owl_glm(label ~ x1 + x2, binomial, data, 0.01)
  predictions <- marginaleffects::predictions(logistic, data[1:4, ])
  expected <- predict(logistic, data[1:4, ], "response", se.fit = TRUE)
  expect_equal(predictions$estimate, unname(expected$fit))
  expect_equal(predictions$std.error, unname(expected$se.fit), tolerance = 1e-4)
  means <- fitted(logistic)
  slope <- marginaleffects::avg_slopes(logistic, variables = "x1")$estimate
  expect_equal(slope, mean(means * (1 - means)) * coef(logistic)[["x1"]], tolerance = 1e-5)
})

test_that("modelsummary tabulates a fit beside lm()", {
  skip_if_not_installed("modelsummary")
  skip_if_not_installed("broom")
  fit <- owl_lm(dist ~ speed, cars, 0.04)
  table <- modelsummary::modelsummary(
    list(owl = fit, lm = lm(dist ~ speed, cars)),
    output = "data.frame"
  )
  shown <- c(sprintf("%.3f", coef(fit)[2]), sprintf("(%.3f)", sqrt(vcov(fit)[2, 2])))
  expect_identical(table$owl[table$term == "speed"], shown)
  expect_identical(table$owl[table$term == "Num.Obs."], "50")
  expect_identical(table$owl[table$term == "eps"], "0.04")
})
