# A fit for each way of naming groups.
group_fitters <- list(
  absorb = function(data) owl_lm(y ~ x, data, 0, absorb = ~g),
  mixed = function(data) owl_lmer(y ~ x + (1 | g), data, 0),
  cluster = function(data) owl_lm(y ~ x, data, 0, cluster = ~g),
  crossed = function(data) owl_lm(y ~ x, data, 0, cluster = ~ g:I(x > 0)),
  chunks = function(data) {
    owl_lm(y ~ x, owl_chunks(split(data, seq_len(nrow(data)) %% 3), identity), 0, cluster = ~g)
  }
)

# Twelve groups of ten, under the given labels.
labelled_groups <- function(labels = 1:12) {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(120), y = rep(3 * rnorm(12), each = 10) + rnorm(120))
  data$g <- labels[rep(1:12, each = 10)]
  data
}

test_that("distinct labels are distinct groups, however they print", {
  skip_if_not_installed("bit64")
  autumn <- as.POSIXct("2021-10-30 22:00", tz = "UTC") + 1800 * 1:12
  kinds <- list(
    bit64::as.integer64("9007199254740992") + 1:12, 1 + 1:12 * 2^-52,
    as.POSIXct("2020-01-01", tz = "UTC") + 1:12 / 100, structure(autumn, tzone = "Europe/Paris")
  )
  for (fitter in group_fitters) {
    expected <- fitter(labelled_groups())
    for (labels in kinds) {
      data <- labelled_groups(labels)
      fit <- expect_silent(fitter(data))
      expect_equal(vcov(fit), vcov(expected), tolerance = 1e-6)
      expect_equal(predict(fit, data[120:1, ]), predict(expected, labelled_groups()[120:1, ]))
    }
  }
  data <- labelled_groups(kinds[[1]])
  fit <- owl_lm(y ~ x, data, 0, absorb = ~ factor(g))
  expect_identical(names(fixef(fit)[[1]]), as.character(kinds[[1]]))
  expect_identical(withr::with_seed(1, owl_boot(fit, 2, cluster = data$g))$clusters, 12L)
  expect_owl_warning(group_fitters$absorb(labelled_groups(2^53 + 2 * 1:12)), "precision", "`g`")
})

test_that("equal labels are one group, in any time zone or type", {
  data <- labelled_groups(as.POSIXct("2020-01-01", tz = "UTC") + 3600 * 1:12)
  abroad <- data
  attr(abroad$g, "tzone") <- "Europe/Paris"
  as_factor <- function(data) owl_lm(y ~ x + factor(g), data, 0)
  for (fitter in c(group_fitters[1:2], as_factor)) {
    fit <- fitter(data)
    expect_equal(predict(fit, abroad[1:15, ]), fitted(fit)[1:15])
  }
  chunks <- owl_chunks(list(data[c(TRUE, FALSE), ], abroad[c(FALSE, TRUE), ]), identity)
  expect_equal(vcov(owl_lm(y ~ x, chunks, 0, cluster = ~g)), vcov(group_fitters$cluster(data)))
  expect_equal(coef(as_factor(chunks)), coef(as_factor(data)))
  numbers <- labelled_groups(c(1:6 / 10, 1:6 * 1e5))
  for (fitter in group_fitters[1:2]) {
    fit <- fitter(transform(numbers, g = factor(g)))
    expect_equal(predict(fit, numbers), fitted(fit))
  }
})

test_that("a look-alike label draws one warning, which shows both", {
  data <- labelled_groups(paste("School", LETTERS[1:12]))
  data$g[1:2] <- "School A "
  both <- function(data) owl_lm(y ~ x, data, 0, absorb = ~g, cluster = ~g)
  for (fitter in c(group_fitters, both)) {
    warnings <- holding_warnings(fitter(data))$warnings
    expect_length(warnings, 1)
    expect_match(warnings[[1]]$message, '`g`.*"School A " \\(2 rows\\) and "School A" \\(8')
  }
  fit <- expect_silent(group_fitters$mixed(data[-(1:2), ]))
  expect_owl_warning(predict(fit, data[1, ], allow.new.levels = TRUE), "similar_levels")
})

test_that("`^` joins factors in `absorb` and `cluster`, and is a power inside a function", {
  data <- transform(panel_data(), cell = paste(sector, year), far = z^2 > 1)
  expect_equal(
    vcov(owl_lm(y ~ x, data, 0, absorb = ~ firm + I(z^2 > 1), cluster = ~ sector^year + firm)),
    vcov(owl_lm(y ~ x, data, 0, absorb = ~ firm + far, cluster = ~ cell + firm))
  )
  # Pasted, the labels of the first two groups would be equal.
  data[c("a", "b")] <- cbind(c("1:1", "1", "2"), c("1", "1:1", NA))[1 + data$firm %% 3, ]
  fit <- owl_lm(y ~ x, data, 0, cluster = ~ a:b)
  expect_identical(c(df.residual(fit), nobs(fit)), c(1, 200))
})

test_that("a group's name is never parsed, and errors use it", {
  data <- transform(mixed_data(), name1 = x)
  odd <- stats::setNames(data, sub("^g$", "Q1: class (a|b)", sub("^x$", "my x", names(data))))
  fit <- owl_lmer(y ~ name1 + (`my x` || kind / `Q1: class (a|b)`), odd, 0)
  plain <- owl_lmer(y ~ name1 + (x || kind / g), data, 0)
  expect_equal(fitted(fit), fitted(plain))
  expect_equal(predict(fit, odd[5:9, ]), fitted(plain)[5:9])
  expect_owl_error(owl_lm(y ~ x, transform(data, g = NA), absorb = ~g), "data", "`g` is missing")
  expect_owl_error(owl_lm(y ~ x, data, weights = NA * x), "data", "`weights` is missing")
  short <- 1:7
  expect_owl_error(owl_lm(y ~ x, data, absorb = ~short), "data", "found for 'short'")
})

test_that("new rows may be a list, and must hold the variables", {
  data <- mixed_data()
  for (fit in list(owl_lmer(y ~ 1 + (1 | g), data), owl_lm(y ~ 1, data, absorb = ~g))) {
    expect_equal(unname(predict(fit, list(g = c(1, 2, 40)))), unname(fitted(fit)[c(1, 7, 240)]))
  }
  fit <- owl_lmer(y ~ x + (1 | g), data)
  expect_owl_error(predict(fit, list(x = 1:3, g = 1:2)), "argument", "one length")
  outside <- data$x
  fit <- owl_lm(y ~ outside, data)
  expect_owl_error(predict(fit, data[1:2, ]), "data", "has 2 rows.*`outside` is not in")
})
