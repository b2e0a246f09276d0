# A fit must be a fixed point of both half-steps, recomputed here in plain R.
expect_fixed_point <- function(fit, x) {
  joint <- oracle_joint(fit, x)
  best <- apply(joint, 1, max)
  soft <- fit$spec$assignment == "soft"
  member <- if (soft) exp(joint - best) / rowSums(exp(joint - best)) else 1 * (joint == best)
  loglik <- best + if (soft) log(rowSums(exp(joint - best))) else 0
  if (fit$spec$family != "gaussian") {
    key <- apply(x, 1, paste, collapse = " ")
    loglik <- loglik - log(c(table(key)[key]) / nrow(x))
  }
  w <- oracle_weights(loglik, fit$eps)
  expect_near(weights(fit), w, 1e-6)
  expect_near(fit$okl, okl_of(w, loglik), 1e-8)
  expect_identical(fit$cluster, max.col(joint, "first"))
  expect_near(fit$proportions, colMeans(w * member), 1e-6)
  expect_false(is.unsorted(-fit$proportions))
  moments <- lapply(seq_len(fit$k), function(j) cov.wt(x, w * member[, j], method = "ML"))
  expect_near(fit$means, do.call(rbind, lapply(moments, `[[`, "center")), 1e-6)
  if (fit$spec$family == "gaussian") {
    each <- lapply(moments, `[[`, "cov")
    expected <- lapply(each, function(own) {
      switch(fit$spec$covariance,
        full = own,
        tied = Reduce(`+`, Map(`*`, each, fit$proportions)),
        diagonal = diag(diag(own), ncol(x)),
        spherical = diag(mean(diag(own)), ncol(x))
      )
    })
    expect_near(c(fit$covariances), unlist(expected), 1e-5)
  }
}

test_that("every Gaussian model reaches a fixed point and distrusts the noise", {
  made <- cluster_data(d = 3)
  for (covariance in c("full", "tied", "diagonal", "spherical")) {
    for (assignment in c("hard", "soft")) {
      fit <- owl_mixture(made$x, 3, 0.06, covariance = covariance, assignment = assignment)
      expect_fixed_point(fit, made$x)
      expect_identical(fit$cluster[1:300], made$label)
      expect_setequal(owl_outliers(fit)$row[1:15], made$noise)
      expect_lte(max(diff(fit$trace)), 1e-12)
      one_column <- made$x[, 1, drop = FALSE]
      expect_fixed_point(update(fit, x = one_column, k = 2), one_column)
    }
  }
})

test_that("Bernoulli and Poisson mixtures reach a fixed point and find their outliers", {
  withr::local_seed(1)
  label <- rep(1:2, c(240, 140))
  pattern <- rbind(rep(0:1, 15), rep(1:0, 15))[label, ]
  data <- list(
    bernoulli = rbind(
      matrix(rbinom(11400, 1, 0.03 + 0.94 * pattern), 380), matrix(rbinom(600, 1, 0.5), 20)
    ),
    poisson = rbind(matrix(rpois(1520, 3 + 9 * pattern[, 1:4]), 380), matrix(rpois(80, 40), 20))
  )
  for (family in names(data)) {
    for (assignment in c("hard", "soft")) {
      fit <- owl_mixture(data[[family]], 2, 0.05, family, assignment = assignment)
      expect_fixed_point(fit, data[[family]])
      expect_identical(fit$cluster[1:380], label)
      expect_equal(predict(fit, data[[family]], "weight"), weights(fit))
    }
    fit <- owl_mixture(data[[family]], 2, family = family)
    expect_near(fit$eps, 0.05, 0.006)
    expect_setequal(owl_outliers(fit)$row[1:20], 381:400)
  }
})

test_that("soft assignment at eps = 0 reaches mclust's log-likelihood", {
  skip_if_not_installed("mclust")
  suppressMessages(withr::local_package("mclust"))
  models <- c(full = "VVV", tied = "EEE", diagonal = "VVI", spherical = "VII")
  for (x in list(faithful, iris[1:4])) {
    for (k in 2:3) {
      for (covariance in names(models)) {
        reference <- mclust::Mclust(x, k, models[[covariance]], verbose = FALSE)
        fit <- owl_mixture(x, k, 0, covariance = covariance, assignment = "soft")
        expect_gte(-nrow(x) * fit$okl, reference$loglik - 1e-6)
        expect_equal(fit$selection$df, mclust::nMclustParams(models[[covariance]], ncol(x), k))
      }
    }
  }
})

test_that("the paper's opening example is recovered", {
  x <- withr::with_seed(1, c(rnorm(950, c(-2.5, 2.5), 0.25), runif(50, -1, 1)))
  for (eps in list(0.05, "auto", "curvature")) {
    fit <- owl_mixture(x, 1:4, eps)
    expect_identical(fit$k, 2L)
    expect_near(sort(fit$means), c(-2.5, 2.5), 0.05)
    expect_near(sqrt(c(fit$covariances)) / 0.25, c(1, 1), 0.15)
    expect_identical(unique(fit$selection$eps), fit$eps)
  }
})

test_that("the cell lines are recovered for any seed", {
  cells <- read.csv(public_file("cellbench_pcs.csv"))
  for (seed in 1:10) {
    control <- owl_control(starts = 16, seed = seed)
    fit <- owl_mixture(cells[paste0("PC", 1:10)], 5, 0.1, control = control)
    kept <- weights(fit) >= 1
    expect_gte(rand_index(fit$cluster, cells$line), 0.93)
    expect_gte(rand_index(fit$cluster[kept], cells$line[kept]), 0.99)
  }
})

test_that("a skewed cluster does not call for more components", {
  for (seed in 1:3) {
    x <- withr::with_seed(seed, c(rnorm(250), 5 + (rchisq(750, 10) - 10) / sqrt(20)))
    for (eps in c(0.05, 0.1)) expect_identical(owl_mixture(x, 1:5, eps)$k, 2L)
  }
})

test_that("each criterion picks from the table that the fit keeps", {
  x <- cluster_data()$x
  fit <- owl_mixture(x, 1:6, 0.05)
  table <- fit$selection
  loglik <- sum(weights(fit) * apply(oracle_joint(fit, x), 1, max))
  expect_equal(
    unlist(table[3, c("loglik", "bic", "aic")]),
    -2 * loglik * c(-0.5, 1, 1) + 17 * c(0, log(315), 2),
    ignore_attr = TRUE
  )
  expect_identical(table$k[table$chosen], 3L)
  expect_identical(update(fit, criterion = "kneedle")$k, 3L)
  sound <- table[!table$degenerate, ]
  expect_identical(update(fit, criterion = "AIC")$k, sound$k[which.min(sound$aic)])
  expect_output(print(summary(fit)), "Candidates.*k = 3, chosen by weighted BIC")
})

test_that("\"auto\" neither drops a real cluster nor misses the noise", {
  for (noise in c(0, 15, 75)) {
    made <- cluster_data(noise, d = 4)
    fit <- owl_mixture(made$x, 3)
    expect_near(fit$eps * nobs(fit), noise, 1.5)
    expect_identical(fit$cluster[1:300], made$label)
  }
})

test_that("a tight clump or one far row wins no component", {
  for (d in c(2, 10)) {
    made <- cluster_data(0, d)
    for (spread in c(0, 0.01)) {
      x <- rbind(made$x, withr::with_seed(2, matrix(rnorm(12 * d, 15, spread), 12)))
      for (fit in list(owl_mixture(x, 3, 0.05), owl_mixture(x, 3), owl_mixture(x, 3:5, 0.05))) {
        expect_identical(fit$cluster[1:300], made$label)
        expect_lt(max(weights(fit)[301:312]), 1e-6)
      }
    }
    for (eps in list(0.01, "auto")) {
      fit <- owl_mixture(rbind(made$x, 1e300), 3, eps)
      expect_identical(fit$cluster[1:300], made$label)
      expect_identical(weights(fit)[[301]], 0)
    }
  }
})

test_that("fits ignore units, row order, threads and the random stream", {
  x <- cluster_data()$x
  withr::local_seed(1)
  before <- .Random.seed
  fit <- owl_mixture(x, 3, 0.06)
  expect_identical(.Random.seed, before)
  moved <- cbind(1e-9 * x[, 1], 1.7e9 + 1e3 * (x[, 2] + x[, 1] / 2))
  expect_near(weights(owl_mixture(moved, 3, 0.06)), weights(fit), 1e-5)
  expect_near(owl_mixture(x[315:1, ], 3, 0.06)$means, fit$means, 1e-6)
  large <- x[rep(1:315, 80), ] + rnorm(50400, sd = 0.1)
  threaded <- lapply(1:2, function(threads) {
    owl_mixture(large, 3, 0.06, control = owl_control(threads = threads))[c("theta", "weights")]
  })
  expect_identical(threaded[[1]], threaded[[2]])
})

test_that("degenerate data give k components with a warning, or an error", {
  x <- cluster_data(0)$x
  expect_owl_error(owl_mixture(cbind(x, c = 1), 2), "data", "`c` is constant")
  expect_owl_error(owl_mixture(cbind(x, c = x[, 1] - x[, 2]), 2), "data", "`c` is a linear")
  expect_owl_error(owl_mixture(x[rep(1:3, 50), ], 4), "data", "distinct rows, but there are 3")
  expect_owl_error(owl_mixture(x[1:2, ], 3), "data", "distinct rows")
  expect_owl_warning(fit <- owl_mixture(rbind(x[1:150, ], matrix(9, 100, 2)), 2, 0.02), "bounded")
  expect_identical(tabulate(fit$cluster), c(150L, 100L))
  expect_owl_warning(owl_mixture(c(rep(0:1, 49), 5, 9), 2, 0.05), "collapse")
  one_cluster <- qnorm(ppoints(500))
  control <- owl_control(starts = 0)
  expect_owl_warning(fit <- owl_mixture(one_cluster, 4, 0, control = control), "small_component")
  expect_identical(nrow(fit$means), 4L)
  tiny <- rbind(x[1:250, ], x[251:256, ] + 20)
  expect_identical(tabulate(owl_mixture(tiny, 3, 0.004)$cluster), c(150L, 100L, 6L))
})

test_that("a path follows the fit's components", {
  fit <- owl_mixture(cluster_data()$x, 3, 0.06)
  path <- owl_path(fit, c(0.05, 0.06, 0.1))
  expect_near(path$okl[2], fit$okl, 1e-8)
  expect_near(coef(path)[2, ], coef(fit), 1e-6)
  expect_near(path[["mean_a[2]"]], rep(8, 3), 0.3)
})

test_that("long runs show progress when asked", {
  withr::local_options(owl.progress_delay = 0)
  shown <- function(progress) {
    control <- owl_control(progress = progress)
    capture.output(fit <- owl_mixture(faithful, 1:2, 0.02, control = control), type = "message")
  }
  expect_match(paste(shown(TRUE), collapse = ""), "Numbers of components.*100%")
  expect_length(shown(FALSE), 0)
})

test_that("the printout says when k is at the top of its range", {
  withr::local_seed(1)
  x <- rnorm(200) + rep(1:4, 50) * 20
  expect_output(print(owl_mixture(x, 2:4)), "No larger k was tried")
  expect_no_match(capture_output(print(owl_mixture(x, 2:6))), "No larger k")
})
