test_that("eps = 0 is lm()", {
  formulas <- list(mpg ~ wt * factor(cyl), mpg ~ 1, mpg ~ 0 + wt, mpg ~ ., mpg ~ poly(hp, 3))
  for (formula in formulas) {
    fit <- owl_lm(formula, mtcars, eps = 0)
    reference <- lm(formula, mtcars)
    for (accessor in c(coef, fitted, residuals, sigma, nobs, model.matrix, df.residual)) {
      expect_equal(accessor(fit), accessor(reference), tolerance = 1e-10)
    }
    expect_equal(fit$okl, -c(logLik(reference)) / 32, tolerance = 1e-10)
    expect_equal(formula(fit), formula(reference))
    expect_equal(model.frame(fit), model.frame(reference), ignore_attr = "terms")
  }
  expect_equal(
    coef(owl_lm(Employed ~ ., longley, 0)), coef(lm(Employed ~ ., longley)),
    tolerance = 1e-10
  )
  expect_equal(sigma(owl_lm(mpg ~ 0, mtcars, 0)), sigma(lm(mpg ~ 0, mtcars)))
})

test_that("a fit equals the plain-R alternation", {
  data <- regression_data()
  for (eps in c(0.05, 0.1, 0.137)) {
    fit <- owl_lm(y ~ ., data, eps)
    reference <- oracle_lm(model.matrix(fit), data$y, eps)
    expect_near(coef(fit), reference$coef, 1e-7)
    expect_near(sigma(fit, "raw"), reference$sigma, 1e-7)
    expect_near(weights(fit), reference$weights, 1e-6)
    expect_near(fit$okl, reference$okl, 1e-10)
    expect_true(fit$converged)
  }
})

test_that("the micro-credit data give the exact solutions", {
  data <- read.csv(public_file("data_profit.csv"))
  data$profit <- data$profit * 0.102649298323271
  exact <- rbind(
    c(0.001, 13.212476, 0.405050, 128.14767, 6.27305884, 15),
    c(0.005, 10.047793, 1.959217, 77.13565, 5.76947869, 82),
    c(0.05, 4.532851, 0.236940, 25.98650, 4.72507208, 733)
  )
  for (row in asplit(exact, 1)) {
    fit <- owl_lm(profit ~ treatment, data, eps = row[1])
    expect_near(c(coef(fit), sigma(fit, "raw")), row[2:4], 1e-5)
    expect_near(fit$okl, row[5], 1e-8)
    expect_equal(sum(weights(fit) < 0.05), row[[6]])
  }
  fit <- expect_silent(owl_lm(profit ~ treatment, data))
  expect_lt(fit$eps, 0.1)
  expect_gt(sigma(fit), 1)
  expect_owl_warning(owl_lm(profit ~ treatment, data, 0.2), "collapse", "82.7% of the responses")
})

test_that("the search escapes the basin of least squares for any seed", {
  hbk <- robustbase_data("hbk")
  stars <- robustbase_data("starsCYG")
  for (seed in 1:15) {
    control <- owl_control(seed = seed)
    for (eps in list(0.14, "auto")) {
      expect_setequal(order(weights(owl_lm(Y ~ ., hbk, eps, control = control)))[1:10], 1:10)
    }
    expect_lte(owl_lm(log.light ~ log.Te, stars, 0.12, control = control)$okl, 0.4328)
  }
  paper <- owl_control(starts = 0)
  expect_near(owl_lm(log.light ~ log.Te, stars, 0.12, control = paper)$okl, 0.6898, 1e-4)
  expect_lte(owl_lm(log.light ~ log.Te, stars, 0.12, start = c(-8, 3))$okl, 0.4328)
})

test_that("bad leverage points are found when starts are screened on a sample", {
  for (size in list(c(30000, 3), c(3000, 60))) {
    data <- regression_data(size[1], size[2], share = 0)
    bad <- seq_len(size[1] / 10)
    data$x1[bad] <- data$x1[bad] + 30
    for (eps in list(0.1, "auto")) {
      fit <- owl_lm(y ~ ., data, eps)
      expect_near(coef(fit), coef(lm(y ~ ., data[-bad, ])), 0.01)
    }
  }
})

test_that("fits are equivariant, ignore row order, and never raise okl", {
  data <- regression_data(300, shift = 6)
  fit <- owl_lm(y ~ ., data, 0.15)
  moved <- transform(data, y = 5 - 3 * y + 2 * x1, x2 = x2 + 4 * x3)
  expect_near(weights(owl_lm(y ~ ., moved, 0.15)), weights(fit), 1e-6)
  expect_near(coef(owl_lm(y ~ ., data[300:1, ], 0.15)), coef(fit), 1e-7)
  from_afar <- owl_lm(y ~ ., data, 0.15, start = c(20, -5, 0, 0))
  expect_gt(from_afar$iterations, 5)
  expect_lte(max(diff(from_afar$trace)), 1e-12)
})

test_that("sigma() is consistent whatever the radius", {
  for (share in c(0, 0.05, 0.2)) {
    data <- regression_data(4000, share = share, shift = 5)
    for (eps in c(share, 0.2)) expect_near(sigma(owl_lm(y ~ ., data, eps)), 1, 0.05)
  }
  expect_lt(sigma(owl_lm(y ~ ., regression_data(4000, share = 0), 0.1), "raw"), 0.8)
})

test_that("prior weights judge a row by its weighted residual", {
  data <- regression_data()
  prior <- rep(c(0.25, 4), 100)
  fit <- owl_lm(y ~ x1, data, 0.12, weights = prior, weight_type = "precision")
  reference <- oracle_lm(cbind(1, data$x1) * sqrt(prior), data$y * sqrt(prior), 0.12, weights(fit))
  expect_near(coef(fit), reference$coef, 1e-6)
  expect_identical(weights(fit, "prior"), prior)
  expect_null(weights(owl_lm(y ~ x1, data, 0), "prior"))
})

test_that("extreme units and values leave the weights as they are", {
  data <- regression_data()
  expected <- weights(owl_lm(y ~ ., data, 0.12))
  for (unit in c(1e-200, 1e-9, 1e9, 1e200)) {
    expect_near(weights(owl_lm(y ~ ., transform(data, y = y * unit), 0.12)), expected, 1e-6)
    expect_near(weights(owl_lm(y ~ ., transform(data, x1 = x1 * unit), 0.12)), expected, 1e-6)
  }
  timed <- owl_lm(y ~ ., transform(data, x1 = 1.7e9 + 60 * x1), 0.12)
  expect_near(weights(timed), expected, 1e-6)
  expect_near(predict(timed, model.frame(timed)), fitted(timed), 1e-6)
  expect_near(weights(owl_lm(y ~ ., transform(data, y = y + 1.7e9), 0.12)), expected, 1e-5)
  for (column in c("y", "x1")) {
    wild <- far <- data
    wild[50, column] <- 1e300
    far[50, column] <- 1e4
    for (eps in list(0.12, "auto")) {
      expect_near(weights(owl_lm(y ~ ., wild, eps)), weights(owl_lm(y ~ ., far, eps)), 1e-6)
    }
    expect_equal(coef(owl_lm(y ~ ., wild, 0)), coef(lm(y ~ ., wild)))
  }
})

test_that("exact fits and repeated responses are named", {
  line <- data.frame(x = 1:50 / 7, y = 2 + 3 * 1:50 / 7)
  for (eps in list(0, 0.1, "auto", "curvature")) {
    expect_owl_warning(fit <- owl_lm(y ~ x, line, eps), "collapse", "exact fit to every row")
    expect_near(coef(fit), c(2, 3), 1e-10)
    expect_identical(c(sigma(fit), fit$okl), c(0, -Inf))
    expect_owl_warning(owl_lm(y ~ x, transform(line, y = 0), eps), "collapse", "constant")
  }
  line$y[1:4] <- 40
  expect_owl_warning(fit <- owl_lm(y ~ x, line, 0.1), "collapse", "92% of the rows")
  expect_near(coef(fit), c(2, 3), 1e-10)
  expect_setequal(owl_outliers(fit)$row, 1:4)
})

test_that("rare levels and nearly constant predictors fit for any seed", {
  data <- regression_data(5000, share = 0.05)
  data$group <- factor(c(rep("z", 4940), rep(letters[1:20], each = 3)))
  data$spike <- as.numeric(seq_len(5000) %in% 1000:1003)
  data$y <- data$y + 100 * as.integer(data$group) + 500 * data$spike
  reference <- oracle_lm(model.matrix(y ~ ., data), data$y, 0.05, rep(0:1, c(250, 4750)))$coef
  for (seed in 1:4) {
    expect_near(
      coef(owl_lm(y ~ ., data, 0.05, control = owl_control(seed = seed))), reference, 1e-6
    )
  }
})

test_that("a level that loses its weight is named", {
  data <- regression_data(share = 0)
  data$group <- rep(c("odd", "u", "v"), c(4, 98, 98))
  data$y[1:4] <- c(-900, -300, 200, 700)
  expect_owl_warning(owl_lm(y ~ ., data, 0.05), "lost_level", "\"odd\" of `group`")
})

test_that("running out of iterations is reported", {
  control <- owl_control(max_iter = 1, starts = 0)
  expect_owl_warning(
    fit <- owl_lm(y ~ ., regression_data(), 0.2, control = control), "not_converged"
  )
  expect_false(fit$converged)
  expect_output(print(fit), "did not converge")
})
