test_that("a path equals separate fits, across a change of basin", {
  radii <- c(0, 0.02, 0.05, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2)
  leveraged <- regression_data(1000, share = 0)
  leveraged$x1[1:100] <- leveraged$x1[1:100] + 12
  for (data in list(setNames(robustbase_data("hbk"), c("a", "b", "c", "y")), leveraged)) {
    path <- owl_path(owl_lm(y ~ ., data, 0.14), rev(radii))
    fits <- lapply(radii, function(eps) owl_lm(y ~ ., data, eps))
    expect_identical(path$eps, radii)
    expect_near(path$okl, vapply(fits, `[[`, 0, "okl"), 1e-8)
    expect_near(coef(path), t(vapply(fits, function(f) c(coef(f), sigma(f)), numeric(5))), 1e-6)
    expect_true(all(diff(path$okl) < 0))
  }
})

test_that("a path's slope is the derivative of its okl", {
  path <- owl_path(owl_lm(y ~ ., regression_data(), 0.1), 0.153 + c(-1e-5, 0, 1e-5))
  expect_equal(path$slope[2], diff(path$okl[-2]) / 2e-5, tolerance = 1e-4)
})

test_that("a path keeps its own columns apart, and names radii that collapse", {
  data <- data.frame(y = c(rep(0, 80), 1:20), slope = sin(1:100))
  fit <- owl_lm(y ~ slope, data, 0.05)
  expect_owl_warning(path <- owl_path(fit, c(0.1, 0.3)), "collapse", "0.3")
  expect_identical(path$converged, c(TRUE, FALSE))
  expect_identical(colnames(coef(path)), c("(Intercept)", "slope.1", "sigma"))
  expect_owl_error(owl_path(fit, c(0.1, 2)), "argument", "eps")
})
