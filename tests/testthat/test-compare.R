test_that("a comparison has the fit and that at eps = 0, for every design", {
  data <- transform(
    spoilt_data(), k = round(exp(y / 5)) + 30 * (x > 2), level = cut(y, c(-Inf, -1, 1, Inf))
  )
  fits <- list(
    owl_lm(y ~ x + I(2 * x), data, cluster = ~g), owl_glm(k ~ x, poisson, data),
    owl_glm(k ~ x, "negbin", data, 0.05), owl_lm(y ~ x, data, absorb = ~g),
    owl_lmer(y ~ x + (1 | g), data), owl_ordinal(level ~ x, data, 0.03),
    owl_lm(y ~ x, data, weights = w, weight_type = "sampling"),
    owl_lm(y ~ x, owl_chunks(split(data, 1:2), identity))
  )
  for (fit in fits) {
    both <- owl_compare(fit)
    for (pair in list(list("robust", fit), list("ordinary", update(fit, eps = 0)))) {
      rows <- tidy(both, conf.int = TRUE)
      rows <- rows[rows$fit == pair[[1]], ]
      own <- tidy(pair[[2]], conf.int = TRUE, effects = "fixed")
      columns <- c("estimate", "std.error", "p.value", "conf.low")
      expect_equal(rows[columns], own[columns], tolerance = 1e-4, floor = 1e-10, ignore_attr = TRUE)
    }
    expect_equal(both$difference, both$robust - both$ordinary)
    expect_pictures(both)
  }
  expect_owl_error(owl_compare(owl_gaussian(trees)), "argument", "a regression")
})

test_that("the difference's standard error is its sampling spread", {
  withr::local_seed(1)
  for (cluster in list(NULL, rep(1:50, each = 8))) {
    draws <- replicate(100, {
      x <- rnorm(50)[rep(1:50, each = 8)]
      y <- x + rt(400, 4) + if (is.null(cluster)) 0 else rt(50, 5)[cluster]
      unlist(owl_compare(owl_lm(y ~ x, eps = 0.05, cluster = cluster))[2, -1])
    })
    spread <- sd(draws["difference", ])
    expect_ratio(sqrt(mean(draws["difference_se", ]^2)), spread, 0.25)
    expect_lt(spread, 0.7 * mean(draws["ordinary_se", ]))
  }
})

test_that("the summary says when a sign or a conclusion differs, and only then", {
  data <- regression_data(share = 0)
  notes <- function(data) grep("ordinary fit", summary(owl_lm(y ~ ., data))$sentences, value = TRUE)
  expect_length(notes(data), 0)
  expect_length(notes(regression_data(share = 0.02)), 0)
  data$y[order(data$x1)[1:6]] <- 60
  expect_match(notes(data), "other sign for `x1` \\(-[0-9.]+, not [0-9.]+\\)")
  data$y[order(data$x1)[1:6]] <- 12
  expect_match(notes(data), "^The ordinary fit has the other conclusion at 5% for `x1` \\(p = 0")
})

test_that("a comparison prints each row to the precision of its standard errors", {
  both <- owl_compare(owl_lm(calls ~ year, MASS::phones))
  both$difference[2L] <- 1e-7
  printed <- read.table(text = capture.output(print(both))[3:5], header = TRUE)
  expect_identical(printed$difference[2L], 0)
  expect_lt(max(abs(printed$robust - both$robust) / both$robust_se), 0.005)
  aliased <- owl_compare(owl_lm(calls ~ year + I(2 * year), MASS::phones))
  expect_output(print(aliased), "I\\(2 \\* year\\) +NA +NA")
})
