test_that("a predictor read as text is named, with a cell", {
  data <- regression_data(60)
  for (cell in c("n/a", "1,020.25", "", "caf\u00e9")) {
    data$x <- replace(as.character(data$x1), 40, cell)
    text <- paste0("`x`.*", quoted(cell))
    expect_owl_error(owl_lm(y ~ x, data), "data", text)
    expect_owl_error(owl_lm(y ~ x, transform(data, x = factor(x))), "data", text)
    expect_owl_error(owl_glm(y ~ log(x), gaussian, data), "data", text)
    expect_owl_error(predict(owl_lm(y ~ x, transform(data, x = x1)), data), "data", text)
    chunks <- owl_chunks(list(transform(data, x = x1), data), identity)
    expect_owl_error(owl_lm(y ~ x, chunks), "source", text)
    expect_owl_error(owl_lm(y ~ x, owl_chunks(list(data), identity)), "data", text)
  }
  expect_owl_error(owl_lm(y ~ x, data, subset = -40), "data", "`x` holds numbers as text")
})

test_that("a score with gaps warns, and categories do not", {
  data <- transform(regression_data(60), score = rep(c(1:5, "n/a"), 10))
  expect_owl_warning(fit <- owl_lm(y ~ score, data, 0), "numbers_as_text", "`score`.*\"n/a\"")
  expect_equal(coef(fit), coef(lm(y ~ score, data)))
  expect_silent(owl_lm(y ~ factor(score), data, 0))
  for (levels in list(c("1", "2", "3+"), sprintf("%05d", 1:12), paste0("site", 1:12))) {
    expect_silent(owl_lm(y ~ score, transform(data, score = levels), 0))
  }
})

test_that("a rare spelling of a common level is fitted as in lm(), with a warning", {
  data <- regression_data(60)
  slips <- c("Caf\u00e9", "caf\u00e9 ", "\u00a0caf\u00e9", "cafe\u0301")
  shown <- c("\"Caf<U+00E9>\"", "\"caf<U+00E9> \"", "\"<U+00A0>caf<U+00E9>\"", "\"cafe<U+0301>\"")
  for (i in seq_along(slips)) {
    data$g <- replace(rep(c("caf\u00e9", "tea"), 30), c(1, 3), slips[i])
    for (rows in list(data, owl_chunks(split(data, rep(1:2, each = 30)), identity))) {
      warning <- expect_owl_warning(fit <- owl_lm(y ~ g, rows, 0), "similar_levels")
      both <- paste(shown[i], "(2 rows) and \"caf<U+00E9>\" (28 rows)")
      expect_match(conditionMessage(warning), both, fixed = TRUE)
      expect_equal(coef(fit), coef(lm(y ~ g, data)))
    }
  }
  for (slip in c("tea.", "\uff54ea", "te\xffa")) {
    data$g <- c(slip, rep(c("coffee", "tea"), 29), "tea")
    expect_owl_warning(owl_lm(y ~ g, data, 0), "similar_levels", "and \"tea\"")
  }
  expect_silent(owl_lm(y ~ g, transform(data, g = c("AA", "Aa", "aa")), 0))
})

test_that("an absent variable gets the columns and the nearest name", {
  text <- "`sped` is not in the data.*`speed`, `dist`.*nearest name is `speed`"
  fit <- owl_lm(dist ~ speed, cars, 0)
  expect_owl_error(owl_lm(dist ~ log(sped), cars), "data", text)
  expect_owl_error(owl_glm(dist ~ 1, poisson, cars, weights = sped), "data", text)
  expect_owl_error(owl_lm(dist ~ 1, cars, cluster = ~sped), "data", text)
  expect_owl_error(owl_lm(dist ~ sped, owl_chunks(list(cars), identity)), "data", text)
  expect_owl_error(owl_mixture(~ dist + sped, 2, data = cars), "data", text)
  expect_owl_error(owl_boot(fit, cluster = ~sped), "data", text)
  for (model in list(fit, owl_gaussian(cars, 0))) {
    expect_owl_error(predict(model, data.frame(Speed = 1, dist = 2)), "data", "nearest.*`Speed`")
  }
  expect_owl_error(owl_lm(dist ~ time, cars), "data", "`time` is not in the data")
})

test_that("a wrong separator or header row is recognised", {
  refuse <- function(lines, text, ...) {
    read <- function(lines) read.csv(text = lines, ...)
    expect_owl_error(owl_lm(y ~ x, read(lines)), "data", text)
    expect_owl_error(owl_lm(y ~ x, owl_chunks(list(lines), read)), "data", text)
  }
  refuse(c("y;x", "1;2", "3;5"), "one column, with \";\"")
  refuse(c("y;x", "1,5;2", "3,5;5"), "one column, with \";\"", check.names = FALSE)
  refuse(c("y\tx", "1\t2", "3\t5"), "one column, with tabs")
  refuse(c("Results,", "2020,", "y,x", "1,2"), "in row 2")
})

test_that("groups after a bar are refused, and a logical `or` is not", {
  data <- transform(regression_data(60), g = rep(1:6, 10), flag = x2 > 0, text = c("a", "b"))
  for (formula in c(y ~ x1 + (1 | g), y ~ x1 | g, y ~ (x1 || text), y ~ x1 | g + absent)) {
    for (rows in list(data, owl_chunks(list(data), identity))) {
      expect_owl_error(owl_lm(formula, rows), "argument", "owl_lmer.*absorb.*factor")
    }
  }
  expect_owl_error(owl_gaussian(~ x1 | g, data = data), "argument", "owl_lmer")
  for (formula in c(y ~ (x1 > 0 | flag), y ~ I(x1 > 0 | g - 1))) {
    expect_equal(coef(owl_lm(formula, data, 0)), coef(lm(formula, data)))
  }
})
