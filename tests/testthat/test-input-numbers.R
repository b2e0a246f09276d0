large_data <- function() {
  data <- regression_data(90)
  data$x <- round(c(1e9 + 1e8 * data$x1[1:30], 6e9 + 1e9 * data$x1[31:90]))
  data$y <- round(data$x * 2 + 1e8 * data$x2)
  data$w <- rep(1:3, 30)
  data$o <- 1:90 * 1e6
  data$id <- rep(1:10, 9) * 1e5
  data[c("y", "x", "w", "o", "id")]
}

as_integer64 <- function(data) {
  skip_if_not_installed("bit64")
  data[] <- lapply(data, bit64::as.integer64)
  data
}

test_that("integer64 gives the fit of its values, in any term or argument", {
  data <- large_data()
  data$x[4] <- NA
  large <- as_integer64(data)
  for (formula in c(y ~ x, y ~ log(x) + I(x * x), y ~ . - id, y ~ poly(o, 2) + offset(x))) {
    fit <- function(rows) owl_lm(formula, rows, 0.05, weights = w, offset = o, cluster = ~id)
    expect_equal(coef(summary(fit(large))), coef(summary(fit(data))))
    expect_equal(predict(fit(large), large), predict(fit(data), data))
    expect_equal(augment(fit(data), newdata = large)$.fitted, unname(predict(fit(data), data)))
  }
  expected <- unname(coef(lm(y ~ x, data)))
  x <- large$x
  expect_equal(unname(coef(owl_lm(large$y ~ x, eps = 0))), expected)
  expect_equal(unname(coef(owl_lm(y ~ x, list2env(large), 0))), expected)
  expect_equal(unname(coef(owl_lm(y ~ bit64::as.integer64(x), data, 0))), expected)
  expect_equal(
    coef(owl_glm(w ~ x, poisson, large, 0)), coef(glm(w ~ x, poisson, data)),
    tolerance = 1e-6
  )
})

test_that("integer64 reaches the other fitters as its values", {
  data <- large_data()[1:2]
  large <- as_integer64(data)
  expect_equal(coef(owl_fitdistr(large$x, "normal", 0))[["mean"]], mean(data$x))
  expect_equal(owl_gaussian(large, 0)$center, colMeans(data))
  expect_equal(owl_gaussian(~ I(x * x), 0, large)$center[[1]], mean(data$x^2))
  mixture <- owl_mixture(large, 2, 0)
  expect_equal(mixture$means, owl_mixture(data, 2, 0)$means)
  expect_equal(predict(mixture, large), predict(mixture, data))
  centre <- owl_model(
    function(data, weights) mean(weights * data$x),
    function(theta, data) dnorm(data$x, theta, 1e9, log = TRUE)
  )
  expect_equal(owl_fit(centre, large, 0)$theta, mean(data$x))
  loglik <- c(-1, -2, -3, -40)
  expect_equal(owl_weights(bit64::as.integer64(loglik), 0.25), owl_weights(loglik, 0.25))
})

test_that("chunks may mix integer and integer64, on workers too", {
  data <- large_data()
  data$y[1:30] <- data$y[1:30] - 1e9
  pieces <- split(data, rep(1:3, each = 30))
  pieces[[1]][] <- lapply(pieces[[1]], as.integer)
  pieces[[2]] <- as_integer64(pieces[[2]])
  whole <- owl_lm(y ~ log(x), data, 0.05, weights = w, cluster = ~id)
  check <- function(order) {
    chunks <- owl_chunks(pieces[order], identity)
    fit <- owl_lm(y ~ log(x), chunks, 0.05, weights = w, cluster = ~id)
    expect_equal(coef(summary(fit)), coef(summary(whole)), tolerance = 1e-6)
    expect_equal(weights(fit, source = "2"), unname(weights(whole)[31:60]), tolerance = 1e-5)
  }
  check(1:3)
  check(c(2, 1, 3))
  local_workers()
  check(1:3)
})

test_that("an integer chunk is read as double when another chunk is", {
  data <- data.frame(x = c(1:20 * 1e5, 1:20 * 1e9), code = c(1e5, 2e5), y = sin(1:40))
  pieces <- split(data, rep(1:2, each = 20))
  pieces[[1]][1:2] <- lapply(pieces[[1]][1:2], as.integer)
  pieces[[2]][1:2] <- as_integer64(pieces[[2]][1:2])
  clustered <- function(rows) vcov(owl_lm(y ~ 1, rows, 0, cluster = factor(code)))
  expect_equal(clustered(owl_chunks(pieces, identity)), clustered(data))
  formula <- y ~ I(x * x) + factor(code)
  expect_equal(coef(owl_lm(formula, owl_chunks(pieces, identity), 0)), coef(lm(formula, data)))
})

test_that("classes are read rightly when their packages are not loaded", {
  for (package in c("callr", "haven")) skip_if_not_installed(package)
  data <- large_data()
  large <- as_integer64(data)
  large$w <- haven::labelled_spss(data$w + 0, na_values = 3)
  found <- callr::r(function(rows) coef(owl::owl_lm(y ~ log(x) + w, rows, 0)), list(large))
  expect_equal(found, coef(lm(y ~ log(x) + w, data, subset = w != 3)))
})

test_that("long integer64 values warn, but stay distinct as clusters", {
  skip_if_not_installed("bit64")
  data <- transform(regression_data(60), group = rep(1:10, 6))
  data$id <- bit64::as.integer64("1234567890123456700") + data$group
  expected <- vcov(owl_lm(y ~ x1, data, 0, cluster = ~group))
  expect_equal(vcov(owl_lm(y ~ x1, data, 0, cluster = id)), expected)
  chunks <- owl_chunks(split(data, rep(1:2, each = 30)), identity)
  expect_equal(vcov(owl_lm(y ~ x1, chunks, 0, cluster = ~id)), expected)
  expect_owl_warning(owl_lm(y ~ id, data, 0), "precision", "`id`.*1234567890123456701")
  replicates <- function(cluster) {
    withr::with_seed(1, owl_boot(owl_lm(y ~ x1, data, 0), 5, cluster = cluster))$replicates
  }
  expect_equal(replicates(data$id), replicates(data$group))
})

test_that("SPSS missing codes are missing", {
  skip_if_not_installed("haven")
  plain <- coded <- transform(cars, dist = replace(dist, 3, NA), speed = replace(speed, 9, NA))
  coded$dist <- haven::labelled_spss(replace(cars$dist, 3, 999), na_values = 999)
  coded$speed <- haven::labelled_spss(replace(cars$speed, 9, -8), na_range = c(-9, -1))
  expected <- lm(dist ~ log(speed), plain)
  fit <- owl_lm(dist ~ log(speed), coded, 0)
  expect_equal(coef(fit), coef(expected))
  expect_equal(predict(fit, coded), predict(expected, plain))
  chunks <- owl_chunks(list(coded[1:20, ], plain[21:50, ]), identity)
  expect_equal(coef(owl_lm(dist ~ log(speed), chunks, 0)), coef(expected))
  expect_owl_warning(points <- owl_gaussian(coded, 0), "missing", "3, 9")
  expect_equal(points$center, colMeans(na.omit(plain)))
  expect_owl_warning(single <- owl_fitdistr(coded$dist, "normal", 0), "missing")
  expect_equal(coef(single)[["mean"]], mean(plain$dist, na.rm = TRUE))
})

expect_unit_free <- function(in_first, in_second) {
  speed <- cars$speed
  first <- transform(cars, speed = in_first(speed))
  second <- transform(cars, speed = in_second(speed))
  for (formula in c(dist ~ speed, dist ~ log(as.numeric(speed)), dist ~ offset(speed))) {
    fit <- owl_lm(formula, first, 0, weights = speed)
    expected <- lm(formula, cars, weights = speed)
    expect_equal(coef(fit), coef(expected))
    expect_equal(predict(fit, second), predict(expected, cars))
    empty <- data.frame(speed = NA, dist = 1)
    chunks <- owl_chunks(list(empty, first[1:20, ], second[21:50, ]), identity)
    expect_equal(coef(owl_lm(formula, chunks, 0, weights = speed)), coef(expected))
  }
  expected <- predict(owl_gaussian(cars, 0), cars)
  expect_equal(predict(owl_gaussian(first, 0), second[2:1]), expected)
  expect_equal(unname(predict(owl_gaussian(~., 0, first), second)), unname(expected))
  single <- owl_gaussian(first$speed, 0)
  expect_equal(predict(single, second$speed), predict(single))
}

test_that("a difftime is converted to the fitted unit", {
  expect_unit_free(
    function(x) as.difftime(x, units = "hours"), function(x) as.difftime(60 * x, units = "mins")
  )
  start <- as.POSIXct("2020-01-01", "UTC")
  trips <- data.frame(start, end = start + 3600 * cars$speed, dist = cars$dist)
  fit <- owl_lm(dist ~ I(end - start), trips, 0)
  expected <- lm(dist ~ speed, cars)
  expect_equal(
    predict(fit, data.frame(start, end = start + 48 * 3600)),
    predict(expected, data.frame(speed = 48))
  )
  chunks <- owl_chunks(list(trips[1:45, ], trips[46:50, ]), identity)
  expect_equal(coef(owl_lm(dist ~ I(end - start), chunks, 0)), coef(fit))
  expect_owl_error(
    predict(owl_lm(dist ~ end, trips, 0), data.frame(end = as.Date(start))), "data",
    "`end` must have class POSIXct.*not Date"
  )
})

test_that("a column of the units package is converted to the fitted unit", {
  skip_if_not_installed("units")
  kilometres <- function(x) units::as_units(x, "km")
  expect_unit_free(kilometres, function(x) units::as_units(1000 * x, "m"))
  fit <- owl_lm(dist ~ speed, transform(cars, speed = kilometres(speed)), 0)
  expect_owl_error(
    predict(fit, data.frame(speed = units::as_units(1, "kg"))), "data", "`speed`.*units"
  )
})
