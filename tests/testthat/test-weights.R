# The conditions that are necessary and sufficient for the convex problem.
expect_optimal <- function(loglik, eps) {
  step <- owl_weights(loglik, eps)
  w <- step$weights
  expect_near(mean(w), 1, 1e-11)
  expect_near(mean(abs(w - 1)) / 2, if (step$slack) step$distance else eps, 1e-11)
  expect_lte(step$distance, eps)
  expect_near(step$okl, okl_of(w, loglik), 1e-10 * (1e-4 + abs(step$okl)))
  gradient <- log(w) - loglik
  rounding <- 1e-10 * (1 + abs(c(step$lower, step$upper)))
  expect_true(all(abs(gradient[w > 0 & w < 1] + step$lower) <= rounding[1]))
  expect_true(all(abs(gradient[w > 1] + step$upper) <= rounding[2]))
  expect_true(all(loglik[w == 1] >= step$lower - rounding[1]))
  expect_true(all(loglik[w == 1] <= step$upper + rounding[2]))
  expect_true(all(loglik[w == 0] < step$lower - 600))
  expect_lte(step$lower, step$upper + rounding[2])
}

test_that("weights meet the optimality conditions on hard inputs", {
  withr::local_seed(1)
  for (n in c(2, 3, 7, 50, 1001, 20000)) {
    inputs <- list(
      rnorm(n), -rcauchy(n)^2, round(rnorm(n)), -10^runif(n, -3, 12), rnorm(n) * 1e12,
      c(1e12, rnorm(n - 1)), -seq_len(n), 1e-9 * rnorm(n), sort(-rexp(n)^3), rep(-3, n)
    )
    for (loglik in inputs) {
      for (eps in c(1e-7, 0.013, 0.1, 1 / 3, 0.5, 0.97)) expect_optimal(loglik, eps)
    }
  }
})

test_that("weights agree with bisection and with a general convex solver", {
  withr::local_seed(2)
  for (loglik in list(-rt(60, 3)^2 / 2, round(rnorm(60)), rnorm(60) / 10)) {
    for (eps in c(0.02, 0.137, 0.4)) {
      step <- owl_weights(loglik, eps)
      expect_near(step$weights, oracle_weights(loglik, eps), 1e-10)
      reference <- conic_weights(loglik, eps)
      expect_near(step$okl, reference$okl, 1e-7)
      expect_near(step$weights, reference$weights, 1e-3)
    }
  }
})

test_that("rows of likelihood 0 lose everything, if the radius allows", {
  loglik <- c(rep(-Inf, 7), seq(-3, 0, length.out = 93))
  expect_optimal(loglik, 0.1)
  # 100 * 0.07 is not 7 in floating point, nor is 100 * 0.57 exactly 57.
  expect_optimal(loglik, 0.07)
  expect_optimal(c(rep(-Inf, 57), -(1:43)), 0.57)
  expect_equal(owl_weights(loglik, 0.07)$weights[1:8], c(rep(0, 7), 1))
  expect_owl_error(owl_weights(loglik, 0.05), "infeasible", "7 of 100")
  expect_owl_error(owl_weights(c(-Inf, -Inf), 0.5), "infeasible")
  expect_identical(owl_weights(loglik, 0)$okl, Inf)
})

test_that("ties share a weight, and a slack ball gives the normalised likelihoods", {
  expect_equal(owl_weights(c(-50, -50, 0, 0), 0.25)$weights, c(0.5, 0.5, 1.5, 1.5))
  step <- owl_weights(log(c(a = 0.9, b = 1, c = 1.1)), 0.3)
  expect_equal(step$weights, c(a = 0.9, b = 1, c = 1.1))
  expect_true(step$slack)
  expect_identical(step$slope, 0)
  expect_identical(owl_weights(-2, 0.5)$weights, 1)
  expect_identical(owl_weights(1:3, 0)$weights, c(1, 1, 1))
})

test_that("weights ignore order, shifts and threads, and the slope is okl's derivative", {
  withr::local_seed(3)
  loglik <- -rt(10000, 4)^2
  step <- owl_weights(loglik, 0.1)
  order <- sample(10000)
  expect_equal(owl_weights(loglik[order] + 1000, 0.1)$weights, step$weights[order])
  expect_identical(owl_weights(loglik, 0.1, control = owl_control(threads = 2)), step)
  difference <- (owl_weights(loglik, 0.1 + 1e-6)$okl - owl_weights(loglik, 0.1 - 1e-6)$okl) / 2e-6
  expect_equal(step$slope, difference, tolerance = 1e-5)
})

test_that("bad input to owl_weights() is named", {
  for (bad in c(NA, NaN, Inf)) {
    for (position in c(1, 2, 9, 10)) {
      for (eps in c(0, 0.2)) {
        loglik <- replace(-(1:10), position, bad)
        expect_owl_error(owl_weights(loglik, eps), "data", paste("row", position))
      }
    }
  }
  expect_owl_error(owl_weights(numeric(), 0.1), "argument", "empty")
  expect_owl_error(owl_weights(c("1", "2"), 0.1), "argument", "loglik")
  expect_owl_error(owl_weights(1:3, "auto"), "argument", "auto")
  expect_owl_error(owl_weights(1:3), "argument", "`eps` is missing")
})
