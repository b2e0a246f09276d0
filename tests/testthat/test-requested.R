# Each method's standard error, or a function of it, for the coefficient of `x`.
reported_errors <- function(fit, ...) {
  estimate <- coef(fit)[["x"]]
  df <- summary(fit, ...)$df
  c(
    vcov = sqrt(vcov(fit, ...)["x", "x"]), summary = coef(summary(fit, ...))["x", 2],
    confint = (confint(fit, "x", ...)[2] - estimate) / qt(0.975, df),
    tidy = with(tidy(fit, ...), std.error[term == "x"]),
    anova = abs(estimate) / sqrt(anova(fit, ...)["x", 2]),
    drop1 = abs(estimate) / sqrt(drop1(fit, ...)["x", 2])
  )
}

test_that("`cluster` in a method gives what it gives in the fitter", {
  data <- transform(panel_data(), x = replace(x, 7, NA), y = y + 9 * (seq_along(y) %% 23 == 0))
  fits <- list(
    owl_lm(y ~ x + z, data, subset = firm > 2, cluster = ~ firm + year),
    owl_lm(y ~ x + z, data, absorb = ~firm, cluster = ~firm), owl_glm(k ~ x + z, poisson, data)
  )
  for (fit in fits) {
    for (cluster in list(~year, ~ sector^year, ~ sector + year, data$sector)) {
      refit <- eval(bquote(update(fit, cluster = .(cluster))))
      expect_equal(reported_errors(fit, cluster = cluster), reported_errors(refit))
      expect_identical(summary(fit, cluster = cluster)$sentences, summary(refit)$sentences)
    }
  }
  expect_equal(vcov(fit, vcov = ~year), vcov(fit, cluster = ~year))
  refit <- update(fit, cluster = ~year)
  expect_equal(vcov(fit, "HC0", cluster = ~year), vcov(refit, "HC0"))
  expect_equal(
    predict(fit, data[1:3, ], se.fit = TRUE, cluster = ~year),
    predict(refit, data[1:3, ], se.fit = TRUE)
  )
  expect_equal(anova(update(fit, . ~ x), fit, cluster = ~year)$F[2], anova(refit)["z", "F"])
})

test_that("`vcov` in a method is the covariance that it reports", {
  data <- transform(panel_data(), far = 1.7e9 + 1e3 * z, twice = 2 * x)
  for (fit in list(owl_lm(y ~ x + far, data), owl_glm(k ~ x + z, poisson, data, absorb = ~firm))) {
    errors <- reported_errors(fit)
    reversed <- rev(names(coef(fit)))
    for (given in list(4 * vcov(fit), unname(4 * vcov(fit)), 4 * vcov(fit)[reversed, reversed])) {
      expect_equal(reported_errors(fit, vcov = given), 2 * errors, tolerance = 1e-6)
    }
    expect_ratio(reported_errors(fit, vcov = function(fit) 9 * vcov(fit)), 3 * errors, 1e-6)
    expect_equal(vcov(fit, vcov = "HC0"), vcov(fit, "HC0"))
    expect_equal(tidy(fit, type = "HC0")$std.error, unname(coef(summary(fit, "HC0"))[, 2]))
  }
  expect_output(print(summary(fit, vcov = vcov(fit))), "Standard errors are from `vcov`")
  aliased <- owl_lm(y ~ x + twice + z, data)
  expect_equal(confint(aliased, vcov = unname(vcov(aliased))), confint(aliased))
  gamma <- owl_fitdistr(precip, "gamma")
  expect_equal(vcov(gamma, vcov = 4 * vcov(gamma)), 4 * vcov(gamma))
})

test_that("a covariance that cannot be given is refused", {
  data <- panel_data()
  fit <- owl_lm(y ~ x, data)
  expect_owl_error(summary(fit, vcov = "iid"), "argument", "`vcov` must be one of \"HC0\"")
  expect_owl_error(summary(fit, vcov = vcov(fit), cluster = ~firm), "argument", "left out")
  expect_owl_error(confint(fit, vcov = -vcov(fit)), "argument", "covariance matrix")
  expect_owl_error(tidy(fit, cluster = firm), "data", "`~ id`")
  expect_owl_error(tidy(fit, cluster = "firm"), "argument", "`~ id`")
  others <- list(
    owl_lmer(y ~ x + (1 | firm), data), owl_lm(y ~ x, owl_chunks(list(data), identity)),
    owl_fitdistr(data$y, "normal"), owl_gaussian(data[c("x", "y")]), owl_mixture(data$y, 1)
  )
  for (other in others) {
    for (method in c(summary, tidy)) expect_owl_error(method(other, cluster = ~firm), "unsupported")
  }
})

test_that("a vector of clusters is matched to the data's rows, and its labels are checked", {
  data <- panel_data()
  for (rows in list(order(data$x), 1:200)) {
    fit <- owl_lm(y ~ x, data, 0, subset = rows)
    expect_equal(vcov(fit, cluster = data$firm), vcov(update(fit, cluster = ~firm)))
  }
  expect_equal(vcov(fit, cluster = data$firm[rows]), vcov(fit, cluster = ~firm))
  part <- owl_lm(y ~ x, data[101:300, ], 0)
  expect_owl_error(vcov(part, cluster = data$firm), "argument", "data's 200 rows")
  expect_owl_warning(vcov(fit, cluster = ~ I(2^53 + firm)), "precision")
  expect_owl_warning(vcov(fit, cluster = as.Date("2020-01-01") + data$firm / 2), "similar_levels")
  expect_owl_error(vcov(fit, vcov = matrix(c(1, 0, 0.5, 1), 2)), "argument", "covariance matrix")
  result <- predict(fit, data.frame(x = -1:0), se.fit = TRUE, vcov = matrix(c(1, 5, 5, 1), 2))
  expect_equal(unname(result$se.fit), c(NA, 1))
  skip_if_not_installed("car")
  expect_equal(
    car::linearHypothesis(fit, "x = 0", vcov. = ~year)[2, 4], tidy(fit, cluster = ~year)$p.value[2]
  )
})
