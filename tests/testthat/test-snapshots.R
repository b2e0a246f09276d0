# What users read. Review a change with testthat::snapshot_review().

# testthat's own layout of conditions depends on its version.
show_condition <- function(code) {
  condition <- tryCatch(code, condition = identity)
  cat(class(condition)[1], conditionMessage(condition), sep = "\n")
}

test_that("printed fits and summaries", {
  skip_if_not_installed("MASS")
  phones <- data.frame(MASS::phones)
  withr::local_options(digits = 4)
  expect_snapshot({
    owl_lm(calls ~ year, phones)
    summary(owl_lm(calls ~ year, phones, eps = 0.3))
    summary(owl_glm(Days ~ Eth, poisson, MASS::quine))
    summary(owl_glm(Days ~ Eth, "negbin", MASS::quine, eps = 0))
    summary(owl_fitdistr(MASS::newcomb, "normal"))
    summary(owl_mixture(faithful, 2, eps = 0.02))
    owl_gaussian(log(MASS::Animals))
  })
})

test_that("the main errors", {
  fit <- owl_lm(breaks ~ wool, warpbreaks)
  expect_snapshot({
    show_condition(owl_lm(dist ~ speed, cars, eps = 5))
    show_condition(owl_lm(dist ~ sped, cars))
    show_condition(owl_lm(dist ~ speed, cars, epsilon = 0.1))
    show_condition(owl_glm(dist ~ speed, "poison", cars))
    show_condition(owl_fitdistr(c(0.2, 1, 0.5), "beta"))
    show_condition(predict(fit, data.frame(wool = "C")))
    show_condition(AIC(fit))
  })
})

test_that("the main warnings", {
  expect_snapshot({
    show_condition(owl_lm(I(2 * speed) ~ speed, cars, eps = 0.1))
    show_condition(owl_glm(speed > 15 ~ speed, binomial, cars))
    show_condition(owl_lm(dist ~ speed, cars, eps = 0.6))
    show_condition(owl_gaussian(airquality[1:2]))
    show_condition(owl_fitdistr(islands, "normal", control = owl_control(max_eps = 0.1)))
  })
})
