test_that("predictions follow the fitted densities", {
  x <- cluster_data()$x
  new <- rbind(c(0, 0), c(4, 0), c(NA, 1), c(30, 30))
  for (assignment in c("hard", "soft")) {
    fit <- owl_mixture(x, 3, 0.06, assignment = assignment)
    joint <- exp(oracle_joint(fit, new))
    expect_equal(predict(fit, new, "density"), rowSums(joint))
    expect_equal(
      predict(fit, new, "prob")[1:3, ], (joint / rowSums(joint))[1:3, ],
      ignore_attr = TRUE
    )
    expect_identical(predict(fit, new)[c(1, 3)], c(1L, NA))
    expect_lt(predict(fit, new, "weight")[4], 1e-10)
    expect_equal(predict(fit, x, "weight"), weights(fit))
    expect_identical(predict(fit), fit$cluster)
  }
  shuffled <- data.frame(note = "text", b = 8, a = 0)
  expect_identical(predict(fit, shuffled), 3L)
  expect_identical(predict(fit, c(8, 0)), 2L)
  expect_length(predict(fit, x[0, ]), 0)
  expect_owl_error(predict(fit, shuffled[1:2]), "data", "`a`")
  expect_owl_error(predict(fit, transform(shuffled, a = "1,5")), "data", "`a`")
  expect_equal(fitted(fit)[200, ], fit$means[2, ])
})

test_that("simulated rows come from the fitted mixture", {
  fit <- owl_mixture(faithful, 2, 0.02)
  draws <- simulate(fit, seed = 1, n = 40000)
  first <- attr(draws, "cluster") == 1
  expect_named(draws, names(faithful))
  expect_near(mean(first), fit$proportions[1], 0.01)
  expect_equal(colMeans(draws[first, ]), fit$means[1, ], tolerance = 0.01)
  expect_equal(cov(draws[first, ]), fit$covariances[, , 1], tolerance = 0.03, floor = 2)
  expect_ratio(diag(cov(draws[first, ])), diag(fit$covariances[, , 1]), 0.03)
  expect_near(cor(draws[first, ]), cov2cor(fit$covariances[, , 1]), 0.02)
  expect_identical(simulate(fit, 2, seed = 3)[[1]], simulate(fit, seed = 3))
})

test_that("distrusted rows get the label 0", {
  skip_if_not_installed("mclust")
  notes <- mclust::banknote
  fit <- owl_mixture(notes[-1], 2)
  labels <- predict(fit, type = "trimmed")
  expect_identical(labels, ifelse(weights(fit) < 0.5, 0L, fit$cluster))
  expect_identical(predict(fit, notes, "trimmed"), labels)
  counts <- table(labels, notes$Status)
  expect_gte(counts["0", "counterfeit"], 13)
  expect_identical(sum(counts[-1, ] > 0), 2L)
  expect_identical(augment(fit)$.trimmed, factor(unname(labels), 0:2))
  expect_identical(augment(fit, newdata = notes)$.trimmed, augment(fit)$.trimmed)
})

test_that("stability tells a real cluster from an arbitrary part of one", {
  withr::local_seed(1)
  x <- rbind(matrix(rnorm(480), 160), matrix(rnorm(120, 9), 40), c(90, -90, 0))
  fit <- owl_mixture(x, 3)
  before <- .Random.seed
  found <- summary(fit)
  expect_identical(.Random.seed, before)
  real <- fit$cluster[200]
  expect_gt(found$components$stability[real], 0.95)
  expect_lt(min(found$components$stability[-real]), 0.75)
  expect_match(found$sentences, "much from one resample to another", all = FALSE)
  reversed <- summary(owl_mixture(x[201:1, ], 3))
  expect_equal(reversed$components$stability, found$components$stability)
  expect_named(summary(fit, resamples = 0)$components, c("proportion", "rows", "distrusted"))
  expect_owl_error(summary(fit, resamples = -1), "argument", "resamples")
})

test_that("a similarity is the share of two clusters' rows that are in both", {
  similarities <- best_similarities(c(1, 1, 1, 2, 2), c(2, 2, 1, 1, 1), c(1, 1, 1, 2, 0), 3)
  expect_equal(similarities, c(2 / 3, 2 / 3, 0))
})

test_that("the rivals of k are those within two standard errors", {
  close <- owl_mixture(iris[1:4], 1:3, 0, assignment = "soft")
  terms <- lapply(2:3, function(k) log(predict(update(close, k = k), iris, "density")))
  expect_equal(close$selection$se[3], 2 * sqrt(149) * sd(terms[[1]] - terms[[2]]), tolerance = 0.01)
  expect_identical(summary(close, resamples = 0)$rivals, 3L)
  expect_match(summary(close, resamples = 0)$sentences, "prefer it to k = 3", all = FALSE)
  clear <- summary(owl_mixture(faithful, 1:2), resamples = 0)
  expect_identical(clear$rivals, integer())
  expect_match(clear$sentences, "No other k", all = FALSE)
})
