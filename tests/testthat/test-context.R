# Forty firms in each of eight years, in no order.
yearly_data <- function() {
  withr::local_seed(2)
  data <- data.frame(expand.grid(year = 1:8, firm = 1:40), x = rnorm(320), g = letters[1:5])
  data$treated <- as.numeric(data$firm > 20)
  data$y <- data$x + rnorm(40)[data$firm] + rnorm(320)
  data[sample(320), ]
}

by_position <- function(x) c(NA, utils::head(x, -1))

test_that("in a pdata.frame, lags and differences are plm's", {
  skip_if_not_installed("plm")
  panel <- plm::pdata.frame(yearly_data()[-(1:9), ], c("firm", "year"))
  for (formula in c(y ~ lag(x), y ~ x + I(lag(x, 2)^2), diff(y) ~ plm::lead(x) + log(abs(x)))) {
    expected <- coef(plm::plm(formula, panel))
    fit <- expect_silent(owl_lm(formula, panel, 0, absorb = ~firm))
    expect_equal(coef(fit), expected, tolerance = 1e-6)
  }
  fit <- owl_lmer(y ~ lag(x) + (1 | firm), panel, 0)
  expect_equal(na.omit(expect_silent(predict(fit, panel))), fitted(fit), ignore_attr = TRUE)
  expect_false(any(vapply(model.frame(fit), inherits, NA, "pseries")))
  expect_owl_error(predict(fit, yearly_data()), "unsupported", "shift no value")
  expect_owl_warning(owl_lm(y ~ by_position(x), panel), "row_context", "`firm`")
})

test_that("R's own lag(), which shifts no value, is refused wherever it stands", {
  data <- yearly_data()
  series <- ts(data$x)
  earlier <- function(x) stats::lag(x, -1)
  chunks <- owl_chunks(list(data), identity)
  calls <- alist(
    owl_lm(y ~ lag(x), data), owl_lm(y ~ poly(as.numeric(lag(x)), 2), data),
    owl_lm(I(y - earlier(y)) ~ x, data), owl_lm(y ~ lag(series, -1), data),
    owl_lm(y ~ lag(ts(x)), data), owl_lm(y ~ lag(factor(g)), data),
    owl_lm(y ~ x, data, offset = lag(x)), owl_lm(y ~ lag(x), chunks),
    owl_lmer(y ~ x + (lag(x) | firm), data), owl_gaussian(~ y + lag(y), data = data)
  )
  for (call in calls) expect_owl_error(eval(call), "unsupported", "shift no value")
  seasonal <- y ~ time(series) + factor(cycle(ts(x, frequency = 4)))
  expect_equal(coef(owl_lm(seasonal, data, 0)), coef(lm(seasonal, data)))
})

test_that("a term that runs from one group into the next draws a warning", {
  data <- yearly_data()
  data <- data[order(data$firm, data$year), ]
  fitters <- list(
    function(term) owl_lm(reformulate(term, "y"), data, 0, absorb = ~ firm + year),
    function(term) owl_lm(reformulate(term, "y"), data, 0, cluster = ~year),
    function(term) owl_lmer(reformulate(c(term, "(1 | firm)"), "y"), data, 0)
  )
  for (fitter in fitters) {
    for (term in c("by_position(x)", "cumsum(x)", "c(NA, diff(x))")) {
      expect_owl_warning(fitter(term), "row_context", "order of the rows")
    }
    for (term in c("ave(x, firm, FUN = by_position)", "rank(x)", "I(x - ave(x, g))")) {
      expect_silent(fitter(term))
    }
  }
  expect_equal(coef(owl_lm(y ~ by_position(x), data, 0)), coef(lm(y ~ by_position(x), data)))
})

test_that("fitted rows are predicted as they were fitted, whatever rows come with them", {
  skip_if_not_installed("fixest")
  data <- yearly_data()
  terms <- c(
    "I(x - mean(x))", "I(scale(x)^2)", "scale(x)[, 1]", "cut(x, 3)", "I(x > median(x))",
    "pmin(x, quantile(x, 0.9))", "as.numeric(factor(g))", "relevel(factor(g), 'c')",
    "factor(year > 4, labels = c('early', 'late'))", "poly(x, year, degree = 2)",
    "fixest::i(year, treated, ref = 4)", "fixest::i(g, x)", "offset(x / sd(x))"
  )
  for (term in terms) {
    formula <- reformulate(term, "y")
    fits <- list(
      owl_lm(formula, data, 0), owl_lm(formula, data, 0, absorb = ~firm, subset = firm > 3),
      owl_lmer(update(formula, . ~ . + (1 | firm)), data, 0)
    )
    for (fit in fits) {
      for (rows in list(5, 11:12)) {
        expected <- fitted(fit)[rows]
        expect_equal(expect_silent(predict(fit, data[names(expected), ])), expected)
      }
    }
  }
  fit <- owl_lm(y ~ x, data, 0, absorb = ~ cut(x, 4), offset = year / mean(year))
  expect_equal(predict(unserialize(serialize(fit, NULL)), data[3:4, ]), fitted(fit)[3:4])
  expect_owl_error(predict(fit, data.frame(x = 9, year = 1)), "new_level", "cut\\(x, 4\\)")
})

test_that("a term that cannot be fixed is computed from the new rows, with a warning", {
  data <- yearly_data()
  for (formula in c(y ~ rank(x), y ~ x + ave(x, firm))) {
    fit <- owl_lm(formula, data, 0)
    expect_equal(expect_silent(predict(fit, data)), fitted(fit))
    expect_owl_warning(values <- predict(fit, data[1:50, ]), "row_context", "new rows alone")
    expect_equal(values, predict(lm(formula, data), data[1:50, ]))
  }
})

test_that("chunks give the fit in memory, or a refusal", {
  data <- yearly_data()
  data <- data[order(data$firm), ]
  chunks <- owl_chunks(split(data, (data$firm - 1) %/% 10), identity)
  calls <- alist(
    owl_lm(y ~ x + as.numeric(factor(firm)), rows, 0), owl_lm(y ~ cut(firm, 3), rows, 0),
    owl_lm(y ~ x, rows, 0, cluster = ~ as.integer(factor(firm))),
    owl_lm(y ~ x, rows, 0, offset = as.integer(factor(firm)))
  )
  for (call in calls) {
    expect_equal(tidy(eval(call, list(rows = chunks))), tidy(eval(call, list(rows = data))))
  }
  outside <- data$x
  calls <- alist(
    owl_lm(y ~ rank(x), chunks), owl_lm(y ~ ave(x, year), chunks), owl_lm(y ~ outside, chunks),
    owl_lm(y ~ x, chunks, subset = firm > min(firm)), owl_lm(y ~ x, chunks, weights = rank(x)),
    owl_lm(y ~ x, chunks, cluster = ~ cumsum(year == 1)), owl_lm(y ~ I(x / max(x)), chunks)
  )
  for (call in calls) expect_owl_error(eval(call), "argument", "own row")
  # The sample lacks the extremes.
  sampled <- owl_chunks(split(data.frame(x = 1:5000, y = sin(1:5000)), 1:2), identity, 100)
  expect_owl_error(owl_lm(y ~ cut(x^4, 3), sampled), "source", "range of the rows")
})

test_that("trying a term leaves the random stream and the warnings as they were", {
  noisy <- function(x) {
    warning("once")
    x + runif(length(x))
  }
  after <- function(fitter) {
    withr::local_seed(1)
    c(length(holding_warnings(fitter(dist ~ noisy(speed), cars))$warnings), runif(1))
  }
  expect_identical(after(owl_lm), after(lm))
})

test_that("a term is found out if other rows bear on only a few of its values", {
  data <- regression_data(5000)
  data$x1[c(3, 50)] <- NA
  data$flag <- seq_len(5000) == 4000
  carried <- function(x) x[cummax(seq_along(x) * !is.na(x))]
  chunks <- owl_chunks(split(data, data$x2 > 0), identity)
  formulas <- c(y ~ ifelse(is.na(x1), mean(x1, na.rm = TRUE), x1), y ~ ifelse(flag, max(x2), x2))
  for (formula in formulas) {
    fit <- owl_lm(formula, data, 0)
    expect_equal(predict(fit, data[c(3, 4000), ]), fitted(fit)[c(3, 4000)])
  }
  for (formula in c(formulas, y ~ carried(x1))) {
    expect_owl_error(owl_lm(formula, chunks), "argument", "own row")
  }
})

test_that("a table outside the data is no column, even with as many rows", {
  data <- transform(yearly_data(), id = 320:1)
  train <- data
  for (formula in c(y ~ I(x - mean(train$x)), y ~ train$x[id])) {
    fit <- expect_silent(owl_lm(formula, data, 0, cluster = ~firm))
    expect_equal(expect_silent(predict(fit, data[1:3, ])), fitted(fit)[1:3])
    expect_equal(coef(owl_lm(formula, owl_chunks(split(data, data$g), identity), 0)), coef(fit))
  }
})
