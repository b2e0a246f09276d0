test_that("at eps = 0 the statistic is the ordinary likelihood ratio", {
  ratio <- function(smaller, larger) anova(smaller, larger, times = 2)$LR[2]
  expected <- function(smaller, larger) 2 * as.double(larger - smaller)
  data <- site_data()
  sites <- owl_glmer(count ~ x + (1 | g), data, poisson, 0)
  references <- list(
    glm(count ~ x, poisson, data), tight_glmer(count ~ x + (1 | g), data, poisson),
    tight_glmer(count ~ x + (1 | g) + (1 | rater), data, poisson)
  )
  table <- anova(
    owl_glm(count ~ x, poisson, data, 0), sites, update(sites, . ~ . + (1 | rater)), times = 2
  )
  expect_ratio(table$LR[-1], 2 * diff(vapply(references, logLik, 0)), 1e-4)
  data <- mixed_data()
  slopes <- owl_lmer(y ~ x + (x | g), data, 0, weights = w)
  larger <- logLik(tight_lmer(y ~ x + (x | g), data, weights = w))
  expect_ratio(
    ratio(slopes, update(slopes, y ~ x + (1 | g))),
    expected(logLik(tight_lmer(y ~ x + (1 | g), data, weights = w)), larger), 1e-4
  )
  expect_ratio(
    ratio(owl_lm(y ~ x, data, 0, weights = w), slopes),
    expected(logLik(lm(y ~ x, data, weights = w), REML = TRUE), larger), 1e-4
  )
})

test_that("a real term is found, and one bad group makes none", {
  data <- site_data(size = 6)
  p_value <- function(eps) {
    smaller <- owl_glm(count ~ x, poisson, data, eps)
    anova(smaller, owl_glmer(count ~ x + (1 | g), data, poisson, eps), times = 19, seed = 1)[2, 4]
  }
  expect_identical(p_value("auto"), 1 / 20)
  withr::local_seed(2)
  data$count <- rpois(180, ifelse(data$g == 3, 60, 5))
  stream <- .Random.seed
  expect_identical(p_value(0), 1 / 20)
  expect_gt(p_value("auto"), 0.1)
  expect_identical(.Random.seed, stream)
})

test_that("fits that are not nested, and arguments of the other test, are refused", {
  data <- mixed_data()
  fit <- owl_lmer(y ~ x + (1 | g), data, 0)
  expect_owl_error(anova(fit, update(fit, y ~ x + (x | rater))), "not_nested", "not nested")
  expect_owl_error(anova(fit, update(fit, y ~ (x | g))), "not_nested", "one change at a time")
  expect_owl_error(anova(fit, owl_lm(y ~ x, data[-1, ])), "not_nested", "share their rows")
  expect_owl_error(anova(fit, owl_lm(y ~ x, data), test = "F"), "argument", "`test`")
  expect_owl_error(anova(fit, times = 10), "argument", "`times`")
})
