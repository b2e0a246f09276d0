# The rule behind eps = "auto". Its simulations are in inst/studies.

distrusted <- function(fit) unname(which(weights(fit) < 0.5))

test_that("a linear fit is the plain rule's fixed point, recomputed in plain R", {
  data <- regression_data(300, shift = 4.5)
  fit <- owl_lm(y ~ ., data, control = owl_control(shape = FALSE))
  cut <- fit$rule_state$cut
  scales <- exp(fit$rule_state$scale / 2)
  trust <- function(z) pmin(1, exp((cut^2 - z^2) / 2))
  z <- unname(residuals(fit)) / scales[1]
  w <- trust(z)
  expect_near(weights(fit), w / mean(w), 1e-9)
  expect_equal(fit$eps, 1 - mean(w))
  expect_equal(coef(fit), coef(lm(y ~ ., data, weights = w)), tolerance = 1e-7)
  loglik <- dnorm(residuals(fit), 0, sigma(fit, "raw"), log = TRUE)
  expect_equal(fit$okl, okl_of(weights(fit), loglik))

  lost <- function(f) 2 * integrate(function(z) f(z) * (1 - trust(z)) * dnorm(z), cut, Inf)$value
  kept <- 1 - lost(function(z) 1)
  squares <- sum(w * residuals(fit)^2) * kept / (1 - lost(function(z) z^2))
  expect_equal(scales[1]^2, (squares + 30 * scales[2]^2) / (sum(w) - 4 + 30), tolerance = 1e-3)
  excess <- 10 * (sum((1 - w) / z^2) - sum(w) / kept * lost(function(z) z^-2))
  expect_equal((sum(w) / kept + 9) * dnorm(cut), excess^2 / (excess + 2) + 0.2, tolerance = 1e-2)
})

test_that("counts are scored by their tail probabilities", {
  for (size in c(0.5, 2, 50, 1e8)) {
    for (mean in c(0.02, 3, 400)) {
      for (y in qnbinom(10^-c(2, 4, 9), size, mu = mean, lower.tail = FALSE) + 1) {
        exact <- -qnorm(pnbinom(y - 1, size, mu = mean, lower.tail = FALSE))
        expect_near(core_count_score(y, mean, 1 / size, Inf), exact, 0.05)
      }
    }
  }
  expect_near(core_count_score(2, 40, 0.1, Inf), -qnorm(pnbinom(2, 10, mu = 40)), 0.02)
  for (shapes in list(c(1, 9), c(30, 70), c(8, 2))) {
    chances <- proportions(choose(40, 0:40) * beta(0:40 + shapes[1], 40:0 + shapes[2]))
    tails <- pmin(cumsum(chances), rev(cumsum(rev(chances))))
    for (y in which(tails < 0.02) - 1) {
      score <- core_count_score(y, 40 * shapes[1] / sum(shapes), 1 / (sum(shapes) + 1), 40)
      expect_near(score, -qnorm(tails[y + 1]), 0.05)
    }
  }
})

test_that("textbook outliers lose their weight", {
  cases <- list(
    list(Y ~ ., "salinity", 16), list(Y ~ X1 + X2 + X3, "education", 50),
    list(y ~ ., "wood", c(4, 6, 8, 19)), list(log.light ~ ., "starsCYG", c(11, 20, 30, 34))
  )
  for (case in cases) {
    expect_equal(distrusted(owl_lm(case[[1]], robustbase_data(case[[2]]))), case[[3]])
  }
  known <- list(wood = c(4, 6, 8, 19), hbk = 1:14, milk = c(1, 2, 41, 70))
  known$bushfire <- c(7:11, 31:38)
  for (name in names(known)) {
    data <- robustbase_data(name)
    found <- distrusted(owl_gaussian(data[!names(data) %in% c("y", "Y")]))
    expect_identical(setdiff(known[[name]], found), known[[name]][0])
    expect_lte(length(found), length(known[[name]]) + 4)
  }
})

test_that("deleting one row moves a fit little", {
  cases <- list(list(Volume ~ ., trees), list(dist ~ speed, cars), list(rating ~ ., attitude))
  for (case in cases) {
    fit <- owl_lm(case[[1]], case[[2]])
    moves <- vapply(seq_len(nobs(fit)), function(i) {
      sqrt(sum((predict(owl_lm(case[[1]], case[[2]][-i, ]), case[[2]]) - fitted(fit))^2))
    }, 0)
    expect_lt(max(moves) / sigma(fit) / sqrt(fit$rank), 1)
  }
})

test_that("the fit is equivariant and ignores the order of the rows", {
  data <- regression_data(120, shift = 5)
  # The shaped reference ranks each predictor, so only the plain one allows them to be mixed.
  fit <- owl_lm(y ~ ., data, control = owl_control(shape = FALSE))
  moved <- transform(data, y = 5 - 3e6 * y + 2 * x1, x2 = x2 + 4 * x3)[120:1, ]
  # The anchor is found to three digits or so.
  expect_near(rev(weights(update(fit, data = moved))), weights(fit), 5e-3)
  points <- as.matrix(data)
  mapped <- points[120:1, ] %*% matrix(c(2, 1, 0, 0, 0, 1e-6, 0, 0, -1, 3, 1e6, 0, 1, 1, 1, 1), 4)
  expect_near(rev(weights(owl_gaussian(mapped))), weights(owl_gaussian(points)), 1e-5)
})

test_that("overdispersion is not contamination, and the summary reports it", {
  for (package in c("AER", "MASS", "lme4")) skip_if_not_installed(package)
  visits <- get(utils::data("DoctorVisits", package = "AER", envir = environment()))
  cases <- list(
    list(visits ~ gender + age + illness + reduced, poisson, visits),
    list(Days ~ ., poisson, MASS::quine),
    list(cbind(incidence, size - incidence) ~ period, binomial, lme4::cbpp)
  )
  for (case in cases) {
    fit <- owl_glm(case[[1]], case[[2]], case[[3]])
    plain <- glm(case[[1]], case[[2]], case[[3]])
    expect_lt(fit$eps, 0.002)
    expect_lt(max(abs(coef(fit) - coef(plain)) / sqrt(diag(vcov(fit)))), 1)
    pearson <- sum(residuals(plain, "pearson")^2) / df.residual(plain)
    expect_equal(summary(fit)$dispersion, pearson, tolerance = 0.05)
  }
  expect_match(summary(owl_glm(Days ~ ., poisson, MASS::quine))$sentences[1], "13.2.*\"negbin\"")
  expect_match(summary(owl_glm(count ~ x1 + x2, poisson, glm_data()))$sentences[1], "has 1.$")
  expect_identical(summary(owl_glm(label ~ x1, binomial, glm_data()))$dispersion, 1)
})

test_that("proportions fitted at or near 1 neither unsettle the fit nor spoil its errors", {
  skip_if_not_installed("MASS")
  girls <- rbind(MASS::menarche, c(Age = 25, Total = 50, Menarche = 50))
  fit <- owl_glm(cbind(Menarche, Total - Menarche) ~ Age, binomial("cloglog"), girls)
  expect_true(fit$converged)
  expect_ratio(diag(vcov(fit)), diag(vcov(update(fit, data = MASS::menarche))), 0.05)
})

test_that("wild counts are found among overdispersed ones", {
  data <- withr::with_seed(1, data.frame(x = rnorm(600), rate = rgamma(600, 2, 2)))
  data$y <- withr::with_seed(2, rpois(600, data$rate * exp(1 + data$x / 2))) + 60 * (1:600 <= 30)
  data$yes <- withr::with_seed(3, rbinom(600, 50, plogis(data$x / 2 - 3 + log(data$rate) / 2)))
  data$yes[1:30] <- 45
  calls <- expression(
    owl_glm(y ~ x, poisson, rows), owl_glm(cbind(yes, 50 - yes) ~ x, binomial, rows)
  )
  for (call in calls) {
    fit <- eval(call, list(rows = data))
    clean <- eval(call, list(rows = data[-(1:30), ]))
    expect_identical(setdiff(1:30, distrusted(fit)), integer())
    expect_lt(fit$eps, 0.06)
    expect_near(coef(fit), coef(clean), 0.06)
  }
})

test_that("no fit slides onto ties", {
  skip_if_not_installed("MASS")
  scores <- withr::with_seed(1, sample(1:5, 400, TRUE, c(0.02, 0.06, 0.15, 0.7, 0.07)))
  group <- gl(2, 200)
  fits <- list(
    owl_lm(scores ~ group), owl_fitdistr(scores, "normal"), owl_fitdistr(scores, "gamma"),
    owl_glm(scores ~ group, Gamma), owl_gaussian(cbind(scores, rev(scores))),
    owl_lm(I(scores == 5) ~ group), owl_gaussian(iris[1:50, 1:4]),
    owl_lm(duration ~ waiting, MASS::geyser),
    owl_fitdistr(MASS::geyser$duration, "normal"), owl_mixture(MASS::geyser, 3)
  )
  for (fit in fits) {
    expect_true(fit$converged)
    expect_lt(fit$eps, 0.1)
  }
  expect_gt(min(summary(owl_mixture(MASS::geyser$duration, 1:3))$sds), 0.1)
  expect_identical(distrusted(owl_lm(replace(scores, 1:8, 99) ~ group))[1:8], 1:8)
})

test_that("it neither collapses nor separates when the plain fit does not", {
  line <- data.frame(x = 1:50 / 7, y = c(rep(40, 4), 2 + 3 * 5:50 / 7))
  fit <- expect_silent(owl_lm(y ~ x, line))
  expect_identical(distrusted(fit), 1:4)
  expect_near(coef(fit), c(2, 3), 0.01)
  converged <- 0
  for (seed in 1:30) {
    data <- glm_data(25, seed)
    data$rare <- withr::with_seed(seed, rpois(25, 0.2) + 30 * (1:25 == 1))
    for (model in list(list(label ~ x1, binomial), list(rare ~ factor(w), poisson))) {
      fits <- lapply(list(0, "auto"), function(eps) {
        suppressWarnings(owl_glm(model[[1]], model[[2]], data, eps), classes = "owl_warning")
      })
      expect_gte(fits[[2]]$converged, fits[[1]]$converged)
      converged <- converged + fits[[1]]$converged
    }
  }
  expect_gte(converged, 40)
  counts <- data.frame(y = c(rep(3:6, 10), 0, 0, 0, 0, 0, 60), level = rep(1:2, c(40, 6)))
  fit <- expect_silent(owl_glm(y ~ factor(level), poisson, counts))
  expect_true(all(is.finite(confint(fit))))
  expect_gt(min(diag(vcov(fit))), 0)
})

test_that("in many dimensions the mean is that of the clean rows", {
  x <- withr::with_seed(1, matrix(rnorm(5000), 200) + c(rep(0, 150), runif(50, 3, 9)))
  fit <- owl_gaussian(x)
  expect_identical(distrusted(fit), 151:200)
  expect_near(fit$center, colMeans(x[1:150, ]), 1e-3)
  expect_equal(predict(fit, x, "weight"), weights(fit))
})

test_that("with a distance, the rule's radius is used in that ball", {
  data <- regression_data(shift = 5)
  fit <- owl_lm(y ~ ., data)
  expect_identical(weights(update(fit, distance = "contamination")), weights(fit))
  paper <- update(fit, distance = "tv")
  expect_identical(paper[c("eps", "eps_rule")], fit[c("eps", "eps_rule")])
  expect_near(weights(paper), weights(update(fit, eps = fit$eps)), 1e-6)
  expect_equal(vcov(paper, "sandwich"), vcov(update(fit, eps = fit$eps)), tolerance = 1e-5)
  old_default <- owl_gaussian(data, distance = c("tv", "l2", "mmd"))
  expect_identical(weights(old_default), weights(owl_gaussian(data)))
})

test_that("chunks give the fit, its weights and its errors", {
  data <- transform(glm_data(1500), level = level - exp(1 + 0.4 * x1 + 0.5 * x2))
  raised <- c("level", "count", "size")
  data[1:60, raised] <- data[1:60, raised] + c(3, 40)
  calls <- expression(
    owl_lm(level ~ x1, rows), owl_glm(count ~ x1 + x2, poisson, rows),
    owl_glm(size ~ x1 + x2, Gamma("log"), rows),
    owl_glm(replace(label, x1 > 2, 0) ~ x1, binomial, rows)
  )
  for (call in calls) {
    whole <- eval(call, list(rows = data))
    expect_gt(whole$eps, 0.01)
    pieces <- split(data, rep(1:3, each = 500))
    fit <- eval(call, list(rows = owl_chunks(pieces, identity)))
    expect_equal(glance(fit), glance(whole), tolerance = 1e-6)
    expect_equal(vcov(fit), vcov(whole, "HC3"), tolerance = 1e-6)
    expect_near(weights(fit, source = 1), weights(whole)[1:500], 1e-6)
    scales <- function(fit) c(sigma(fit), summary(fit)$dispersion)
    expect_equal(scales(fit), scales(whole), tolerance = 1e-6)
    sampled <- eval(call, list(rows = owl_chunks(pieces, identity, sample_size = 700)))
    expect_lt(max(abs(coef(sampled) - coef(whole)) / sqrt(diag(vcov(whole)))), 1)
  }
})

test_that("standard errors match the sampling spread under heavy tails", {
  withr::local_seed(1)
  draws <- replicate(200, {
    x <- rnorm(300)
    counts <- rnbinom(300, 2, mu = exp(x / 2)) + 40 * (1:300 < 15)
    y <- x + rt(300, 2)
    fits <- list(owl_lm(y ~ x), owl_glm(counts ~ x, poisson))
    vapply(fits, function(fit) c(coef(fit)[[2]], sqrt(vcov(fit)[2, 2])), numeric(2))
  })
  expect_near(rowMeans(draws[2, , ]) / apply(draws[1, , ], 1, sd), c(1, 1), 0.15)
})

test_that("the rule converges where extrapolation would return to a nearly fixed point", {
  skip_if_not_installed("AER")
  trips <- get(utils::data("RecreationDemand", package = "AER", envir = environment()))
  fit <- expect_silent(owl_glm(trips ~ ., poisson, trips))
  expect_true(fit$converged)
})
