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
