# Three clusters of unlike shapes that overlap, with the first column rounded.
unlike_clusters <- function(seed, n = 150) {
  withr::local_seed(seed)
  label <- rep(1:3, length.out = n)
  x <- matrix(rnorm(2 * n), n) * cbind(c(1, 0.6, 1.5), c(0.7, 1.4, 1))[label, ]
  x <- x + 5 * rbind(0, diag(2))[label, ]
  cbind(a = round(2 * x[, 1]) / 2, b = x[, 2])
}

# The shrunk form's objective in plain R, for rows of weight 1 whose values stand for intervals of
# the given `variances`.
oracle_shrunk <- function(proportions, means, covariances, x, variances) {
  k <- length(proportions)
  d <- ncol(x)
  densities <- vapply(seq_len(k), function(j) {
    own <- covariances[[j]]
    squares <- mahalanobis(x, means[j, ], own) + drop(variances %*% diag(solve(own)))
    proportions[j] * exp(-squares / 2) / sqrt(det(2 * pi * own))
  }, numeric(nrow(x)))
  common <- solve(Reduce(`+`, lapply(covariances, solve)) / k)
  divergence <- sum(vapply(covariances, function(own) {
    sum(diag(solve(own, common))) - d + log(det(own) / det(common))
  }, 0)) / 2
  shape <- (k - 1) * d * (d + 1) / 2
  (shape * log1p(8 * (d + 2) * divergence / shape) - sum(log(rowSums(densities)))) / nrow(x)
}

test_that("the default fit minimises its objective, written out in plain R", {
  x <- unlike_clusters(1)
  fit <- owl_mixture(x, 3)
  expect_identical(fit$eps, 0)
  expect_identical(fit$spec[c("covariance", "assignment")], list(
    covariance = "shrunk", assignment = "soft"
  ))
  variances <- tie_variances(x, fit$spec$ties)
  expect_gt(mean(variances[, 1] > 0), 0.9)
  objective <- function(change) {
    shares <- fit$proportions * exp(change[1:3])
    covariances <- lapply(1:3, function(j) {
      fit$covariances[, , j] + matrix(change[6 + 3 * j + c(1, 2, 2, 3)], 2)
    })
    oracle_shrunk(shares / sum(shares), fit$means + change[4:9], covariances, x, variances)
  }
  expect_near(fit$okl, objective(numeric(18)), 1e-10)
  slopes <- apply(diag(1e-5, 18), 1, function(step) (objective(step) - objective(-step)) / 2e-5)
  expect_near(slopes, numeric(18), 1e-6)
})

test_that("each step lowers that objective, in every form and with missing values", {
  for (seed in 1:2) {
    x <- unlike_clusters(seed)
    if (seed == 2) x[cbind(1:20, 1:2)] <- NA
    for (form in covariance_forms) {
      fit <- owl_mixture(x, 3, covariance = form, missing = "em", control = owl_control(starts = 2))
      start <- matrix(fit$theta, ncol = 3)
      start[2:3, ] <- start[2:3, ] + c(1, -1, 0.5, 1, -1, 0)
      trace <- as_problem(fit)$solve(0.05, starts = list(c(start)))$trace
      expect_gt(length(trace), 5)
      expect_lte(max(diff(trace)), 1e-12)
    }
  }
})

test_that("covariances are shrunk as far as the data allow", {
  withr::local_seed(1)
  label <- rep(1:2, each = 100)
  noise <- matrix(rnorm(600), 200)
  volume_ratio <- function(x, ...) {
    sizes <- apply(owl_mixture(x + 40 * label, 2, ...)$covariances, 3, det)^(1 / 6)
    max(sizes) / min(sizes)
  }
  expect_lt(log(volume_ratio(noise * c(1, 1.2)[label])), 0.8 * log(
    volume_ratio(noise * c(1, 1.2)[label], covariance = "full")
  ))
  unlike <- noise * c(0.3, 3)[label]
  expect_ratio(volume_ratio(unlike), volume_ratio(unlike, covariance = "full"), 0.05)
})

test_that("a tied value's interval is its step, or for a pile follows the rows beside it", {
  widths <- function(x, copies = NULL) {
    sqrt(12 * c(tie_variances(cbind(x), find_ties(cbind(x), copies))))
  }
  counts <- c(5, 20, 30, 30, 20, 5)
  expect_equal(widths(rep(1:6 / 10, counts)), rep(0.1, 110))
  expect_equal(widths(1:6 / 10, counts), rep(0.1, 6))
  expect_equal(widths(rep(c(0, 3), 10)), rep(3, 20))
  expect_equal(widths(c(0.1 + 0.2, 0.3, 0.8, 0.8, NA)), c(0.5, 0.5, 0.5, 0.5, 0))
  # Half of the pile's number of rows span 1.
  expect_equal(widths(c(rep(0, 20), 50 + 1:100 / 10)), rep(1:0, c(20, 100)))
  expect_null(find_ties(cbind(1:5, 5:1), NULL))
})

test_that("a pile of ties is a cluster like any other", {
  withr::local_seed(1)
  for (zeros in c(40, 90, 140)) {
    label <- rep(1:2, c(zeros, 200 - zeros))
    x <- (label - 1) * matrix(rnorm(400, 5), 200)
    for (points in list(x[, 1], 100 - x)) {
      expect_no_warning(fit <- owl_mixture(points, 1:3))
      expect_identical(rand_index(fit$cluster, label), 1)
      expect_near(sort(fit$means[, 1]), sort(tapply(cbind(points)[, 1], label, mean)), 0.05)
    }
  }
  expect_no_warning(fit <- owl_mixture(x, 2, covariance = "full"))
  expect_identical(rand_index(fit$cluster, label), 1)
})

test_that("ratings have the clusters of the scores behind them", {
  withr::local_seed(1)
  rated <- function(scores) pmin(pmax(round(scores), 1), 5)
  noise <- matrix(rnorm(1200), 300)
  label <- rep(1:2, c(180, 120))
  expect_identical(owl_mixture(rated(3 + 0.8 * noise + 0.6 * rnorm(300)), 1:4)$k, 1L)
  for (spread in c(0.1, 0.7)) {
    x <- rated(c(1.3, 4)[label] + c(spread, 0.8)[label] * noise)
    expect_no_warning(fit <- owl_mixture(x, 1:4))
    expect_gt(rand_index(fit$cluster, label), 0.95)
  }
  skip_if_not_installed("MASS")
  cells <- na.omit(MASS::biopsy)
  expect_gt(rand_index(owl_mixture(cells[2:10], 1:4)$cluster, cells$class), 0.7)
})

test_that("far noise does not bring back a nearer group of outliers", {
  skip_if_not_installed("mclust")
  withr::local_seed(1)
  notes <- as.matrix(mclust::banknote[-1])
  distrusted <- function(x) unname(which(weights(owl_mixture(x, 2))[1:200] < 0.5))
  odd <- intersect(distrusted(notes), 101:200)
  expect_length(odd, 15)
  for (case in list(c(20, 3), c(20, 300), c(50, 30))) {
    noise <- apply(notes, 2, function(v) {
      runif(case[1], min(v) - case[2] * sd(v), max(v) + case[2] * sd(v))
    })
    expect_identical(intersect(distrusted(rbind(notes, noise)), 101:200), odd)
  }
})

test_that("clusters that overlap are found, and a small one if k is given", {
  withr::local_seed(1)
  expect_identical(owl_mixture(rnorm(500, c(0, 2.8)), 1:3)$k, 2L)
  label <- rep(1:2, c(285, 15))
  x <- cbind(rnorm(300, 7 * label), rnorm(300))
  expect_identical(owl_mixture(x, 2)$cluster, label)
  skip_if_not_installed("mclust")
  # The two small classes are far wider than the large one, and must not pass for outliers.
  glands <- mclust::thyroid
  expect_gt(rand_index(owl_mixture(glands[-1], 3)$cluster, glands$Diagnosis), 0.8)
})

test_that("one normal or heavy-tailed sample is one cluster", {
  withr::local_seed(1)
  small <- replicate(20, owl_mixture(matrix(rnorm(90), 30), 1:3)$k)
  expect_lte(sum(small > 1), 2)
  # Trimmed at a common radius, this many normal values are fitted better by two components.
  expect_identical(owl_mixture(qnorm(ppoints(1500)), 1:2)$k, 1L)
  core <- matrix(rnorm(900), 300) * rep(c(1, 2), 150)
  fit <- owl_mixture(core, 1:2)
  expect_identical(fit$selection$degenerate, c(FALSE, TRUE))
})

test_that("the default ignores units and row order, and takes a table as its rows", {
  x <- round(unlike_clusters(3))
  fit <- owl_mixture(x, 1:4)
  expect_identical(fit$k, 3L)
  moved <- owl_mixture(cbind(1e-6 * x[150:1, 1], 1e6 + 30 * x[150:1, 2]), 1:4)
  expect_identical(moved$cluster, rev(fit$cluster))
  expect_near(diff(moved$selection$integrated[2:3]), diff(fit$selection$integrated[2:3]), 0.5)
  table <- aggregate(list(count = rep(1, 150)), as.data.frame(x), sum)
  expect_near(owl_mixture(~ a + b, 3, data = table, weights = count)$means, fit$means, 1e-5)
  expect_equal(predict(fit, x, "weight"), weights(fit), tolerance = 1e-6)
  expect_equal(predict(fit, x, "density"), rowSums(exp(oracle_joint(fit, x))))
})

test_that("the rule converges although a distrusted row lies between two clusters", {
  skip_if_not_installed("tclust")
  data("wholesale", package = "tclust", envir = environment())
  expect_no_warning(fit <- owl_mixture(log(wholesale[2:7]), 2))
  expect_gt(fit$eps, 0.02)
})
