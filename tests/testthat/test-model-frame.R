expect_like_lm <- function(...) {
  call <- match.call()
  call[[1]] <- quote(lm)
  reference <- eval(call, parent.frame())
  call[[1]] <- quote(owl_lm)
  call$eps <- 0
  fit <- eval(call, parent.frame())
  for (accessor in c(coef, fitted, residuals, sigma, nobs)) {
    expect_equal(accessor(fit), accessor(reference), tolerance = 1e-10, floor = 0.1)
  }
  expect_equal(residuals(fit, "pearson"), residuals(reference, "pearson"), floor = 1e-3)
  invisible(fit)
}

test_that("names, column types and containers behave as in lm()", {
  data <- regression_data(60)
  names(data) <- c("my y", "caf\u00e9", "stop('no')", "x3")
  data$flag <- data$x3 > 0
  data$text <- rep(c("a", "b c", "`d`"), 20)
  data$day <- as.Date("2020-01-01") + (1:60)^2
  data$count <- 60:1
  expect_like_lm(`my y` ~ ., data)
  expect_like_lm(flag ~ x3 * text, data, contrasts = list(text = "contr.sum"))
  expect_like_lm("count ~ x3", as.list(data))
  for (package in c("tibble", "data.table", "haven")) skip_if_not_installed(package)
  expect_like_lm(`my y` ~ ., tibble::as_tibble(data))
  expect_like_lm(`my y` ~ ., data.table::as.data.table(data))
  plain <- coef(lm(count ~ x3, data))
  data[c("count", "x3")] <- lapply(data[c("count", "x3")], haven::labelled, labels = c(low = 1L))
  expect_equal(coef(owl_lm(count ~ x3, data, 0)), plain)
})

test_that("variables need no data frame, and a bare number is eps", {
  x <- cars$speed
  y <- cars$dist
  expect_like_lm(y ~ x)
  fit <- owl_lm(y ~ x, 0.05)
  expect_identical(fit$eps, 0.05)
  z <- x^2
  expect_equal(coef(update(fit, . ~ . + z, eps = 0)), coef(lm(y ~ x + z)))
  expect_identical(update(fit, . ~ 1)$eps, 0.05)
  expect_identical(owl_lm(dist ~ speed, 0.05, data = cars)$eps, 0.05)
  expect_owl_error(owl_lm(y ~ x, 0.05, eps = 0.1), "argument")
})

test_that("subsets, offsets, zero weights and collinearity behave as in lm()", {
  expect_like_lm(Sepal.Length ~ Species, iris, subset = Species != "setosa")
  expect_like_lm(mpg ~ wt, mtcars, subset = c(1:20, 3, 3))
  expect_like_lm(mpg ~ wt + offset(hp / 100), mtcars, offset = qsec)
  fit <- expect_like_lm(mpg ~ wt, mtcars, weights = gear - 3)
  expect_equal(unname(weights(fit)), as.numeric(mtcars$gear > 3))
  expect_like_lm(mpg ~ wt + I(2 * wt) + hp + I(wt - hp) + I(0 * wt) + I(wt^0), mtcars)
  expect_like_lm(mpg ~ factor(gear) * factor(cyl), mtcars, weights = gear - 3)
  kept <- mtcars[mtcars$gear > 3, ]
  expect_equal(
    coef(owl_lm(mpg ~ wt, mtcars, 0.1, weights = gear - 3)),
    coef(owl_lm(mpg ~ wt, kept, 0.1, weights = gear - 3))
  )
})

test_that("missing values anywhere go through one model frame", {
  data <- transform(regression_data(50), w = 1, o = 0, id = rep(1:10, 5))
  data$y[11] <- data$x1[12] <- data$w[13] <- data$o[14] <- data$id[15] <- NA
  fit <- owl_lm(y ~ x1, data, 0.1, weights = w, offset = o, cluster = ~id, na.action = na.exclude)
  expect_identical(nobs(fit), 45L)
  for (accessor in c(fitted, residuals, weights, predict)) {
    expect_identical(unname(which(is.na(accessor(fit)))), 11:15)
  }
  expect_output(print(fit), "5 rows with missing values")
  expect_owl_error(owl_lm(y ~ x1, data, na.action = na.fail), "data", "missing values")
  expect_owl_error(owl_lm(y ~ x2, data, na.action = na.pass), "data", "`y`.*NA in row 11")
})

test_that("unusable data are refused with the column's name", {
  data <- regression_data(20)
  refuse <- function(text, ..., formula = y ~ x1) {
    expect_owl_error(owl_lm(formula, transform(data, ...)), "data", text)
  }
  refuse("No row is complete: `x1`", x1 = NA_real_)
  refuse("`y` must be finite, but it is Inf in row 3", y = replace(y, 3, Inf))
  refuse("`x1` must be finite, but it is -Inf in row 4", x1 = replace(x1, 4, -Inf))
  refuse("`y` must be numeric, but it is a factor", y = factor(y > 0))
  refuse("`y`.*text, such as \"1,5\"", y = replace(as.character(y), 7, "1,5"))
  refuse("`cbind\\(y, x2\\)` must be one column", formula = cbind(y, x2) ~ x1)
  refuse("`x1` must have two or more levels", x1 = "a")
  refuse("absent", formula = y ~ absent)
  expect_owl_error(owl_lm(y ~ ., data[1:3, ]), "data", "4 coefficients.*3 usable rows")
  expect_owl_error(owl_lm(y ~ ., data[0, ]), "data", "no rows")
  expect_owl_error(owl_lm(y ~ x1, data, weights = x2), "data", "`weights` must be 0 or more")
  expect_owl_error(owl_lm(y ~ x1, data, weights = 0 * x2), "data", "0 usable rows")
  expect_owl_error(owl_lm(y ~ x1, data, offset = x2 / 0), "data", "offset must be finite")
})

test_that("bad arguments get the rule and the value received", {
  refuse <- function(text, ...) expect_owl_error(owl_lm(dist ~ speed, cars, ...), "argument", text)
  refuse("\\[0, 1\\).*not 5", eps = 5)
  refuse("not -0.1", eps = -0.1)
  refuse("not NA", eps = NA)
  refuse("2 values.*owl_path", eps = c(0.1, 0.2))
  refuse("not \"atuo\".*Did you mean \"auto\"", eps = "atuo")
  refuse("no argument `epsilon`.*\"eps\"", epsilon = 0.1)
  refuse("owl_control\\(seed = \\)", seed = 2)
  refuse("`control`", control = 3)
  refuse("`cluster`", cluster = "speed")
  refuse("`start` must be 2 finite numbers", eps = 0.1, start = 1)
  refuse("when `start` is given", start = c(0, 1))
  expect_owl_error(owl_lm(~speed, cars), "argument", "with a response")
  expect_owl_error(owl_lm(dist ~ speed, as.matrix(cars)), "argument", "as.data.frame")
  expect_owl_error(owl_control(threads = 0), "argument", "`threads`.*not 0")
  expect_owl_error(owl_control(sed = 1), "argument", "\"seed\"")
})
