test_that("every fit can be tidied, glanced at, augmented and summarised", {
  for (fit in example_fits()) {
    table <- tidy(fit, conf.int = TRUE)
    if (inherits(fit, "owl_mixture")) {
      expect_equal(table$mean_a, unname(fit$means[, "a"]))
    } else {
      expect_equal(setNames(table$estimate, table$term), coef(fit))
    }
    if (inherits(fit, c("owl_regression", "owl_fitdistr"))) {
      expect_equal(table$conf.low, unname(confint(fit)[, 1]))
    }
    expect_identical(unlist(glance(fit)[c("eps", "nobs")]), c(eps = fit$eps, nobs = nobs(fit)))
    expect_identical(glance(fit)$n.downweighted, nrow(owl_outliers(fit)))
    expect_identical(augment(fit)$.weight, unname(weights(fit)))
    expect_output(print(summary(fit)), "eps = .* lost weight")
    expect_output(print(fit), "Optimistically weighted")
  }
})

test_that("paths and bootstraps are tidied with limits, on either scale", {
  fit <- owl_glm(replace(count, 1:9, 70) ~ x1 + x2, poisson, glm_data())
  path <- tidy(owl_path(fit, c(0, fit$eps)), conf.int = TRUE, exponentiate = TRUE)
  own <- path[path$eps == fit$eps, ]
  expect_equal(cbind(own$conf.low, own$conf.high), unname(exp(confint(fit))), tolerance = 1e-6)
  boot <- withr::with_seed(1, owl_boot(fit, 10))
  expect_equal(tidy(boot, exponentiate = TRUE)$conf.low, unname(exp(confint(boot)[, 1])))
})

test_that("augment() lines up with the data as given, and scores new rows", {
  data <- airquality
  fit <- owl_glm(Ozone ~ Temp, poisson, data, 0.05, subset = Month > 5)
  full <- augment(fit, data, type.predict = "response")
  expect_identical(!is.na(full$.weight), !is.na(data$Ozone) & data$Month > 5)
  expect_equal(full$.resid, full$Ozone - full$.fitted)
  expect_equal(augment(fit, newdata = data)$.fitted, unname(predict(fit, data)))
  expect_equal(tidy(fit, exponentiate = TRUE)$estimate, unname(exp(coef(fit))))
  mixture <- owl_mixture(faithful, 2, 0.02)
  expect_equal(augment(mixture, newdata = faithful), augment(mixture, faithful))
})
