# The paths that only large or wide data take, each against a plain computation.

test_that("the core's products and factorisations are R's, dense or sparse", {
  withr::local_seed(1)
  dense <- matrix(rnorm(400 * 150), 400)
  dummies <- unname(model.matrix(~ factor(rep_len(1:150, 400))))[, ]
  weights <- runif(400)
  right <- matrix(rnorm(150 * 70), 150)
  for (x in list(dense, dummies)) {
    gram <- crossprod(x * weights, x)
    expect_near(x %times% right, x %*% right, 1e-11)
    expect_near(weighted_gram(x, weights), gram, 1e-11)
    middle <- tcrossprod(right, right[150:1, ] + 1)
    for (other in list(x, dense, dummies[400:1, ])) {
      expect_near(row_forms(x, middle, other), rowSums((x %*% middle) * other), 1e-9)
    }
    expect_near(cholesky(gram), chol(gram), 1e-10)
    expect_near(stable_inverse(gram) %*% gram, diag(150), 1e-9)
    x[, 7] <- 0
    expect_near(crossprod(same_crossproduct(x)), crossprod(x), 1e-9)
    expect_identical(which(undetermined_columns(x)), 7L)
  }
  expect_null(cholesky(diag(c(1, -1))))
})

test_that("contrasts are solved to full precision, however they are conditioned", {
  withr::local_seed(1)
  values <- rnorm(200)
  # The shift of 1 costs the normal equations half their digits, and that of 1e4 rules them out.
  shifted <- lapply(c(0, 1, 1e4), `+`, contr.treatment(200))
  for (contrasts in c(shifted, list(contr.sum(200), contr.helmert(200)))) {
    levels <- unname(cbind(1, contrasts))
    expect_equal(solve_square(levels, values), solve(levels, values), tolerance = 1e-10)
  }
})

test_that("a large panel, whose start uses a sample of its firms, resists leverage points", {
  withr::local_seed(1)
  data <- data.frame(firm = rep(1:15000, each = 6), year = 1:6, x = rnorm(9e4))
  data$y <- data$x + rnorm(15000, sd = 5)[data$firm] + data$year + rnorm(9e4)
  bad <- runif(9e4) < 0.08
  clean <- owl_lm(y ~ x, data[!bad, ], eps = 0, absorb = ~ firm + year)
  data$x[bad] <- data$x[bad] + 30
  fit <- owl_lm(y ~ x, data, absorb = ~ firm + year)
  expect_lt(abs(coef(fit) - coef(clean)), sqrt(c(vcov(clean))))
})

test_that("a large fit is least squares at its own weights, with or without a far predictor", {
  withr::local_seed(1)
  data <- data.frame(matrix(rnorm(6000 * 6), 6000))
  data$y <- rowSums(data) + rlnorm(6000) + 100 * (1:6000 <= 100)
  for (far in c(0, 1e7)) {
    data$X1[1] <- far
    fit <- owl_lm(y ~ ., data)
    expect_ratio(coef(fit), coef(lm(y ~ ., data, weights = weights(fit))), 1e-7)
    expect_ratio(coef(owl_lm(y ~ ., data[6000:1, ])), coef(fit), 1e-6)
  }
})

test_that("a factor of many levels has the sandwich package's standard errors", {
  skip_if_not_installed("sandwich")
  withr::local_seed(1)
  data <- data.frame(g = gl(90, 4), x = rnorm(360), y = rnorm(360))
  expect_ratio(
    diag(vcov(owl_lm(y ~ x + g, data, 0), "HC3")), diag(sandwich::vcovHC(lm(y ~ x + g, data))), 1e-6
  )
})

test_that("a model too large for memory is refused, with its widest term", {
  data <- data.frame(id = paste0("p", 1:5000), g = gl(50, 100), x = 1:5000, y = 0)
  withr::local_options(owl.memory = 1e8)
  expect_owl_error(owl_lm(y ~ x + id, data), "size", "0.1 GB.*`id` has 4,999 columns")
  expect_owl_error(owl_lmer(y ~ g:id + (1 | g), data), "size", "`g:id`")
  withr::local_options(owl.memory = NULL)
  expect_owl_error(owl_glm(y ~ id:g:factor(x), poisson, data), "size", "of memory")
  withr::local_options(owl.memory = "8 GB")
  expect_owl_error(owl_lm(y ~ x, data), "argument", "owl.memory")
})
