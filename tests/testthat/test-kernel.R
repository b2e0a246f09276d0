# Normal points, a tenth of them shifted, with their log-densities.
kernel_data <- function(n, d = 2, shift = 4) {
  x <- withr::with_seed(1, matrix(rnorm(n * d), n))
  x[seq_len(n / 10), 1] <- x[seq_len(n / 10), 1] + shift
  list(x = x, loglik = rowSums(dnorm(x, log = TRUE)))
}

measured <- function(w, distance, gram) {
  d <- (w - 1) / length(w)
  switch(distance,
    tv = sum(abs(d)) / 2,
    l2 = sqrt(sum(d^2)),
    mmd = sqrt(sum(d * gram %*% d))
  )
}

test_that("every distance agrees with a general convex solver, with and without a kernel", {
  made <- kernel_data(60)
  cases <- expand.grid(
    distance = c("tv", "l2", "mmd"), smooth = c(TRUE, FALSE), bandwidth = c(0.3, 1.5),
    type = c("gaussian", "uniform"), size = c(1, 3), stringsAsFactors = FALSE
  )
  for (case in split(cases, seq_len(nrow(cases)))) {
    if (case$type == "uniform" && (case$distance == "mmd" || !case$smooth)) next
    eps <- case$size * c(tv = 0.05, l2 = 0.02, mmd = 0.03)[[case$distance]]
    parts <- kernel_parts(made$x, case$bandwidth, case$type)
    kernel <- if (case$smooth || case$distance == "mmd") {
      owl_kernel(case$bandwidth, case$type, smooth = case$smooth)
    }
    step <- owl_weights(made$loglik, eps, case$distance, kernel, made$x)
    relative <- made$loglik - case$smooth * parts$log_density
    reference <- conic_weights(
      relative, eps, case$distance, if (case$smooth) parts$smoother, parts$gram
    )
    expect_true(step$converged)
    expect_near(step$okl, reference$okl, 1e-6)
    expect_near(step$okl, okl_of(step$weights, relative), 1e-10)
    expect_near(step$weights, reference$weights, 5e-3)
    expect_near(step$distance, measured(step$weights, case$distance, parts$gram), 1e-8)
    expect_lte(step$distance, eps + 1e-8)
  }
})

test_that("with the indicator kernel, ADMM agrees with the exact solver", {
  for (n in c(200, 500)) {
    made <- kernel_data(n, 1)
    for (eps in c(0.03, 0.1, 0.6)) {
      step <- owl_weights(made$loglik, eps, kernel = owl_kernel(0), x = made$x)
      exact <- owl_weights(made$loglik - log(1 / n), eps)
      expect_near(step$okl, exact$okl, 1e-6)
      expect_near(step$weights, exact$weights, 1e-3)
      expect_identical(step$slack, exact$slack)
      expect_near(step$slope, exact$slope, 1e-3)
    }
  }
})

test_that("the gap closes on larger problems, and the slope is okl's derivative", {
  made <- kernel_data(400)
  for (distance in c("tv", "l2", "mmd")) {
    for (kernel in list(owl_kernel(neighbours = 25), NULL)) {
      eps <- c(tv = 0.07, l2 = 0.008, mmd = 0.03)[[distance]]
      steps <- lapply(eps * c(0.99, 1, 1.01), function(radius) {
        owl_weights(made$loglik, radius, distance, kernel, made$x)
      })
      expect_lte(steps[[2]]$gap, 1e-7)
      expect_equal(
        steps[[2]]$slope, (steps[[3]]$okl - steps[[1]]$okl) / (0.02 * eps),
        tolerance = 0.01
      )
    }
  }
})

test_that("impossible and extreme rows lose all their weight", {
  made <- kernel_data(100, shift = 100)
  for (worst in c(-1e4, -1e12, -Inf)) {
    loglik <- replace(made$loglik, 1:10, worst)
    for (kernel in list(owl_kernel(1), owl_kernel(0), NULL)) {
      for (case in list(list("tv", 0.1), list("tv", 0.15), list("l2", 0.04), list("mmd", 0.15))) {
        step <- owl_weights(loglik, case[[2]], case[[1]], kernel, made$x)
        expect_true(step$converged)
        expect_lt(max(step$weights[1:10]), 1e-6)
        expect_lt(step$okl, 5)
      }
    }
  }
  expect_owl_error(owl_weights(loglik, 0.01, "l2"), "infeasible")
  expect_owl_error(owl_weights(loglik, 0.05, kernel = owl_kernel(1), x = made$x), "infeasible")
  large <- withr::with_seed(1, -rt(50000, 3)^2)
  expect_near(owl_weights(large, 0.001, "l2")$distance, 0.001, 1e-12)
})

test_that("bandwidths come from neighbours, and okl chooses among them", {
  made <- kernel_data(200)
  nearest <- apply(as.matrix(dist(made$x)), 1, sort)
  each <- lapply(c(5, 10, 25, 50), function(k) {
    step <- owl_weights(made$loglik, 0.1, kernel = owl_kernel(neighbours = k), x = made$x)
    expect_equal(step$bandwidth, sort(nearest[k + 1, ])[[101]])
    step
  })
  chosen <- owl_weights(made$loglik, 0.1, kernel = owl_kernel(), x = made$x)
  expect_identical(chosen, each[[which.min(vapply(each, `[[`, 0, "okl"))]])
})

test_that("a fitter keeps the bandwidth of the highest trimmed likelihood, not the widest", {
  withr::local_seed(1)
  x <- matrix(rnorm(400), 200)
  x[rank(rowSums(x^2)) <= 50, ] <- runif(100, -10, 10)
  each <- lapply(c(5, 10, 25, 50), function(k) {
    owl_gaussian(x, 0.25, kernel = owl_kernel(neighbours = k))
  })
  trimmed <- vapply(each, function(fit) sum(sort(fit$loglik)[-(1:50)]), numeric(1))
  chosen <- owl_gaussian(x, 0.25, kernel = owl_kernel())
  expect_identical(chosen$bandwidth, each[[which.max(trimmed)]]$bandwidth)
  expect_lt(chosen$bandwidth, each[[which.min(vapply(each, `[[`, 0, "okl"))]]$bandwidth)
})

test_that("every fitter reaches a fixed point of its neighbourhood's weight step", {
  x <- kernel_data(100, 1, shift = 9)$x[, 1]
  model <- owl_model(
    function(data, weights) {
      c(mean(weights * data), sqrt(cov.wt(cbind(data), weights, method = "ML")$cov))
    },
    function(theta, data) dnorm(data, theta[1], theta[2], log = TRUE)
  )
  cases <- list(list("tv", 0.12, owl_kernel(0.5)), list("l2", 0.04, NULL), list("mmd", 0.15, NULL))
  for (case in cases) {
    fit <- owl_fitdistr(x, "normal", case[[2]], distance = case[[1]], kernel = case[[3]])
    step <- owl_weights(model$loglik(coef(fit), x), case[[2]], case[[1]], case[[3]], x)
    expect_true(fit$converged)
    expect_near(fit$okl, step$okl, 1e-6)
    expect_near(coef(fit), model$fit(x, step$weights / mean(step$weights)), 2e-3)
    expect_lt(max(weights(fit)[1:10]), 1e-3)
    others <- list(
      owl_gaussian(x, case[[2]], distance = case[[1]], kernel = case[[3]]),
      owl_mixture(x, 1, case[[2]], distance = case[[1]], kernel = case[[3]]),
      owl_fit(model, x, case[[2]], distance = case[[1]], kernel = case[[3]])
    )
    for (other in others) expect_near(other$okl, fit$okl, 1e-5)
    expect_near(owl_path(fit, case[[2]] * c(1, 1.1))$okl[1], fit$okl, 1e-5)
    tuned <- update(fit, eps = "auto")
    expect_identical(tuned$eps_rule, "auto")
    expect_near(coef(tuned)[1], mean(x[-(1:10)]), 0.03)
    expect_output(print(summary(fit)), paste0("distance is \"", case[[1]]))
    expect_owl_error(vcov(fit), "unsupported", "owl_boot")
    expect_identical(withr::with_seed(1, owl_boot(fit, 3))$failed, 0L)
  }
})

test_that("okl never rises in a kernel fit, and its last step is solved in full", {
  withr::local_seed(2)
  for (trial in 1:8) {
    x <- matrix(rt(300, 2), 150)
    for (case in list(list("tv", 0.25), list("l2", 0.04), list("mmd", 0.05))) {
      kernel <- owl_kernel(neighbours = 10)
      fit <- owl_gaussian(x, case[[2]], distance = case[[1]], kernel = kernel)
      expect_lt(max(diff(fit$trace)), 1e-12)
      expect_lte(fit$step$gap, 1e-7)
    }
  }
  control <- owl_control(max_iter = 1)
  expect_owl_warning(
    cut <- owl_gaussian(x, 0.25, kernel = kernel, control = control), "not_converged"
  )
  expect_lte(cut$step$gap, 1e-7)
})

test_that("a kernel fit is the same on two threads", {
  x <- kernel_data(400)$x
  for (distance in c("tv", "mmd")) {
    fits <- lapply(1:2, function(threads) {
      control <- owl_control(threads = threads)
      owl_gaussian(x, 0.05, distance = distance, kernel = owl_kernel(0.4), control = control)
    })
    expect_identical(weights(fits[[1]]), weights(fits[[2]]))
  }
})

test_that("an interrupt stops a kernel's factorisation, and its weight steps", {
  x <- kernel_data(3000)$x
  fit <- function(x, bandwidth) {
    owl::owl_gaussian(x, 0.05, distance = "mmd", kernel = owl::owl_kernel(bandwidth))
  }
  for (bandwidth in c(0.02, 0.12)) {
    outcome <- interrupted(fit, x, bandwidth, seconds = 1.5)
    expect_identical(outcome, c(in_core = TRUE, usable = TRUE))
  }
})

test_that("mixtures choose k, and discrete fits do not drift, in other neighbourhoods", {
  made <- cluster_data()
  kernelised <- owl_mixture(made$x, 2:4, 0.05, kernel = owl_kernel(1))
  for (fit in list(kernelised, owl_mixture(made$x, 2:4, distance = "l2"))) {
    expect_identical(fit$cluster[1:300], made$label)
    expect_lt(max(weights(fit)[made$noise]), 1e-3)
  }
  counts <- withr::with_seed(1, rpois(200, 3))
  expect_near(coef(owl_fitdistr(counts, "poisson", 0.04, distance = "l2")), mean(counts), 0.05)
  dirty <- c(counts, 30:49)
  indicator <- owl_fitdistr(dirty, "poisson", 0.05, kernel = owl_kernel(0))
  expect_near(indicator$okl, owl_fitdistr(dirty, "poisson", 0.05)$okl, 1e-5)
})

test_that("an unfinished step warns, and its weights are still in the ball", {
  made <- kernel_data(100)
  control <- owl_control(kernel_max_iter = 3, max_iter = 5)
  expect_owl_warning(
    step <- owl_weights(made$loglik, 0.05, "tv", owl_kernel(1), made$x, control), "not_converged"
  )
  expect_false(step$converged)
  expect_lte(measured(step$weights, "tv"), 0.05 + 1e-8)
  expect_lte(step$okl - step$gap, owl_weights(made$loglik, 0.05, "tv", owl_kernel(1), made$x)$okl)
  expect_false(
    suppressWarnings(owl_gaussian(made$x, 0.05, control = control, distance = "mmd"))$converged
  )
})

test_that("too many rows and unusable kernels are refused", {
  many <- seq_len(1e5) / 1e5
  expect_owl_error(owl_weights(many, 0.1, "mmd", x = many), "size", "3,000 rows.*default solver")
  expect_owl_error(owl_gaussian(many, kernel = owl_kernel()), "size")
  few <- owl_control(kernel_rows = 10)
  expect_owl_error(
    owl_mixture(faithful, 2, kernel = owl_kernel(1), control = few), "size", "10 rows"
  )
  expect_owl_error(owl_weights(1:5, 0.1, "mmd"), "argument", "`x`")
  expect_owl_error(
    owl_weights(1:5, 0.1, "mmd", owl_kernel(1, "uniform"), 1:5), "argument", "Gaussian"
  )
  expect_owl_error(owl_weights(1:5, 0.1, kernel = 2), "argument", "owl_kernel")
  expect_owl_error(
    owl_weights(1:5, 0.1, "tv", owl_kernel(neighbours = 9), 1:5), "argument", "neighbours"
  )
  expect_owl_error(owl_weights(1:5, 0.1, "tv", owl_kernel(1), c(1:4, NA)), "data", "row 5")
  expect_owl_error(owl_kernel(-1), "argument", "not -1")
})

test_that("a kernelised fit is as accurate as the plain one, with a quarter of outliers", {
  withr::local_seed(1)
  for (d in c(2, 10)) {
    errors <- replicate(3, {
      x <- rbind(matrix(rnorm(450 * d), 450), matrix(runif(150 * d, -6, 14), 150))
      fit <- owl_gaussian(x, 0.25, kernel = owl_kernel(neighbours = 25))
      expect_near(mean(weights(fit)), 1, 1e-8)
      c(sum(fit$center^2), sum(owl_gaussian(x, 0.25)$center^2))
    })
    expect_lt(sum(errors[1, ]), 2 * sum(errors[2, ]))
  }
})

test_that("a tiny bandwidth is the indicator, and a ball that lets most mass move is named", {
  x <- withr::with_seed(1, matrix(rnorm(200), 100))
  loglik <- rowSums(dnorm(x, log = TRUE))
  for (bandwidth in c(1e-10, 1e-15)) {
    step <- owl_weights(loglik, 0.05, kernel = owl_kernel(bandwidth), x = x)
    expect_near(step$weights, owl_weights(loglik, 0.05)$weights, 5e-3)
  }
  expect_warning(owl_gaussian(x, 0.2, distance = "mmd"), class = "owl_warning_large_radius")
})
