far_labels <- function(link = "logit", ...) {
  data <- far_row_data(...)
  data$y <- as.numeric(data$chance < make.link(link)$linkinv(data$eta))
  data
}

logistic <- function(data, ...) owl_glm(y ~ age + dose + group, binomial, data, ...)

test_that("an age typed as 999 leaves the slope and its error as they are without the row", {
  skip_if_not_installed("survival")
  data <- transform(survival::cgd0, infected = !is.na(etime1))
  row <- which(data$infected)[1L]
  plain <- function(data) glm(infected ~ treat + age, binomial, data)
  fit <- expect_far_rows_lost(
    function(data) owl_glm(infected ~ treat + age, binomial, data), plain, data, row
  )
  expect_equal(coef(fit), coef(plain(data[-row, ])), tolerance = 1e-4)
  expect_equal(sqrt(diag(vcov(fit))), sqrt(diag(vcov(plain(data[-row, ])))), tolerance = 0.15)
})

test_that("one far label or several lose their weight under every link", {
  for (link in c("logit", "probit", "cloglog")) {
    data <- far_labels(link, slope = if (link == "logit") 0.03 else 0.015)
    fitter <- function(data) owl_glm(y ~ age + dose + group, binomial(link), data)
    plain <- function(data) glm(y ~ age + dose + group, binomial(link), data)
    zeros <- which(data$y == 0)
    expect_far_rows_lost(fitter, plain, data, zeros[1L])
    expect_far_rows_lost(fitter, plain, data, zeros[1:5])
    expect_far_rows_lost(fitter, plain, data, zeros[1:3], 100 * data$age[zeros[1:3]])
    expect_far_rows_lost(fitter, plain, data, which(data$y == 1)[1:2], -999)
  }
})

test_that("far rows in two predictors do not hide each other", {
  data <- far_labels(slope = 0.03)
  zeros <- which(data$y == 0)
  others <- glm(y ~ age + dose + group, binomial, data[-zeros[1:2], ])
  data$age[zeros[1L]] <- 999
  data$dose[zeros[2L]] <- 999
  expect_equal(coef(logistic(data)), coef(others), tolerance = 1e-3)
})

test_that("a far row in any category loses its weight in an ordinal fit", {
  skip_if_not_installed("MASS")
  data <- far_row_data(slope = 0.025)
  data$y <- factor(findInterval(data$eta + qlogis(data$chance), c(-1, 0, 1)))
  fitter <- function(data) owl_ordinal(y ~ age + dose, data)
  plain <- function(data) MASS::polr(y ~ age + dose, data, Hess = TRUE)
  for (category in 0:2) {
    expect_far_rows_lost(fitter, plain, data, which(data$y == category)[1L])
    expect_far_rows_lost(fitter, plain, data, which(data$y == category)[1:3])
  }
})

test_that("a far label that the others predict keeps its weight", {
  data <- far_labels()
  row <- which(data$y == 1)[1L]
  data$age[row] <- 999
  expect_equal(weights(logistic(data))[[row]], 1, tolerance = 0.01)
})

test_that("a skewed predictor's tail, a high dose and a rare level are not far", {
  # Age has no effect. If the top rows were far, a chance trend would cost one label its weight.
  tail <- exp(2 * qnorm(ppoints(199L)))
  ages <- list(
    skewed = c(5 * max(tail), tail), doses = rep(c(200, 0, 1, 2, 4), each = 40L),
    rare = rep(c(1, 0), c(3L, 197L))
  )
  for (age in ages) {
    for (case in split(expand.grid(seed = c(4L, 6L), label = 0:1), 1:4)) {
      data <- far_labels(slope = 0, seed = case$seed)
      data$age <- age
      data$y[1:3] <- c(case$label, 1, 0)
      plain <- glm(y ~ age + dose + group, binomial, data)
      expect_equal(coef(logistic(data)), coef(plain), tolerance = 1e-4)
    }
  }
})

test_that("far labels are found among many rows", {
  data <- far_labels(n = 9000L, slope = 0.004)
  plain <- function(data) glm(y ~ age + dose + group, binomial, data)
  expect_far_rows_lost(logistic, plain, data, which(data$y == 0)[1:20], 9999)
})

test_that("a far row that alone prevents separation is kept", {
  data <- data.frame(age = c(1:20, 999), y = c(rep(0:1, each = 10L), 0))
  fit <- owl_glm(y ~ age, binomial, data)
  expect_identical(fit$status, "converged")
  expect_equal(coef(fit), coef(glm(y ~ age, binomial, data)), tolerance = 1e-4)
})

test_that("far labels go in any row order and units, and from a table of counts", {
  data <- far_labels(slope = 0.03)
  data$age[which(data$y == 0)[1:2]] <- 999
  slope <- coef(logistic(data))[["age"]]
  expect_gt(slope, 0.01)
  expect_equal(coef(logistic(data[200:1, ]))[["age"]], slope, tolerance = 1e-6)
  moved <- transform(data, age = 5000 - age / 7)
  expect_equal(coef(logistic(moved))[["age"]], -7 * slope, tolerance = 1e-6)

  data$count <- rep(1:2, 100L)
  table <- owl_glm(y ~ age + dose, binomial, data, weights = count, weight_type = "frequency")
  full <- owl_glm(y ~ age + dose, binomial, data[rep(1:200, data$count), ])
  expect_equal(coef(table), coef(full), tolerance = 1e-6)
  expect_gt(coef(table)[["age"]], 0.01)
})
