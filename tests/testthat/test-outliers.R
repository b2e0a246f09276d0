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
