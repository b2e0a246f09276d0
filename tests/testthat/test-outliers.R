test_that("outliers come worst first, with their place in the data as given", {
  data <- regression_data(100, share = 0)
  data$y[c(30, 70, 90)] <- c(200, -900, 400)
  data$x1[c(12, 20)] <- NA
  rownames(data) <- paste0("r", 1:100)
  prior <- rep(c(0, 1), c(25, 75))
  for (fit in list(owl_lm(y ~ ., data, 0.05), owl_lm(y ~ ., data, 0.05, 11:100, prior))) {
    found <- owl_outliers(fit)
    expect_identical(found$row[1:3], c(70L, 90L, 30L))
    expect_identical(rownames(found), rownames(data)[found$row])
    expect_equal(found$observed, data$y[found$row])
    expect_equal(found$weight, unname(weights(fit)[rownames(found)]))
    expect_true(all(found$weight < 1) && !is.unsorted(found$weight))
    expect_identical(nrow(owl_outliers(fit, 1e-6)), 3L)
  }
  expect_identical(nrow(owl_outliers(owl_lm(y ~ ., data, 0))), 0L)
  expect_owl_error(owl_outliers(lm(y ~ ., data)), "argument", "class lm")
  expect_owl_error(owl_outliers(fit, 2), "argument", "threshold")
})

test_that("outliers show their predictors and groups, and print plainly", {
  data <- transform(spoilt_data(), weight = w)
  found <- owl_outliers(owl_lmer(y ~ x + weight + (1 | g), data))
  expect_equal(found[c("x", "weight.1")], data[found$row, c("x", "weight")], ignore_attr = TRUE)
  expect_identical(as.character(found$g), as.character(data$g[found$row]))
  panel <- owl_outliers(owl_lm(y ~ x, data, absorb = ~g, cluster = ~rater))
  expect_identical(as.character(panel$rater), as.character(data$rater[panel$row]))
  expect_match(capture.output(found)[2], "^10 +10 +0\\.000 ")
  expect_output(print(owl_outliers(owl_lm(y ~ x, data, 0))), "^None lost weight.$")
})

test_that("dfbeta() is that of lm() and glm(), padded as theirs", {
  for (pair in plain_pairs()) {
    expect_equal(dfbeta(pair$owl), dfbeta(pair$plain), tolerance = 1e-5, floor = 1e-4)
  }
  fit <- owl_lm(Ozone ~ Wind, airquality, 0, na.action = na.exclude)
  expect_equal(
    dfbeta(fit), dfbeta(lm(Ozone ~ Wind, airquality, na.action = na.exclude)), floor = 1e-6
  )
})

test_that("restoring a distrusted row does what refitting with its full weight does", {
  data <- spoilt_data()
  data$y[30] <- data$y[30] + 6
  for (fit in list(owl_lm(y ~ x + g, data), owl_lm(y ~ x, data, absorb = ~g))) {
    found <- owl_outliers(fit, 0.5)
    for (i in 1:2) {
      data$full <- replace(weights(fit) * (1 - fit$eps), found$row[i], 1)
      change <- coef(lm(y ~ x + g, data, weights = full))[names(coef(fit))] - coef(fit)
      shifts <- change / sqrt(diag(vcov(fit)))
      expect_identical(found$moves[i], names(which.max(abs(shifts))))
      expect_ratio(found$by_se[i], shifts[[found$moves[i]]], 1e-3)
      without <- coef(lm(y ~ x + g, data[-found$row[i], ], weights = full))[["x"]]
      expect_ratio(dfbeta(fit)[found$row[i], "x"], (coef(fit) + change)[["x"]] - without, 1e-3)
    }
  }
})

test_that("a mixed or ordinal model's dfbeta() is close to leaving the row out", {
  data <- transform(mixed_data(), level = cut(y, c(-Inf, -1, 1, Inf)))
  for (fit in list(owl_lmer(y ~ x + (1 | g), data, 0), owl_ordinal(level ~ x, data, 0))) {
    rows <- seq(5, 240, 20)
    exact <- vapply(rows, function(i) coef(fit) - coef(update(fit, data = data[-i, ])), coef(fit))
    for (term in rownames(exact)) {
      expect_gt(cor(exact[term, ], dfbeta(fit)[rows, term]), 0.99)
      expect_ratio(sd(dfbeta(fit)[rows, term]), sd(exact[term, ]), 0.1)
    }
  }
})

test_that("a row too far out for one step is not said to change nothing", {
  data <- transform(mixed_data(), level = cut(y, c(-Inf, -1, 1, Inf)))
  far <- which.min(data$y)
  data$x[far] <- 1e12
  for (fit in list(owl_lm(y ~ x, data), owl_ordinal(level ~ x, data))) {
    found <- owl_outliers(fit)
    expect_identical(found$by_se[found$row == far], NA_real_)
    expect_identical(unname(which(is.na(dfbeta(fit)[, "x"]))), far)
  }
})
