test_that("eps = 0 is cov.wt(), and princomp() takes the fit", {
  fit <- owl_gaussian(stackloss, 0)
  expect_equal(fit[c("cov", "center", "n.obs")], cov.wt(stackloss), tolerance = 1e-10)
  expect_equal(fit$cov_raw, cov.wt(stackloss, method = "ML")$cov)
  expect_equal(princomp(covmat = fit)$sdev, princomp(covmat = cov.wt(stackloss))$sdev)
  expect_equal(unname(owl_gaussian(precip, 0)$cov), matrix(var(precip)))
})

test_that("a fit equals the plain-R alternation and finds masked outliers", {
  x <- as.matrix(robustbase_data("hbk")[1:3])
  reference <- oracle_loop(function(w) {
    moments <- cov.wt(x, w, method = "ML")
    squares <- mahalanobis(x, moments$center, moments$cov)
    c(moments, list(loglik = -(squares + log(det(2 * pi * moments$cov))) / 2))
  }, rep(0:1, c(14, 61)), 0.2)
  fit <- owl_gaussian(x, 0.2)
  expect_near(fit$center, reference$center, 1e-6)
  expect_near(fit$cov_raw, reference$cov, 1e-6)
  expect_equal(fit$distances^2, mahalanobis(x, fit$center, fit$cov))
  expect_equal(predict(fit, x), fit$distances)
  expect_equal(predict(fit, x, "weight"), weights(fit))
  expect_near(coef(owl_path(fit, 0.2))[1, ], coef(fit), 1e-6)
  expect_setequal(owl_outliers(owl_gaussian(x))$row, 1:14)
  map <- matrix(c(2, 1, 0, 0, 1e-9, 0, -1, 3, 1e9), 3)
  expect_near(weights(owl_gaussian(x %*% map, 0.2)), weights(fit), 1e-5)
})

test_that("the covariance is consistent at any sufficient radius", {
  withr::local_seed(1)
  for (d in c(1, 5)) {
    x <- matrix(rnorm(5000 * d), ncol = d)
    expect_lt(owl_gaussian(x)$eps, 0.002)
    x[1:250, ] <- x[1:250, ] + 8
    for (eps in list("auto", 0.05, 0.2)) {
      expect_near(mean(diag(owl_gaussian(x, eps)$cov)), mean(x[-(1:250), ]^2), 0.03)
    }
  }
})

test_that("degenerate data are named", {
  expect_owl_error(owl_gaussian(rep(3, 10)), "data", "constant")
  expect_owl_error(owl_gaussian(mtcars[1:5, ]), "data", "12 distinct rows")
  expect_owl_warning(owl_gaussian(c(rep(3, 95), 11:15), 0.1), "collapse")
})

test_that("the summary has the correlations, and the plot both distances", {
  expect_equal(summary(owl_gaussian(stackloss, 0))$correlation, cor(stackloss))
  x <- as.matrix(robustbase_data("hbk")[1:3])
  fit <- owl_gaussian(x)
  expect_output(print(summary(fit)), "Correlations")
  expect_equal(classical_distances(fit)^2, mahalanobis(x, colMeans(x), cov(x)))
  picture <- plot_data(fit)
  expect_identical(c(picture$xlab, picture$ylab), c("Classical distance", "Robust distance"))
  x[1, ] <- 1e12
  expect_identical(plot_data(owl_gaussian(x))$ylab, "Weight")
})
