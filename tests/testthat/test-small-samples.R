test_that("with clusters, HC3 sums the changes from leaving each out", {
  data <- transform(glm_data(120), id = rep(1:8, c(2, 2, 6, 10, 20, 20, 20, 40)))
  fit <- owl_lm(level ~ x1 + x2, data, 0, weights = w, cluster = ~id, weight_type = "precision")
  changes <- sapply(1:8, function(left) {
    coef(lm(level ~ x1 + x2, data, id != left, w)) - coef(fit)
  })
  expect_equal(vcov(fit), tcrossprod(changes))
  skip_if_not_installed("sandwich")
  reference <- lm(level ~ x1 + x2, data)
  for (type in c("HC2", "HC3")) {
    expect_equal(vcov(update(fit, weights = NULL), type), sandwich::vcovCL(reference, ~id, type))
  }
})

test_that("a cluster's own intercept does not spoil the jackknife of a slope", {
  data <- transform(glm_data(120), id = gl(8, 15))
  fit <- owl_lm(level ~ x1 + id, data, 0, cluster = ~id)
  slopes <- sapply(1:8, function(left) coef(lm(level ~ x1 + id, data, id != left))[["x1"]])
  expect_equal(vcov(fit)["x1", "x1"], sum((slopes - coef(fit)[["x1"]])^2))
})

test_that("with few grouped rows, no contrast is surer than the model allows", {
  doses <- data.frame(x = c(-1.5, -0.5, 0.5, 1.5), yes = c(9, 19, 31, 41))
  fit <- owl_glm(cbind(yes, 50 - yes) ~ x, binomial, doses)
  expected <- vcov(glm(formula(fit), binomial, doses))
  expect_equal(vcov(fit), expected, tolerance = 1e-5, floor = min(diag(expected)))
  expect_lt(vcov(fit, "HC3")[2, 2], vcov(fit)[2, 2] / 10)
  scattered <- update(fit, data = transform(doses, yes = c(4, 30, 15, 45)), eps = 0)
  expect_equal(vcov(scattered), vcov(scattered, "HC3"))
})

singleton_fits <- function(levels) {
  data <- withr::with_seed(1, data.frame(x = rnorm(81), noise = rnorm(81)))
  data$y <- data$x + data$noise
  data$g <- factor(c("rare", rep(c("a", "b"), 40)), levels)
  list(owl_lm(y ~ g + x, data, 0), owl_lm(y ~ g + x, droplevels(data[-1, ]), 0))
}

test_that("a level of one row leaves the others their errors, even as the reference", {
  fits <- singleton_fits(c("rare", "a", "b"))
  errors <- function(fit, g) unname(predict(fit, data.frame(g, x = 1), se.fit = TRUE)$se.fit)
  expect_equal(errors(fits[[1]], c("a", "b", "rare")), c(errors(fits[[2]], c("a", "b")), NA))
})

test_that("and their tests in other packages", {
  for (package in c("car", "multcomp", "emmeans", "effects")) skip_if_not_installed(package)
  for (levels in list(c("a", "b", "rare"), c("rare", "a", "b"))) {
    results <- lapply(singleton_fits(levels), function(fit) {
      means <- as.data.frame(emmeans::emmeans(fit, ~g, at = list(x = 0, g = c("a", "b"))))
      c(
        car::linearHypothesis(fit, "x = 0")$F[2], car::Anova(fit)["x", "F"],
        summary(multcomp::glht(fit, "x = 0"))$test$sigma, means$SE
      )
    })
    expect_equal(results[[1]], results[[2]], tolerance = 1e-5)
  }
})
