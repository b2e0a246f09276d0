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

test_that("a path has standard errors and limits, which are those of the separate fits", {
  data <- regression_data(shift = 5)
  fit <- owl_lm(y ~ ., data)
  path <- owl_path(fit, c(0, fit$eps, 0.2))
  table <- tidy(path, conf.int = TRUE)
  for (own in list(update(fit, eps = 0), fit, update(fit, eps = 0.2))) {
    rows <- table[table$eps == own$eps & table$term != "sigma", ]
    expect_ratio(rows$std.error, sqrt(diag(vcov(own))), 0.01)
    expect_ratio(rows$conf.high, confint(own)[, 2], 0.01)
    expect_identical(rows$chosen, rep(own$eps == fit$eps, 4))
  }
  expect_identical(confint(path, "x2")$conf.low, table$conf.low[table$term == "x2"])
  expect_match(grep("the fit", capture.output(path), value = TRUE), "^2 ")
})

test_that("the default grid has radii of a few rows, and stops before the fit collapses", {
  withr::local_seed(1)
  data <- data.frame(arm = 0:1, y = rbinom(4000, 1, 0.07) * rlnorm(4000, 0, 2))
  path <- expect_no_warning(owl_path(owl_lm(y ~ arm, data, 0.01)))
  expect_true(all(path$converged))
  expect_gte(sum(path$eps > 0 & path$eps < 0.01), 10)
  expect_lte(path$eps[2], 1 / 4000)
})

test_that("the path of a default fit to counts passes through it, and spares overdispersion", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(600))
  data$y <- rnbinom(600, 2, mu = exp(2 + data$x)) + 2000 * (1:600 <= 18)
  fit <- owl_glm(y ~ x, poisson, data)
  path <- owl_path(fit, fit$eps * c(1 - 1e-3, 1 + 1e-3, 1.3))
  errors <- sqrt(diag(vcov(fit)))
  expect_lt(max(abs(t(coef(path)[2:3, ]) - coef(fit)) / errors), 1)
  expect_lt(max(abs(coef(path)[2, ] - coef(fit)) / errors), 0.1)
  expect_ratio(tidy(path)$std.error[c(3, 6)], errors, 0.5)
  boot <- owl_boot(path, 3)
  expect_near(colMeans(boot$replicates)[6], coef(path)[3, 2], 0.2)
})

test_that("a mixed model's path has its fits at each radius", {
  data <- spoilt_data()
  fit <- owl_lmer(y ~ x + (1 | g), data)
  path <- owl_path(fit, c(0, 0.1, max(fit$eps)))
  table <- tidy(path)
  for (own in list(update(fit, eps = 0), update(fit, eps = 0.1), fit)) {
    rows <- table[table$eps == max(own$eps), ]
    expect_equal(rows$estimate, c(coef(own), as.data.frame(VarCorr(own))$sdcor), ignore_attr = TRUE)
    expect_equal(rows$std.error[1:2], unname(sqrt(diag(vcov(own)))))
  }
  expect_pictures(owl_path(fit))
  expect_identical(dim(withr::with_seed(1, owl_boot(path, 3))$replicates), c(3L, 12L))
})
