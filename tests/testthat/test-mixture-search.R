crabs <- MASS::crabs[4:8]
kinds <- paste(MASS::crabs$sp, MASS::crabs$sex)

test_that("the crabs are found by default, and from other random starts", {
  expect_gt(rand_index(owl_mixture(crabs, 4)$cluster, kinds), 0.75)
  for (seed in 1:5) {
    fit <- owl_mixture(crabs, 4, control = owl_control(starts = 100, seed = seed))
    expect_gt(rand_index(fit$cluster, kinds), 0.75)
  }
  expect_identical(owl_mixture(crabs, 1:6)$k, 4L)
})

test_that("a spare component does not depend on the seed or the order of the rows", {
  withr::local_seed(7)
  for (n in c(100, 100, 2000)) {
    x <- rbind(matrix(rnorm(2 * n), n), matrix(rnorm(2 * n, 5), n), matrix(runif(20, -20, 20), 10))
    shuffle <- sample(nrow(x))
    for (eps in list("auto", 0.05)) {
      fit <- suppressWarnings(owl_mixture(x, 3, eps))
      other <- suppressWarnings(owl_mixture(x[shuffle, ], 3, eps, control = owl_control(seed = 9)))
      expect_identical(other$cluster, fit$cluster[shuffle])
    }
  }
})

test_that("splits and merges mend a poor start", {
  withr::local_seed(1)
  label <- rep(1:12, 50)
  x <- 7 * as.matrix(expand.grid(1:4, 1:3))[label, ] + rnorm(1200)
  for (seed in 1:3) {
    fit <- owl_mixture(x, 12, 0.01, control = owl_control(starts = 1, seed = seed))
    expect_gt(rand_index(fit$cluster, label), 0.98)
  }
})

test_that("the summary says when only one start led to the fit", {
  clear <- owl_mixture(cluster_data()$x, 3)
  expect_gt(clear$times_found, 1)
  expect_no_match(summary(clear)$sentences, "Only one start")
  noise <- withr::with_seed(1, matrix(rnorm(1500), 300))
  vague <- owl_mixture(noise, 6, 0.01, covariance = "tied", control = owl_control(starts = 4))
  expect_identical(vague$times_found, 1L)
  expect_match(summary(vague)$sentences, "Only one start", all = FALSE)
})

test_that("forms of covariance are compared with k, by the same criterion", {
  forms <- c("full", "tied", "diagonal", "spherical")
  x <- cluster_data(d = 4)$x
  sheared <- x %*% chol(0.7 + diag(0.3, 4))
  for (eps in list("auto", 0.05)) {
    fit <- owl_mixture(sheared, 1:4, eps, covariance = forms)
    expect_identical(fit[c("k", "form")], list(k = 3L, form = "tied"))
    expect_identical(fit$selection$covariance, rep(forms, each = 4))
  }
  expect_equal(fit$means, owl_mixture(sheared, 3, 0.05, covariance = "tied")$means)
  expect_equal(glance(fit)$bic, min(fit$selection$bic[!fit$selection$degenerate]))
  expect_identical(owl_mixture(x, 3, 0.05, covariance = forms)$form, "spherical")
  expect_output(print(summary(fit)), "k = 3 with tied covariance, chosen by")
  expect_setequal(plot_data(fit, "selection")$layers[[2]]$data$group, forms)
  expect_owl_error(owl_mixture(x, 2, covariance = c("full", "round")), "argument", "round")
  expect_owl_error(
    owl_mixture(x, 1:3, covariance = forms, criterion = "kneedle"), "argument", "one form"
  )
})

test_that("the integrated criterion equals a numerical integral over each variance", {
  x <- withr::with_seed(1, c(rnorm(40), rnorm(25, 12, 3)))
  groups <- split(x, rep(1:2, c(40, 25)))
  power <- 2000 / 2065
  pool <- sum(vapply(groups, function(own) sum((own - mean(own))^2), 0)) / 65
  evidence <- function(freedom) {
    sum(vapply(groups, function(own) {
      density <- Vectorize(function(precision) {
        prod(dnorm(own, mean(own), precision^-0.5) * length(own) / 65)^power *
          dgamma(precision, freedom / 2, freedom * pool / 2)
      })
      log(integrate(density, 0, 5, abs.tol = 0)$value)
    }, 0))
  }
  expected <- (5 * log(65 * power) * 65 / 61 - 2 * max(vapply(2^(0:5), evidence, 0))) / power
  for (form in c("full", "diagonal", "spherical")) {
    expect_near(owl_mixture(x, 2, 0, covariance = form)$selection$integrated, expected, 1e-3)
  }
})

test_that("the default criterion finds like clusters in many dimensions, and none in noise", {
  withr::local_seed(1)
  label <- rep(1:4, 60)
  noise <- matrix(rnorm(2400), 240)
  x <- noise + 4 * diag(10)[label, ]
  expect_identical(owl_mixture(x, 1:6)$k, 4L)
  expect_lt(owl_mixture(x, 1:6, criterion = "bic")$k, 4L)
  expect_identical(owl_mixture(noise, 1:6)$k, 1L)
})

test_that("the default call finds the five cell lines", {
  cells <- read.csv(public_file("cellbench_pcs.csv"))
  fit <- owl_mixture(cells[paste0("PC", 1:10)], 1:9)
  labels <- predict(fit, type = "trimmed")
  expect_identical(fit$k, 5L)
  expect_gte(rand_index(labels[labels > 0], cells$line[labels > 0]), 0.99)
})

test_that("the chosen model is the best of its table, even if k and eps never agree", {
  table <- owl_mixture(iris[1:4], 1:5, "curvature")$selection
  expect_identical(table$bic[table$chosen], min(table$bic[!table$degenerate]))
})
