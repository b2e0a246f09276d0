test_that("every kind of fit can be bootstrapped", {
  withr::local_seed(1)
  for (fit in example_fits()) {
    boot <- expect_silent(owl_boot(fit, 20))
    expect_identical(c(nrow(boot$replicates), boot$failed), c(20L, 0L))
    draws <- boot$replicates[, names(coef(fit)), drop = FALSE]
    expect_near((colMeans(draws) - coef(fit)) / apply(draws, 2, sd), 0 * coef(fit), 1.5)
    expect_equal(boot$estimates[names(coef(fit))], coef(fit))
    limits <- confint(boot, names(coef(fit)), level = 0.99)
    expect_gte(mean(limits[, 1] <= coef(fit) & coef(fit) <= limits[, 2]), 0.7)
    expect_equal(tidy(boot)$std.error^2, unname(diag(vcov(boot))))
    expect_output(print(boot), "20 replicates, of which")
  }
})

test_that("at eps = 0 the replicates spread as those of lm() on resampled rows", {
  withr::local_seed(1)
  data <- transform(regression_data(80, p = 1, share = 0), y = y * exp(x1 / 2))
  reference <- replicate(1000, coef(lm(y ~ x1, data[sample(80, replace = TRUE), ])))
  draws <- owl_boot(owl_lm(y ~ x1, data, 0), 500)$replicates
  for (term in rownames(reference)) {
    expect_gt(ks.test(draws[, term], reference[term, ])$p.value, 0.01)
  }
})

test_that("each scheme agrees with the matching sandwich", {
  withr::local_seed(2)
  data <- transform(regression_data(600, share = 0.05, shift = 30), id = rep(1:60, each = 10))
  ratios <- function(boot, fit) sqrt(diag(vcov(boot))[1:4] / diag(vcov(fit)))
  fit <- owl_lm(y ~ . - id, data, control = owl_control(starts = 10))
  expect_near(ratios(owl_boot(fit, 200), fit), rep(1, 4), 0.2)
  plain <- owl_boot(fit, 120, stratify = FALSE)
  expect_true(plain$retune)
  expect_near(ratios(plain, fit), rep(1, 4), 0.25)
  data$y <- data$y + rnorm(60)[data$id]
  fit <- owl_lm(y ~ . - id, data, 0.05, control = owl_control(starts = 10))
  clustered <- update(fit, cluster = ~id)
  boot <- withr::with_seed(3, owl_boot(clustered, 200))
  expect_near(ratios(boot, clustered), rep(1, 4), 0.25)
  expect_gt(ratios(boot, fit)[1], 1.8)
  for (cluster in list(~id, data$id)) {
    expect_identical(
      withr::with_seed(3, owl_boot(fit, 200, cluster = cluster))$replicates, boot$replicates
    )
  }
})

test_that("mixture labels stay aligned when the components are of one size", {
  withr::local_seed(1)
  fit <- owl_mixture(rnorm(200, c(-5, 5)), 2)
  boot <- owl_boot(fit, 15, stratify = FALSE)
  expect_near(boot$replicates[, "mean_x[1]"], rep(fit$means[1], 15), 0.6)
})

test_that("failed replicates are counted and named", {
  withr::local_seed(1)
  data <- transform(regression_data(60, share = 0), rare = seq_len(60) == 1)
  expect_owl_warning(boot <- owl_boot(owl_lm(y ~ ., data, 0), 40), "boot", "could not be estimated")
  expect_true(boot$failed > 5 && boot$failed < 25)
  expect_identical(nrow(boot$replicates), 40L - boot$failed)
  expect_owl_error(owl_boot(owl_lm(y ~ ., data, 0), 1), "argument", "times")
})

test_that("a path gets a band at each radius", {
  withr::local_seed(1)
  fit <- owl_lm(y ~ x1, regression_data(150, p = 1), 0.1, control = owl_control(starts = 5))
  path <- owl_path(fit, c(0, 0.1, 0.15))
  bands <- confint(owl_boot(path, 40), "x1")
  expect_identical(bands$eps, path$eps)
  expect_equal(bands$estimate, path$x1)
  expect_identical(bands$conf.low < bands$estimate & bands$estimate < bands$conf.high, rep(TRUE, 3))
})

test_that("replicates follow set.seed(), show progress, and are the same on any plan", {
  fits <- example_fits()[c("lm", "mixture", "custom")]
  run <- function() {
    withr::with_seed(1, list(lapply(fits, function(fit) owl_boot(fit, 12)$replicates), runif(1)))
  }
  sequential <- run()
  expect_false(identical(withr::with_seed(2, owl_boot(fits$lm, 12))$replicates, sequential[[1]]$lm))
  local_workers()
  expect_identical(run(), sequential)
  withr::local_options(owl.progress_delay = 0)
  fits$lm$control$progress <- TRUE
  shown <- capture.output(boot <- owl_boot(fits$lm, 12), type = "message")
  expect_match(paste(shown, collapse = ""), "Replicates.*100%")
})
