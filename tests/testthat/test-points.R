test_that("a vector, matrix, data frame and formula give one fit", {
  okl <- owl_mixture(faithful, 2, 0.02)$okl
  labelled <- cbind(faithful, id = "x")
  expect_identical(owl_mixture(as.matrix(faithful), 2, 0.02)$okl, okl)
  expect_identical(owl_mixture(~ . - id, 2, 0.02, data = labelled)$okl, okl)
  fit <- owl_mixture(~ log(waiting) + scale(eruptions), 2, 0.02, data = labelled)
  expect_identical(unname(predict(fit, labelled[1:5, ])), unname(fit$cluster[1:5]))
  days <- as.Date("2020-01-01") + faithful$waiting
  expect_equal(
    owl_mixture(days, 2, 0.02)$okl, owl_mixture(as.integer(faithful$waiting), 2, 0.02)$okl
  )
  for (package in c("tibble", "data.table")) skip_if_not_installed(package)
  for (convert in c(tibble::as_tibble, data.table::as.data.table)) {
    fit <- owl_mixture(convert(faithful), 2, 0.02)
    expect_identical(fit$okl, okl)
    expect_identical(predict(fit, convert(labelled[3:1])), fit$cluster)
  }
})

test_that("incomplete rows are announced and padded", {
  data <- faithful
  data$waiting[c(2, 9)] <- NA
  data[20, ] <- c(9, 10)
  expect_owl_warning(fit <- owl_mixture(data, 2, 0.02), "missing", "2 rows")
  for (values in list(fit$cluster, weights(fit), predict(fit, NULL, "dens"), fitted(fit)[, 1])) {
    expect_identical(unname(which(is.na(values))), c(2L, 9L))
  }
  expect_identical(owl_outliers(fit)$row[1], 20L)
  expect_identical(unique(is.na(owl_outliers(fit)$cluster)), FALSE)
})

test_that("unusable points and arguments are refused by name", {
  refuse <- function(x, text, ...) expect_owl_error(owl_mixture(x, 2, ...), "data", text)
  refuse(iris, "`Species` must be numeric, but it is a factor")
  refuse(data.frame(a = 1:3, b = c("1", "n/a", "2")), "`b`.*\"n/a\"")
  refuse(transform(faithful, waiting = waiting / (waiting != 54)), "`waiting`.*Inf in row 2")
  refuse(transform(faithful, waiting = NA), "No row is complete: `waiting`")
  refuse(numeric(), "no rows")
  refuse(faithful, "`eruptions` must be 0 or 1", family = "bernoulli")
  refuse(c(3, 1, -2), "must be a count, but it is -2 in row 3", family = "poisson")
  expect_owl_error(owl_mixture(faithful), "argument", "`k` is missing")
  expect_owl_error(owl_mixture(faithful, 2.5), "argument", "not 2.5")
  expect_owl_error(owl_mixture(faithful, 2, covariance = "VVV"), "argument", "\"full\"")
  expect_owl_error(owl_mixture(faithful, 2:3, criterion = "kneedle"), "argument", "three or more")
  expect_owl_error(owl_mixture(waiting ~ eruptions, 2, data = faithful), "argument", "one-sided")
  expect_owl_error(owl_mixture(matrix(0, 2, 3000), 1), "size", "2000 columns")
})
