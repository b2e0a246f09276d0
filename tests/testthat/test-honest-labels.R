# Binary labels with skewed predictors. Their study is inst/studies/labels.R.

skewed_labels <- function(n, seed, slope = 0.3) {
  withr::with_seed(seed, {
    x <- matrix(rlnorm(2L * n, sdlog = 1.5), n)
    data.frame(y = rbinom(n, 1L, plogis(slope * x[, 1L] - 0.5)), x)
  })
}

test_that("a slope that is steep by chance near the boundary costs no honest label", {
  # In these samples the slope among the least certain rows is two or three times the true one.
  for (case in list(c(200L, 33L), c(200L, 153L), c(1000L, 190L))) {
    data <- skewed_labels(case[1L], case[2L])
    plain <- suppressWarnings(glm(y ~ ., binomial, data))
    expect_equal(coef(owl_glm(y ~ ., binomial, data)), coef(plain), tolerance = 1e-4)
  }
})

test_that("flipped labels in the tail of a skewed predictor still lose their weight", {
  for (seed in 1:5) {
    data <- skewed_labels(500L, seed, slope = 1)
    flipped <- order(-data$X1)[1:15]
    data$y[flipped] <- 0L
    expect_lt(max(weights(owl_glm(y ~ ., binomial, data))[flipped]), 0.5)
  }
})
