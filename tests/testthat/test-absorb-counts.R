# Negative binomial counts of 200 firms. The errors lie where x is high for its firm.
overdispersed_panel <- function(seed, share, size = 4, spread = 0.5) {
  withr::local_seed(seed)
  data <- data.frame(firm = rep(1:200, each = 5), year = rep(1:5, 200))
  effects <- rnorm(200)[data$firm]
  data$x <- effects + rnorm(1000)
  data$bad <- runif(1000) < 2 * share * (data$x > effects)
  data$y <- rnbinom(1000, size, mu = exp(1 + spread * effects + data$x / 2)) + 100 * data$bad
  data
}

test_that("outliers do not pass for overdispersion", {
  for (seed in 1:3) {
    data <- overdispersed_panel(seed, 0.05)
    fit <- owl_glm(y ~ x, poisson, data, absorb = ~ firm + year)
    clean <- glm(y ~ x + factor(firm) + factor(year), poisson, data, subset = !bad)
    expect_near(coef(fit), coef(clean)["x"], 0.07)
    expect_lt(mean(weights(fit)[data$bad]), 0.15)
    expect_lt(mean(weights(fit)[!data$bad] < 0.5), 0.02)
    expect_near(exp(fit$rule_state$scale[1]), 1 / 4, 0.08)
  }
})

test_that("without outliers, the largest counts keep their weight", {
  for (size in c(1, 4, 50)) {
    data <- overdispersed_panel(4, 0, size, spread = 2)
    expect_lt(owl_glm(y ~ x, poisson, data, absorb = ~ firm + year)$eps, 0.002)
  }
})

test_that("the fit is that of any row order, and a table's is that of its rows", {
  data <- overdispersed_panel(5, 0.05)
  fit <- owl_glm(y ~ x, poisson, data, absorb = ~ firm + year)
  expect_near(rev(weights(update(fit, data = data[1000:1, ]))), weights(fit), 0.01)
  data$n <- 1 + (data$year == 2 & !data$bad)
  expect_near(
    coef(update(fit, weights = n, weight_type = "frequency")),
    coef(update(fit, data = data[rep(1:1000, data$n), ])), 1e-3
  )
})
