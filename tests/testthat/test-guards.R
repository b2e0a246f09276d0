test_that("expect_equal() judges each number by its own size", {
  errors <- c(a = 0.02, b = 0.03)
  for (wrong in list(0 * errors, 2 * errors)) {
    expect_failure(expect_equal(wrong, errors, tolerance = 0.25), "of its size")
  }
  expect_failure(expect_equal(c(1e9 + 1e-3, 2), c(1e9, 1)), "of its size")
  expect_failure(expect_equal(data.frame(p = 1e-20), data.frame(p = 1e-30)), "of its size")
  expect_failure(expect_equal(1e-17, 0), "of its size")
  expect_failure(expect_equal(unname(errors), errors), "names")
  expect_failure(expect_equal(c(1, NA), c(1, 2)))
  expect_failure(expect_equal(c(1, Inf), c(1, 2)))
  expect_success(expect_equal(1.2 * errors, errors, tolerance = 0.25))
  expect_success(expect_equal(c(0, NA, -Inf), c(0, NA, -Inf)))
  expect_success(expect_equal(c(1, 1e-17), c(1, 0), floor = 0.1))
})

test_that("two absent values are not a match", {
  fit <- list(eps = 0.1)
  for (compare in c(expect_equal, expect_identical)) {
    expect_failure(compare(fit$okl, fit$okl))
    expect_failure(compare(fit[c("eps", "okl")], fit[c("eps", "okl")]))
    expect_success(compare(fit["eps"], fit["eps"]))
  }
  expect_failure(expect_near(NULL, NULL, 1))
  expect_failure(expect_ratio(NULL, NULL, 1))
})

test_that("expect_ratio() and expect_near() judge every entry", {
  for (wrong in list(c(0, 1), c(2e-9, 1), c(NA, 1), 1)) {
    expect_failure(expect_ratio(wrong, c(1e-9, 1), 0.5))
    expect_failure(expect_near(wrong, c(1e-9, 1), 1e-10))
  }
  expect_success(expect_ratio(c(1.4e-9, 1), c(1e-9, 1), 0.5))
})
