with_holes <- function(x, share = 0.15, seed = 1) {
  holes <- withr::with_seed(seed, runif(length(x)) < share)
  holed <- replace(x, holes, NA)
  empty <- rowSums(!is.na(holed)) == 0
  holed[empty, ] <- x[empty, ]
  holed
}

# Each row's log-density of what it has.
observed_density <- function(x, mean, covariance) {
  apply(x, 1, function(row) {
    has <- !is.na(row)
    own <- covariance[has, has, drop = FALSE]
    -(mahalanobis(row[has], mean[has], own) + log(det(2 * pi * own))) / 2
  })
}

test_that("at eps = 0 the fit maximises the likelihood of the observed values", {
  x <- scale(airquality[1:60, 1:3])
  fit <- owl_gaussian(x, 0, missing = "em")
  unpack <- function(par) tcrossprod(replace(diag(3), lower.tri(diag(3), TRUE), par[4:9]))
  best <- optim(
    c(0, 0, 0, 1, 0, 0, 1, 0, 1), function(par) -mean(observed_density(x, par[1:3], unpack(par))),
    method = "BFGS", control = list(reltol = 1e-13)
  )
  expect_near(fit$center, best$par[1:3], 1e-4)
  expect_near(fit$cov_raw, unpack(best$par), 1e-4)
  expect_identical(nobs(fit), 60L)
  row <- which(is.na(x[, 1]) & !is.na(x[, 2]))[1]
  slopes <- solve(fit$cov[2:3, 2:3], fit$cov[2:3, 1])
  expected <- fit$center[[1]] + sum(slopes * (x[row, 2:3] - fit$center[2:3]))
  expect_equal(fit$completed[row, 1], expected)
})

test_that("every mixture uses incomplete rows, and still finds the noise", {
  made <- cluster_data(d = 4)
  x <- with_holes(made$x %*% chol(0.3 + diag(0.7, 4)), 0.1)
  placed <- which(!is.na(x[1:300, 1] + x[1:300, 2]))
  for (form in c("full", "tied", "diagonal", "spherical")) {
    for (assignment in c("hard", "soft")) {
      fit <- owl_mixture(x, 3, 0.06, covariance = form, assignment = assignment, missing = "em")
      joint <- sapply(1:3, function(j) {
        fit$proportions[j] * exp(observed_density(x, fit$means[j, ], fit$covariances[, , j]))
      })
      expect_equal(predict(fit, x, "density"), rowSums(joint))
      expect_identical(fit$cluster[1:300], max.col(joint, "first")[1:300])
      expect_gt(mean(fit$cluster[placed] == made$label[placed]), 0.99)
      expect_lt(max(weights(fit)[made$noise]), 0.01)
      expect_equal(predict(fit, x, "weight"), weights(fit))
      expect_lte(max(diff(fit$trace)), 1e-12)
    }
  }
  fit <- owl_mixture(x, 1:5, missing = "em")
  expect_identical(fit$k, 3L)
  expect_setequal(owl_outliers(fit, 0.5)$row, made$noise)
  expect_output(print(fit), "with missing values fitted on the other columns")
  expect_pictures(fit)
})

test_that("incomplete rows are distrusted no more than others, whatever the units", {
  x <- withr::with_seed(1, matrix(rnorm(16000), 4000) %*% chol(0.9 + diag(0.1, 4)))
  x <- with_holes(x)
  whole <- complete.cases(x)
  fit <- owl_gaussian(x, 0.1, missing = "em")
  expect_near(mean(weights(fit)[!whole]), 1, 0.05)
  rescaled <- sweep(x, 2, c(1e-6, 1, 1e6, 5), "*")
  expect_near(weights(owl_gaussian(rescaled, 0.1, missing = "em")), weights(fit), 1e-5)
  auto <- owl_gaussian(x, missing = "em")
  expect_lt(auto$eps, 0.002)
  expect_near(mean(auto$distances[!whole]^2 > qchisq(0.9, 4)), 0.1, 0.02)
})

test_that("discrete mixtures use incomplete rows", {
  withr::local_seed(1)
  label <- rep(1:2, c(240, 140))
  pattern <- rbind(rep(0:1, 10), rep(1:0, 10))[label, ]
  data <- list(
    bernoulli = matrix(rbinom(7600, 1, 0.05 + 0.9 * pattern), 380),
    poisson = matrix(rpois(7600, 3 + 6 * pattern), 380)
  )
  for (family in names(data)) {
    x <- with_holes(data[[family]], 0.3)
    fit <- owl_mixture(x, 2, 0, family, missing = "em")
    expect_identical(fit$cluster, label)
    expect_near(fit$means[1, ], colMeans(x[label == 1, ], na.rm = TRUE), 1e-6)
    expect_lt(owl_mixture(x, 2, family = family, missing = "em")$eps, 0.01)
  }
})

test_that("dropping stays the default, and what EM cannot use is named", {
  x <- as.matrix(airquality[1:4])
  expect_owl_warning(fit <- owl_gaussian(x), "missing")
  expect_warning(owl_mixture(x, 2), "give `missing = \"em\"`")
  expect_owl_error(owl_gaussian(x, na.rm = TRUE), "argument", "missing = ")
  expect_identical(nobs(fit), 111L)
  expect_identical(predict(fit, x[5, ]), NA_real_)
  expect_true(is.finite(predict(owl_gaussian(na.omit(x), missing = "em"), x[5, ])))
  expect_owl_warning(fit <- owl_mixture(rbind(x, NA), 2, missing = "em"), "missing")
  expect_identical(which(is.na(fit$cluster)), 154L)
  expect_owl_error(owl_gaussian(cbind(x, none = NA), missing = "em"), "data", "`none` has no")
  sparse <- replace(x, cbind(16:153, 3), NA)
  expect_warning(owl_mixture(sparse, 1:3, missing = "em"), "`Wind` has only 15 values")
  apart <- cbind(a = c(1:20, rep(NA, 20)), b = c(rep(NA, 20), 1:20))
  expect_owl_error(owl_gaussian(apart, missing = "em"), "data", "No row has both")
  expect_owl_error(owl_gaussian(x, kernel = owl_kernel(), missing = "em"), "argument", "kernel")
  expect_owl_error(owl_gaussian(x, missing = TRUE), "argument", "missing")
})

test_that("rows that are left out are called by their names", {
  x <- replace(USArrests, cbind(2, 1), NA)
  expect_owl_warning(owl_gaussian(x, 0), "missing", "values: Alaska")
})
