test_that("the distribution is R's Weibull", {
  skip_if_not_installed("MASS")
  x <- withr::with_seed(1, rweibull(1000, 1.7, 3))
  expect_distribution(x, "weibull", dweibull)
  dirty <- replace(x, 1:50, 40)
  fit <- owl_fitdistr(dirty, "weibull")
  expect_setequal(owl_outliers(fit)$row[1:50], 1:50)
  expect_equal(coef(fit), coef(owl_fitdistr(x[-(1:50)], "weibull", 0)), tolerance = 0.02)
  expect_full_service(fit)
  expected <- weights(owl_fitdistr(dirty, "weibull", 0.06))
  for (other in list(dirty * 1e9, dirty * 1e-9, replace(dirty, 1, 1e300))) {
    expect_near(weights(owl_fitdistr(other, "weibull", 0.06)), expected, 1e-6)
  }
  expect_owl_error(owl_fitdistr(0:3, "weibull"), "data", "above 0")
  expect_owl_warning(owl_fitdistr(rep(0.3, 20), "weibull"), "collapse", "constant")
})
