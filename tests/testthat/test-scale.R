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

# Skewed errors that fan out, with 3% of the responses times 10.
skewed_rows <- function(n) {
  data <- data.frame(x = rnorm(n), z = rnorm(n))
  data$y <- (10 + data$x + exp(data$x / 3) * rlnorm(n, sdlog = 0.8)) * (1 + 9 * (runif(n) < 0.03))
  data
}

test_that("pooling the near rows of large data changes nothing", {
  withr::local_seed(1)
  table <- cbind(skewed_rows(11000), copies = 2, precision = rexp(11000) + 0.5)
  table$normal <- table$x + rnorm(11000) + 8 * (1:11000 <= 500)
  table$level <- factor(ifelse(1:11000 <= 4, "rare", "common"))
  # A resistant fit lies on the pile, and the rows that it finds near are not so at the end.
  table$pile <- ifelse(runif(11000) < 0.3, 10 + table$x, table$y) * (runif(11000) < 0.75)
  full <- table[rep(1:11000, 2L), ]
  for (formula in c(y ~ x + z, normal ~ x + level, y ~ 1, pile ~ x)) {
    many <- owl_lm(formula, full)
    expect_near(coef(many), coef(lm(formula, cbind(full, w = weights(many)), weights = w)), 1e-8)
    # The table has too few rows to be pooled. Another sample anchors its scale, as 30 rows would.
    few <- owl_lm(formula, table, weights = copies, weight_type = "frequency")
    expect_near(unname(weights(many))[1:11000], unname(weights(few)), 1e-4)
    expect_length(many$trace, many$iterations + 1L)
  }
  fit <- owl_lm(y ~ x, full, weights = precision, weight_type = "precision")
  expect_ratio(coef(fit), coef(lm(y ~ x, full, weights = precision * weights(fit))), 1e-8)
  plain <- owl_lm(y ~ x, full, control = owl_control(shape = FALSE))
  squares <- unname(residuals(plain))^2 / exp(plain$rule_state$scale[1])
  wanted <- pmin(1, exp((plain$rule_state$cut^2 - squares) / 2))
  expect_near(unname(weights(plain)), wanted / mean(wanted), 1e-9)
})

test_that("a pooled row that comes to pass the cut still loses its weight", {
  withr::local_seed(1)
  # The start sees a third of each small, noisy level, and so misjudges which of its rows are near.
  data <- data.frame(g = factor(c(rep(1:30, each = 12), rep(0, 29640))))
  data$y <- rnorm(3e4, sd = ifelse(data$g == 0, 1, 3))
  fit <- owl_lm(y ~ g, data, control = owl_control(shape = FALSE))
  expect_near(coef(fit), coef(lm(y ~ g, data, weights = weights(fit))), 1e-6)
})

test_that("large data are given a shape for a skew or a pile, but not for distant errors", {
  withr::local_seed(1)
  data <- skewed_rows(8000)
  expect_gt(owl_lm(y ~ x, data)$shape$skew, 0.3)
  # So slight a skew costs the plain rule under 1% of the weight.
  data$slight <- data$x + rgamma(8000, 10)
  expect_lt(owl_lm(slight ~ x, data, control = owl_control(shape = FALSE))$eps, 0.01)
  expect_gt(owl_lm(slight ~ x, data)$shape$restored, 0)
  # Beside this pile, the plain rule loses no more than from clean rows.
  data$pile <- (data$x + rnorm(8000)) * (runif(8000) < 0.72)
  expect_identical(owl_lm(pile ~ x, data)$shape$pile, 0)
  data$shifted <- data$x + rnorm(8000) + 10 * (1:8000 <= 400)
  expect_null(owl_lm(shifted ~ x, data)$shape)
})

test_that("a large panel ends at least squares for its weights, in any row order", {
  withr::local_seed(1)
  data <- cbind(skewed_rows(24000), firm = sample(3000, 24000, TRUE), year = 1:20)
  data$normal <- data$x + rnorm(24000) + 4 * (runif(24000) < 0.05)
  for (formula in c(y ~ x, normal ~ x)) {
    fit <- owl_lm(formula, data, absorb = ~ firm + year)
    data$w <- weights(fit)
    again <- update(fit, eps = 0, weights = w, weight_type = "precision")
    error <- sqrt(c(vcov(fit)))
    expect_lt(abs(coef(fit) - coef(again)), 1e-3 * error)
    turned <- owl_lm(formula, data[sample(24000), ], absorb = ~ firm + year)
    expect_lt(abs(coef(fit) - coef(turned)), 1e-6 * error)
  }
  # Without a shape, the rough first stage goes on to the plain rule's own end.
  expect_null(fit$shape)
  rows <- setdiff(1:24000, fit$idle)
  w <- unname(weights(fit))[rows] * (1 - fit$eps)
  errors <- residuals <- unname(residuals(fit))[rows]
  variances <- 1
  for (groups in data[rows, c("firm", "year")]) {
    others <- function(values) ave(values, groups, FUN = sum) - values
    errors <- errors - others(w * residuals) / others(w)
    variances <- variances + others(w^2) / others(w)^2
  }
  squares <- errors^2 / variances / exp(fit$rule_state$scale[1])
  # Each row that has lost some weight implies the same threshold.
  expect_lt(mad((squares + 2 * log(w))[w > 0.05 & w < 0.95]), 3e-3)
})

test_that("the quick bound on the number of distinct values is close, and never too high", {
  withr::local_seed(1)
  for (values in list(rnorm(5000), 1:5000 + 0, round(rnorm(5000), 2), c(0, -0, 1), 2^(-500:500))) {
    expect_lte(core_fewest_distinct(values), length(unique(values)))
    expect_gte(core_fewest_distinct(values), 0.9 * length(unique(values)))
  }
})
