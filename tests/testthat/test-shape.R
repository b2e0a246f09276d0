# The shaped reference of "auto". Its studies on real data are in inst/studies/default.R.

plain <- owl_control(shape = FALSE)
lost <- function(fit) mean(weights(fit) < 0.5)

# The log spread rises by `slope` with x, and the errors are normal after Yeo and Johnson's
# transformation at `skew`.
shaped_data <- function(n = 600, slope = 0.6, skew = 0.6, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(x = rnorm(n), u = runif(n))
  z <- rnorm(n)
  power <- 1 - skew * sign(z)
  errors <- sign(z) * ((1 + power * abs(z))^(1 / power) - 1)
  data$y <- 20 + 5 * data$x + exp(slope * data$x) * errors
  data
}

spending <- function(n, seed) {
  withr::local_seed(seed)
  arm <- rbinom(n, 1, 0.5)
  data.frame(arm, y = rbinom(n, 1, 0.2 - 0.03 * arm) * rgamma(n, 0.8, 0.8 / 200) * (1 + 0.4 * arm))
}

test_that("unequal variances and skew give the ordinary fit, on every design", {
  chicks <- owl_lm(weight ~ Time + Diet, ChickWeight)
  expect_equal(coef(chicks), coef(lm(weight ~ Time + Diet, ChickWeight)), tolerance = 1e-3)
  expect_gt(lost(update(chicks, control = plain)), 0.1)

  withr::local_seed(1)
  data <- shaped_data(1500)
  data$g <- gl(150, 10)
  data$y <- data$y + rnorm(150)[data$g]
  data$cost <- rgamma(1500, exp(2 - data$x), exp(1 - 1.5 * data$x))
  fits <- list(
    owl_lm(y ~ x, data, absorb = ~g), owl_lmer(y ~ x + (1 | g), data),
    owl_glm(cost ~ x, Gamma("log"), data)
  )
  for (fit in fits) {
    expect_lt(lost(fit), 0.01)
    expect_gt(lost(update(fit, control = plain)), 0.03)
  }
})

test_that("the fit records the spread and the skew of the data", {
  fit <- owl_lm(y ~ x + u, shaped_data(4000))
  slopes <- fit$shape$spread
  expect_near(slopes[["(fitted)"]] + slopes[["x"]], 0.6, 0.06)
  expect_near(slopes[c("(fitted)^2", "u")], c(0, 0), 0.06)
  expect_near(fit$shape$skew, 0.6, 0.08)
  expect_equal(fit$shape$restored, update(fit, control = plain)$eps - fit$eps)
  text <- paste(capture.output(fit), collapse = " ")
  expect_match(gsub(" +", " ", text), "varies with (the fitted value|`x`) and a skew to the right")
  mirrored <- owl_lm(-y ~ x + u, shaped_data(4000))
  expect_equal(mirrored$shape$skew, -fit$shape$skew, tolerance = 1e-4)
})

test_that("the weights are the greater of the plain rule's and the shape's, in plain R", {
  data <- shaped_data(300)
  data$y[1:12] <- data$y[1:12] + seq(4, 60, length.out = 12)
  fit <- owl_lm(y ~ x, data)
  state <- fit$rule_state
  shape <- state$shape
  weight <- function(z, cut) pmin(1, exp((cut^2 - z^2) / 2))
  first <- update(fit, control = plain)
  scores <- cbind(1, vapply(seq_along(shape$covariates), function(k) {
    values <- if (shape$covariates[k] == 0) fitted(first) else data$x
    approx(shape$knots[, k], shape$scores[, k], values, rule = 2)$y
  }, numeric(300)))
  expect_identical(shape$full$share, 1)
  e <- unname(residuals(first)) / exp(first$rule_state$scale[1] / 2)
  r <- c((e - scores %*% shape$full$location) / exp(scores %*% shape$full$spread))
  power <- 1 + ifelse(r > 0, -shape$full$tail, shape$full$skew)
  z <- ((1 + abs(r))^power - 1) / power
  least <- weight(z, shape$full$cut)
  far <- pmin(abs(e), z / 1.5) * (abs(e) > 2)
  own <- weight(pmax(abs(unname(residuals(fit))) / exp(state$scale[1] / 2), far), state$cut)
  expect_gt(sum(least > own + 0.01), 3)
  expect_near(weights(fit), pmax(least, own) / mean(pmax(least, own)), 1e-6)
  expect_equal(coef(fit), coef(lm(y ~ x, data, weights = pmax(least, own))), tolerance = 1e-6)
})

test_that("a noisy arm is not a cluster of outliers", {
  shares <- vapply(1:20, function(seed) {
    withr::local_seed(seed)
    data <- data.frame(g = gl(60, 6), arm = rep(0:1, c(270, 90)), t = 1:6)
    data$y <- data$t + rnorm(60)[data$g] + rnorm(360, 0, 1 + 3 * data$arm)
    lost(owl_lmer(y ~ t * arm + (1 | g), data))
  }, 0)
  expect_lt(mean(shares), 0.01)
})

test_that("gross errors still go from skewed data", {
  data <- shaped_data()
  data$y[1:18] <- 10 * data$y[1:18]
  fit <- owl_lm(y ~ x, data)
  rest <- lm(y ~ x, data[-(1:18), ])
  expect_lt(max(weights(fit)[1:18]), 0.01)
  expect_lt(max(abs(coef(fit) - coef(rest)) / sqrt(diag(vcov(rest)))), 0.8)
})

test_that("a cluster of outliers passes neither for skew nor for unequal variances", {
  for (seed in 1:3) {
    shifted <- regression_data(500, share = 0.2, shift = 5, seed = seed)
    expect_lt(mean(weights(owl_lm(y ~ ., shifted))[1:100]), 0.08)
    moved <- regression_data(500, share = 0, seed = seed)
    moved$x1[1:50] <- moved$x1[1:50] + 6
    expect_lt(mean(weights(owl_lm(y ~ ., moved))[1:50]), 0.08)
  }
})

test_that("errors at one end of a predictor do not come back with a real skew", {
  for (seed in 1:3) {
    withr::local_seed(seed)
    x <- runif(300, 0, 4)
    bad <- rank(-x) <= 15
    y <- 2 * x + rexp(300) + 15 * bad
    expect_near(coef(owl_lm(y ~ x)), coef(lm(y ~ x, subset = !bad)), 0.2)
  }
})

test_that("normal data with gross errors have no shape", {
  data <- regression_data(300, shift = 30)
  fit <- owl_lm(y ~ ., data)
  expect_null(fit$shape)
  expect_identical(coef(fit), coef(update(fit, control = plain)))
})

test_that("a large pile is part of the outcome, and a small one is not", {
  data <- spending(6000, 1)
  fit <- owl_lm(y ~ arm, data)
  expect_near(coef(fit), coef(lm(y ~ arm, data)), 1)
  expect_identical(fit$shape$pile, 0)

  coded <- shaped_data()
  coded$y[1:60] <- 999
  expect_lt(max(weights(owl_lm(y ~ x, coded))[1:60]), 1e-6)
})

test_that("a fit that starts on a pile ends at the ordinary one", {
  for (seed in 1:3) {
    withr::local_seed(seed)
    x <- runif(300, 0, 4)
    arm <- rep(0:1, c(200, 100))
    revenue <- exp(0.6 * x + rnorm(300, 0, 0.7)) * (runif(300) > 0.5)
    rating <- 1 + findInterval(0.5 * x + rnorm(300) - 0.5, c(-1.8, -1.3, -0.8, 0))
    dose <- rlnorm(300, 4, 0.2) * (arm == 0 | runif(300) > 0.45)
    for (formula in c(revenue ~ x, rating ~ x, dose ~ arm)) {
      expect_ratio(coef(owl_lm(formula))[2], coef(lm(formula))[2], 0.05)
    }
  }
})

test_that("a code on the short side stays out when the long side comes back", {
  withr::local_seed(3)
  x <- runif(300, 0, 4)
  y <- replace(exp(3 + 0.3 * x + rnorm(300, 0, 0.6)) * (runif(300) > 0.5), 1:30, -99)
  fit <- owl_lm(y ~ x)
  expect_lt(max(weights(fit)[1:30]), 0.05)
  expect_lt(mean(weights(fit)[-(1:30)] < 0.5), 0.02)
})

test_that("a row of the pile with a far predictor loses its weight", {
  data <- transform(shaped_data(), y = y * (u > 0.3))
  far <- which(data$y == 0)[1L]
  data$x[far] <- 999
  fit <- owl_lm(y ~ x, data)
  expect_lt(weights(fit)[[far]], 1e-6)
  expect_equal(coef(fit), coef(lm(y ~ x, data[-far, ])), tolerance = 0.01)
})

test_that("counts may have extra zeros and a varying dispersion, but not gross errors", {
  withr::local_seed(1)
  x <- rnorm(600)
  zeros <- rpois(600, exp(3 + x / 2)) * rbinom(600, 1, 0.85)
  expect_equal(coef(owl_glm(zeros ~ x, poisson)), coef(glm(zeros ~ x, poisson)), tolerance = 1e-3)
  expect_gt(lost(owl_glm(zeros ~ x, poisson, control = plain)), 0.1)

  y <- rnbinom(600, size = exp(1.5 - 2 * (x > 0.5) - 1.5 * x), mu = 8)
  fit <- owl_glm(y ~ x, poisson)
  expect_lt(lost(fit), lost(update(fit, control = plain)) / 3)
  expect_gt(sum(fit$shape$spread[c("x", "(fitted)")]^2, na.rm = TRUE), 0.25)

  raised <- rnbinom(600, 2, mu = exp(1 + x / 2)) + 100 * (1:600 <= 30)
  expect_lt(max(weights(owl_glm(raised ~ x, poisson))[1:30]), 0.05)

  skip_if_not_installed("AER")
  utils::data("RecreationDemand", package = "AER", envir = environment())
  trips <- owl_glm(trips ~ quality + ski + income, poisson, RecreationDemand)
  expect_gt(mean(fitted(trips)) / mean(RecreationDemand$trips), 0.8)
})

test_that("skewed random effects are not bad groups", {
  skip_if_not_installed("survival")
  data <- transform(survival::pbcseq, year = day / 365)
  fit <- owl_lmer(bili ~ year + (year | id), data)
  ordinary <- update(fit, eps = 0)
  expect_lt(max(fit$eps), 0.02)
  expect_lt(max(abs(coef(fit) - coef(ordinary)) / sqrt(diag(vcov(ordinary)))), 1)
  expect_gt(fit$groupings$id$shape$skew, 0.5)
  expect_output(print(fit), "The effects of id show")
})

test_that("order, units, offsets, the scale of weights and tables change nothing", {
  data <- shaped_data(400)
  data$y[1:20] <- data$y[1:20] + 1:20
  fit <- owl_lm(y ~ x + u, data, weights = 1 + u, weight_type = "precision")
  expect_gt(fit$shape$restored, 0.01)
  moved <- transform(data, y = 1e9 - 1e4 * y, x = 3 - x / 1e6, w = 1e-9 * (1 + u))[400:1, ]
  other <- owl_lm(y ~ x + u, moved, weights = w, weight_type = "precision")
  expect_near(rev(weights(other)), weights(fit), 5e-3)

  data$copies <- rep(1:4, 100)
  table <- owl_lm(y ~ x + u, data, weights = copies, weight_type = "frequency")
  expanded <- owl_lm(y ~ x + u, data[rep(1:400, data$copies), ])
  expect_equal(coef(table), coef(expanded), tolerance = 1e-4)

  # Beyond 5,000 rows the shape comes from a sample.
  large <- spending(30000, 3)
  large$y[1:200] <- 20 * large$y[1:200]
  shuffled <- large[withr::with_seed(1, sample(30000)), ]
  expect_equal(coef(owl_lm(y ~ arm, shuffled)), coef(owl_lm(y ~ arm, large)), tolerance = 1e-4)
})

test_that("a factor of many levels has the shape that its columns have", {
  data <- shaped_data(2400)
  data <- transform(data, g = gl(120, 20), w = 1 + u, y = y + u + sin(gl(120, 20) |> as.integer()))
  fit <- owl_lm(y ~ x + g + offset(u), data, weights = w, weight_type = "precision")
  columns <- update(fit, control = owl_control(starts = 5))
  expect_gt(fit$shape$restored, 0.02)
  expect_near(fit$shape$spread, columns$shape$spread, 0.02)
  expect_near(coef(fit)[["x"]], coef(columns)[["x"]], 0.005)
})

test_that("chunks have the shape of their sample, for all their rows", {
  data <- shaped_data(3000)
  data$y[1:90] <- data$y[1:90] + 1:90
  fit <- owl_lm(y ~ x, data)
  parts <- split(data, seq_len(3000) %% 3)
  whole <- owl_lm(y ~ x, owl_chunks(parts, identity))
  expect_equal(coef(whole), coef(fit), tolerance = 1e-5)
  expect_equal(vcov(whole), vcov(fit, "HC3"), tolerance = 1e-3)
  sampled <- owl_lm(y ~ x, owl_chunks(parts, identity, sample_size = 1000))
  expect_lt(max(abs(coef(sampled) - coef(fit)) / sqrt(diag(vcov(fit)))), 1)
  expect_ratio(nrow(owl_outliers(sampled, 0.5)), nrow(owl_outliers(fit, 0.5)), 0.2)
})

test_that("the sandwich of a shaped fit agrees with its bootstrap", {
  data <- shaped_data(1000)
  data$y[1:30] <- data$y[1:30] + 50
  fit <- owl_lm(y ~ x, data)
  withr::local_seed(1)
  refits <- replicate(100, coef(owl_lm(y ~ x, data[sample(1000, replace = TRUE), ])))
  expect_ratio(sqrt(diag(vcov(fit))), apply(refits, 1, sd), 0.25)
  held <- owl_boot(fit, 100)
  expect_ratio(sqrt(diag(vcov(held)))[1:2], apply(refits, 1, sd), 0.3)
})

test_that("`shape` must be a flag", {
  expect_owl_error(owl_control(shape = "no"), "argument", "`shape`")
})

test_that("in groups of three, a shape does not explain rows by the errors beside them", {
  withr::local_seed(1)
  moves <- replicate(25, {
    data <- data.frame(firm = rep(1:200, each = 3), within = rnorm(600))
    effects <- rnorm(200)[data$firm]
    data$x <- effects + data$within
    data$y <- (effects + data$x) / 2 + rnorm(600) + 10 * (runif(600) < 0.1 * (data$within > 0))
    fit <- owl_lm(y ~ x, data, absorb = ~firm)
    coef(fit) - coef(update(fit, control = owl_control(shape = FALSE)))
  })
  # The slope's standard error is 0.055.
  expect_lt(sqrt(mean(moves^2)), 0.001)
})
