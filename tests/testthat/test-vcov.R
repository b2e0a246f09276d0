test_that("the covariance is the stacked sandwich, found by differences", {
  data <- glm_data(3000)
  x <- cbind(1, data$x1, data$x2)
  eta <- function(theta) drop(x %*% theta[1:3])
  # Skewed errors give the thresholds a real effect on the coefficients.
  fit <- owl_lm(size ~ x1 + x2, data, 0.15, weights = w, weight_type = "precision")
  expect_stacked(fit, function(theta) {
    dnorm((data$size - eta(theta)) * sqrt(data$w), 0, exp(theta[4]), log = TRUE)
  }, fit$theta)
  for (case in list(
    list("label", binomial("probit")), list("label", binomial("cloglog")),
    list("label", binomial()),
    list("count", poisson()), list("count", poisson("sqrt"))
  )) {
    family <- case[[2]]
    fit <- owl_glm(reformulate(c("x1", "x2"), case[[1]]), family, data, 0.04)
    expect_stacked(fit, function(theta) {
      -family$dev.resids(data[[case[[1]]]], family$linkinv(eta(theta)), 1) / 2
    })
  }
  fit <- owl_glm(size ~ x1 + x2, Gamma("log"), data, 0.15)
  expect_stacked(fit, function(theta) {
    log(data$size) + dgamma(data$size, exp(-theta[4]), exp(-theta[4] - eta(theta)), log = TRUE)
  }, fit$theta)
  fit <- owl_glm(size ~ x1 + x2, gaussian("log"), data, 0.15)
  expect_stacked(fit, function(theta) {
    dnorm(data$size, exp(eta(theta)), exp(theta[4] / 2), log = TRUE)
  }, fit$theta)
  densities <- list(normal = dnorm, lognormal = dlnorm, gamma = dgamma, exponential = dexp)
  for (name in names(densities)) {
    expect_stacked(owl_fitdistr(data$size, name, 0.1), function(theta) {
      do.call(densities[[name]], c(list(data$size, log = TRUE), theta))
    })
  }
})

test_that("a discrete fit's standard error matches its sampling spread", {
  withr::local_seed(1)
  draws <- replicate(150, {
    fit <- owl_fitdistr(c(rgeom(475, 0.3), rep(60, 25)), "geometric")
    c(coef(fit), sqrt(vcov(fit)))
  })
  expect_near(median(draws[2, ]) / sd(draws[1, ]), 1, 0.2)
  x <- rpois(400, 4)
  expect_equal(c(vcov(owl_fitdistr(x, "poisson", 0), "HC1")), var(x) / 400)
})

test_that("at eps = 0 the covariance is sandwich's", {
  skip_if_not_installed("sandwich")
  data <- transform(glm_data(), id = rep(1:30, 10))
  for (family in list(gaussian(), binomial("probit"), poisson(), Gamma("log"))) {
    response <- c(
      gaussian = "level", binomial = "label", poisson = "count", Gamma = "size"
    )[[family$family]]
    formula <- reformulate(c("x1", "x2"), response)
    fit <- owl_glm(formula, family, data, 0, weights = w, weight_type = "precision")
    reference <- glm(formula, family, data, w, control = glm.control(1e-15, 100))
    least <- min(diag(vcov(reference)))
    expect_equal(vcov(fit), sandwich::vcovHC(reference), tolerance = 1e-6, floor = least)
    for (type in c("HC0", "HC1")) {
      expect_equal(
        vcov(fit, type), sandwich::vcovHC(reference, type),
        tolerance = 1e-6, floor = least
      )
      expect_equal(
        vcov(update(fit, cluster = ~id), type), sandwich::vcovCL(reference, ~id, type),
        tolerance = 1e-6
      )
    }
  }
  expect_equal(
    vcov(owl_lm(level ~ x1, data, 0, cluster = id)),
    sandwich::vcovCL(lm(level ~ x1, data), ~id, "HC3")
  )
  expect_owl_error(owl_lm(level ~ x1, data, cluster = rep(1, 300)), "data", "two or more")
})

test_that("standard errors stay sound where the equations degenerate", {
  ratios <- function(fit, clean) sqrt(diag(vcov(fit)) / diag(vcov(lm(y ~ ., clean))))
  for (seed in 1:5) {
    data <- regression_data(1000, share = 0.2, shift = 50, seed = seed)
    for (eps in c(0.2, 0.2 + 1e-9, 0.2005)) {
      expect_near(ratios(owl_lm(y ~ ., data, eps), data[-(1:200), ]), rep(1.05, 4), 0.2)
    }
  }
  clean <- regression_data(1000, share = 0)
  expect_ratio(vcov(owl_lm(y ~ ., clean, 1e-10)), vcov(owl_lm(y ~ ., clean, 0)), 0.01)
  slack <- owl_glm(count ~ x1 + x2, poisson, glm_data(1000), 0.4)
  expect_true(slack$step$slack)
  plain <- update(slack, eps = 0)
  expect_true(
    all(diag(vcov(slack)) > diag(vcov(plain)) & diag(vcov(slack)) < 6 * diag(vcov(plain)))
  )
})

test_that("on rounded responses, standard errors match the sampling spread", {
  withr::local_seed(1)
  for (eps in c(0.01, 0.05, 0.1)) {
    draws <- replicate(150, {
      x <- rnorm(1000)
      fit <- owl_lm(round(1 + x + rnorm(1000)) ~ I(x > 0), eps = eps)
      c(coef(fit)[[2]], sqrt(vcov(fit)[2, 2]))
    })
    expect_near(median(draws[2, ]) / sd(draws[1, ]), 1, 0.2)
  }
})

test_that("standard errors follow the units and survive extreme values", {
  data <- regression_data()
  fit <- owl_lm(y ~ ., data, 0.12)
  moved <- transform(data, x1 = 1.7e9 + 60 * x1, x2 = x2 * 1e-9)
  moved$y[1] <- moved$x3[2] <- 1e300
  other <- owl_lm(y ~ ., moved, 0.12)
  expect_equal(diag(vcov(other))[-1] * c(3600, 1e-18, 1), diag(vcov(fit))[-1], tolerance = 1e-5)
  expect_equal(
    predict(other, moved[5:9, ], se.fit = TRUE), predict(fit, data[5:9, ], se.fit = TRUE),
    tolerance = 1e-5
  )
})

test_that("coefficients without support have no standard error, and the rest keep theirs", {
  data <- regression_data(share = 0)
  data$group <- rep(c("odd", "single", "a", "b"), c(4, 1, 97, 98))
  data$twin <- data$x1
  data$y[1:4] <- c(-900, -300, 200, 700)
  for (eps in c(0.015, 0.1)) {
    fit <- suppressWarnings(owl_lm(y ~ ., data, eps))
    errors <- sqrt(diag(vcov(fit)))
    expect_identical(names(which(is.na(errors))), c("groupodd", "groupsingle", "twin"))
    without <- owl_lm(y ~ ., data[-(1:5), ], eps - 0.015)
    expect_equal(errors[1:5], sqrt(diag(vcov(without)))[1:5], tolerance = 0.05)
  }
  expect_output(print(summary(fit)), "Aliased: twin.*Too few trusted rows.*groupodd")
  expect_identical(dim(vcov(fit, complete = FALSE)), c(7L, 7L))
  counts <- transform(glm_data(), zero = seq_len(300) > 290, count = count * (seq_len(300) <= 290))
  separated <- suppressWarnings(owl_glm(count ~ x1 + zero, poisson, counts, 0))
  expect_identical(unname(is.na(diag(vcov(separated)))), c(FALSE, FALSE, TRUE))
  collapsed <- suppressWarnings(owl_lm(I(2 * x1) ~ x1, data, 0))
  expect_identical(c(is.na(confint(collapsed))), rep(TRUE, 4))
  expect_output(print(summary(collapsed)), "collapsed")
})

test_that("summary, confint and predict agree with vcov", {
  fit <- owl_lm(y ~ ., regression_data())
  errors <- sqrt(diag(vcov(fit)))
  expect_equal(coef(summary(fit))[, 4], 2 * pt(-abs(coef(fit) / errors), 196))
  expect_equal(
    c(confint(fit, "x2", 0.9)), coef(fit)[["x2"]] + c(-1, 1) * qt(0.95, 196) * errors[["x2"]]
  )
  expect_identical(dimnames(confint(fit)), dimnames(confint(lm(y ~ ., regression_data()))))
  expect_output(print(summary(fit)), "eps = 0.1, chosen.*20 of 200 rows lost weight")
  new <- data.frame(x1 = c(1, NA), x2 = 2, x3 = 3)
  result <- predict(fit, new, se.fit = TRUE, interval = "prediction")
  variance <- drop(c(1, 1:3) %*% vcov(fit) %*% c(1, 1:3))
  expect_equal(unname(result$se.fit), c(sqrt(variance), NA))
  expect_equal(
    diff(result$fit[1, c(1, 3)]), c(upr = qt(0.975, 196) * sqrt(variance + sigma(fit)^2))
  )
  expect_equal(
    predict(fit, interval = "confidence"), predict(fit, regression_data(), interval = "conf")
  )

  counts <- owl_glm(count ~ x1, poisson, glm_data())
  link <- predict(counts, new[1, ], se.fit = TRUE, interval = "confidence")
  response <- predict(counts, new[1, ], "response", TRUE, "confidence")
  expect_equal(response$fit, exp(link$fit))
  expect_equal(response$se.fit, link$se.fit * response$fit[1])
  expect_identical(colnames(coef(summary(counts)))[3], "z value")
  expect_owl_error(predict(counts, interval = "prediction"), "unsupported")
  expect_owl_error(confint(fit, "x9"), "argument", "x9")
  expect_owl_error(confint(fit, level = 95), "argument", "not 95")
  expect_owl_error(AIC(fit), "unsupported", "anova")
  expect_owl_error(vcov(owl_gaussian(faithful, 0)), "unsupported", "owl_boot")
})

test_that("prediction intervals cover clean new rows at a generous radius", {
  fit <- owl_lm(y ~ ., regression_data(2000), 0.2)
  new <- regression_data(4000, share = 0, seed = 2)
  limits <- predict(fit, new, interval = "prediction")
  expect_near(mean(new$y > limits[, "lwr"] & new$y < limits[, "upr"]), 0.95, 0.015)
})

test_that("anova() is the Wald test, for any nesting of the columns", {
  data <- regression_data()
  full <- owl_lm(y ~ ., data, 0.1)
  wald <- function(rows) {
    drop(t(rows %*% coef(full)) %*% solve(rows %*% vcov(full) %*% t(rows), rows %*% coef(full)))
  }
  expect_equal(anova(update(full, . ~ x1), full)$F[2], wald(diag(4)[3:4, ]) / 2)
  expect_equal(anova(full, update(full, . ~ I(x1 + 2 * x2) + x3))$F[2], wald(t(c(0, 2, -1, 0))))
  expect_equal(anova(full)[["Pr(>F)"]], unname(coef(summary(full))[-1, 4]))
  counts <- owl_glm(count ~ x1 + x2, poisson, glm_data())
  expect_equal(anova(update(counts, . ~ x1), counts)$Chisq[2], coef(summary(counts))[3, 3]^2)
  expect_owl_error(anova(update(full, . ~ x1), update(full, . ~ x2 + x3)), "not_nested", "y ~ x1")
  expect_owl_error(anova(update(full, . ~ x1, subset = -1), full), "not_nested", "rows")
})
