# Ages, a dose and a group, with the linear predictor `eta`. The slope of age is weak, about three
# standard errors for labels, so that a far row can overturn it.
far_row_data <- function(n = 200L, slope = 0.04, seed = 1L) {
  withr::local_seed(seed)
  data <- data.frame(age = round(runif(n, 20, 70)), dose = rnorm(n), group = gl(2L, 1L, n))
  data$eta <- slope * (data$age - 45) + 0.5 * data$dose
  data$chance <- runif(n)
  data
}

# `fitter(data)` gives the rows with the ages `typed` no weight, and is near `plain()` of the rest.
expect_far_rows_lost <- function(fitter, plain, data, rows, typed = 999) {
  data$age[rows] <- typed
  fit <- fitter(data)
  others <- plain(data[-rows, ])
  expect_lt(max(weights(fit)[rows]), 0.01)
  expect_lt(abs(coef(fit)[["age"]] - coef(others)[["age"]]), 0.3 * sqrt(vcov(others)["age", "age"]))
  invisible(fit)
}
