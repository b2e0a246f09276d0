# Five categories. The most confident `share` of the rows are moved to the opposite end.
ordinal_data <- function(n = 400, share = 0, link = "logit", seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(
    x = rnorm(n), z = rnorm(n), kind = gl(3, 1, n), id = gl(40, 1, n), o = runif(n)
  )
  eta <- 1.5 * data$x - data$z + (data$kind == 2) / 2
  y <- findInterval(eta + make.link(link)$linkfun(runif(n)), c(-2, -0.5, 0.5, 2))
  moved <- rank(-abs(eta)) <= share * n
  y[moved] <- ifelse(eta[moved] > 0, 0, 4)
  cbind(data, y = ordered(y, 0:4, c("a", "b", "c", "d", "e")), moved)
}

tight_clm <- function(...) {
  skip_if_not_installed("ordinal")
  call <- match.call(ordinal::clm, sys.call())
  call[[1]] <- quote(ordinal::clm)
  call$control <- list(gradTol = 1e-10)
  eval.parent(call)
}

# Each row's log-likelihood under the logit link, in plain R.
ordinal_loglik <- function(x, y) {
  function(theta) {
    eta <- drop(x %*% theta[seq_len(ncol(x))])
    limits <- c(-Inf, theta[-seq_len(ncol(x))], Inf)
    log(plogis(limits[as.integer(y) + 1] - eta) - plogis(limits[as.integer(y)] - eta))
  }
}

test_that("at eps = 0, estimates and probabilities are those of clm() and polr()", {
  for (link in c("logit", "probit", "cloglog")) {
    data <- transform(ordinal_data(link = link), w = 0:3, x = replace(x, 7, NA))
    formula <- y ~ x * kind + z + offset(o)
    fit <- owl_ordinal(formula, data, 0, link = link, weights = w)
    reference <- tight_clm(formula, data = data, link = link, weights = w)
    expect_equal(coef(fit), coef(reference)[names(coef(fit))], tolerance = 1e-6)
    expect_identical(nobs(fit), as.integer(nobs(reference)))
    rows <- data[1:6, c("x", "z", "kind", "o")]
    expect_equal(predict(fit, rows, "probs"), predict(reference, rows)$fit, tolerance = 1e-6)
    expect_equal(unname(predict(fit, rows)), predict(reference, rows, type = "class")$fit)
  }
  housing <- owl_ordinal(Sat ~ Infl + Type + Cont, MASS::housing, 0, weights = Freq)
  reference <- MASS::polr(Sat ~ Infl + Type + Cont, MASS::housing, weights = Freq)
  expect_equal(coef(housing), c(coef(reference), reference$zeta), tolerance = 1e-3)
  expect_equal(fitted(housing), fitted(reference), tolerance = 1e-4)
  shares <- cumsum(table(data$y))[1:4] / 400
  expect_equal(unname(coef(owl_ordinal(y ~ 1, data, 0))), unname(qlogis(shares)), floor = 1)
})

test_that("with two categories it is binomial regression", {
  data <- transform(ordinal_data(share = 0.02), high = y > "c")
  for (eps in list(0, 0.02)) {
    fit <- owl_ordinal(factor(high) ~ x + z, data, eps, cluster = ~id)
    binary <- owl_glm(high ~ x + z, binomial, data, eps, cluster = ~id)
    expected <- unname(coef(binary)[c(2, 3, 1)] * c(1, 1, -1))
    expect_equal(unname(coef(fit)), expected, tolerance = 1e-6)
    expect_ratio(diag(vcov(fit, "HC3")), diag(vcov(binary, "HC3"))[c(2, 3, 1)], 1e-4)
    expect_ratio(
      diag(vcov(update(fit, cluster = NULL))),
      diag(vcov(update(binary, cluster = NULL)))[c(2, 3, 1)],
      1e-4
    )
    for (type in c("deviance", "pearson", "response")) {
      expect_equal(residuals(fit, type), residuals(binary, type), tolerance = 1e-5)
    }
    expect_equal(hatvalues(fit), hatvalues(binary), tolerance = 1e-5)
  }
})

test_that("the covariance is the sandwich of the stacked equations, and the jackknife's", {
  data <- ordinal_data(600)
  loglik <- ordinal_loglik(cbind(data$x, data$z), data$y)
  plain <- owl_ordinal(y ~ x + z, data, 0)
  expect_stacked(plain, loglik)
  fit <- update(plain, eps = 0.05)
  shifted <- function(theta) loglik(theta) + fit$loglik - loglik(coef(fit))
  expect_near(weights(fit), oracle_weights(shifted(coef(fit)), 0.05), 1e-7)
  gradient <- numeric_jacobian(function(theta) mean(weights(fit) * loglik(theta)), coef(fit))
  expect_near(gradient, numeric(6), 1e-6)
  expect_stacked(fit, shifted)
  skip_if_not_installed("sandwich")
  jackknife <- sandwich::vcovJK(plain, ~id, "estimate")
  expect_ratio(diag(vcov(plain, cluster = ~id)), diag(jackknife), 0.04)
  reference <- tight_clm(y ~ x + z, data = data)
  order <- names(coef(plain))
  for (type in c("prob", "link")) {
    rows <- data[1:3, c("x", "z")]
    own <- predict(plain, rows, type, TRUE, "confidence", vcov = vcov(reference))
    if (type == "prob") {
      expected <- predict(reference, rows, se.fit = TRUE, interval = TRUE)
      expect_equal(own, expected[names(own)], tolerance = 1e-5)
    } else {
      x <- as.matrix(rows)
      expect_ratio(own$se.fit^2, rowSums(x %*% vcov(reference)[order, order][1:2, 1:2] * x), 1e-6)
    }
  }
})

test_that("the default leaves clean data alone, and drops rows at the wrong end", {
  for (link in c("logit", "probit", "cloglog")) {
    clean <- owl_ordinal(y ~ x + z + kind, ordinal_data(1000, link = link), link = link)
    errors <- sqrt(diag(vcov(clean)))
    expect_near((coef(clean) - coef(update(clean, eps = 0))) / errors, 0 * errors, 0.25)
    data <- ordinal_data(1000, 0.05, link)
    fit <- update(clean, data = data)
    expect_lt(mean(weights(fit)[data$moved]), 0.2)
    expect_gt(mean(weights(fit)[!data$moved]), 0.99)
    kept <- update(clean, data = data[!data$moved, ], eps = 0)
    expect_near((coef(fit) - coef(kept)) / errors, 0 * errors, 1.5)
    expect_gt(max(abs(coef(update(fit, eps = 0)) - coef(kept)) / errors), 5)
  }
})

test_that("units, origins, row order and the scale's direction change nothing", {
  data <- ordinal_data(500, 0.04)
  fit <- owl_ordinal(y ~ x + z, data)
  moved <- update(fit, data = transform(data, x = 1.7e9 + 1e3 * x, z = 1e-9 * z))
  expect_near(weights(moved), weights(fit), 1e-4)
  expect_equal(predict(moved, type = "probs"), fitted(fit), tolerance = 1e-3)
  expect_ratio(diag(vcov(moved))[1:2], diag(vcov(fit))[1:2] * c(1e-6, 1e18), 1e-3)
  expect_near(rev(weights(update(fit, data = data[500:1, ]))), weights(fit), 1e-4)
  reversed <- update(fit, data = transform(data, y = factor(y, rev(levels(y)))))
  expect_ratio(coef(reversed), -coef(fit)[c(1, 2, 6:3)], 1e-4)
  expect_identical(coef(update(fit, control = owl_control(threads = 2))), coef(fit))
  copies <- rep_len(1:2, 500)
  expect_equal(
    tidy(update(fit, eps = 0.05, weights = copies)),
    tidy(update(fit, eps = 0.05, data = data[rep(1:500, copies), ])),
    tolerance = 1e-4
  )
})

test_that("it has the bootstrap, paths, plots, tidiers, tests and simulation", {
  data <- ordinal_data(400, 0.03)
  fit <- owl_ordinal(y ~ x + z + kind, data)
  expect_full_service(fit)
  worst <- owl_outliers(fit)[1, ]
  expect_true(data$moved[worst$row])
  expect_identical(abs(as.integer(worst$observed) - as.integer(worst$fitted)), 4L)
  expect_equal(anova(update(fit, . ~ . - kind), fit)$Chisq[2], anova(fit)["kind", "Chisq"])
  merged <- anova(update(fit, . ~ x + z + I(kind == 1)), fit)
  contrast <- c(0, 0, 1, -1, 0, 0, 0, 0)
  variance <- c(contrast %*% vcov(fit) %*% contrast)
  expect_equal(merged$Chisq[2], sum(contrast * coef(fit))^2 / variance)
  draws <- simulate(fit, 200, seed = 1)
  expect_identical(levels(draws[[1]]), levels(data$y))
  expect_ratio(table(unlist(draws)) / 200, colSums(fitted(fit)), 0.03)
  saved <- unserialize(serialize(fit, NULL))
  expect_equal(augment(saved, newdata = data)$.fitted, augment(fit)$.fitted)
  expect_output(print(summary(fit)), "ordinal regression \\(logit link\\).*d\\|e")
})

test_that("emmeans and marginaleffects give what they give for polr()", {
  skip_if_not_installed("emmeans")
  local_marginaleffects()
  data <- ordinal_data()
  fit <- owl_ordinal(y ~ x + kind, data, 0)
  reference <- MASS::polr(y ~ x + kind, data, Hess = TRUE, control = list(reltol = 1e-14))
  asks <- list(
    latent = ~kind, linear.predictor = ~ kind | cut, cum.prob = ~ kind | cut,
    exc.prob = ~ kind | cut, prob = ~ y | kind, mean.class = ~kind
  )
  for (mode in names(asks)) {
    means <- function(model, ...) {
      table <- summary(emmeans::emmeans(model, asks[[mode]], mode = mode, ...))
      as.list(table)[c(attr(table, "estName"), "SE")]
    }
    expect_equal(means(fit, vcov. = vcov(reference)), means(reference), tolerance = 1e-4)
  }
  for (ask in c(marginaleffects::avg_slopes, marginaleffects::avg_predictions)) {
    table <- function(model) {
      as.data.frame(ask(model, vcov = vcov(reference)))[c("group", "estimate", "std.error")]
    }
    expect_equal(table(fit), table(reference), tolerance = 1e-3, ignore_attr = TRUE)
  }
})

test_that("aliased columns, rare categories and separation each say what they are", {
  data <- transform(ordinal_data(), twice = 2 * x + 1)
  fit <- owl_ordinal(y ~ x + twice + z, data)
  expect_equal(na.omit(coef(fit)), coef(update(fit, . ~ x + z)), ignore_attr = TRUE)
  rows <- data.frame(x = 1, twice = 3:4, z = 0)
  expect_owl_warning(classes <- predict(fit, rows), "unidentified")
  expect_identical(unname(is.na(classes)), c(FALSE, TRUE))
  rare <- data[data$y != "c" | seq_len(400) %in% which(data$y == "c")[1:2], ]
  expect_gt(min(weights(owl_ordinal(y ~ x + z, rare))[rare$y == "c"]), 0.99)
  data$top <- data$y == "e" & data$x > 1
  expect_owl_warning(fit <- owl_ordinal(y ~ x + top, data), "separation", "`top`")
  expect_identical(unname(is.na(diag(vcov(fit)))), 1:6 == 2)
  expect_owl_warning(owl_ordinal(cut(x, 3) ~ x, data), "separation", "`x`")
})

test_that("a category of one row inflates no error, and may be left out of a resample", {
  skip_if_not_installed("sandwich")
  data <- ordinal_data(100)
  data <- data[data$y != "c" | !duplicated(data$y), ]
  fit <- owl_ordinal(y ~ x, data, 0)
  expect_ratio(diag(vcov(fit, "HC3")), diag(vcov(fit, "HC0")), 0.15)
  expect_ratio(diag(sandwich::vcovJK(fit)), diag(vcov(fit, "HC3")), 0.15)
})

test_that("when an inner category loses all its weight, the rest is still the weighted fit", {
  data <- ordinal_data()
  data <- data[data$y != "c" | !duplicated(data$y), ]
  lone <- data$y == "c"
  data$x[lone] <- 12
  for (eps in c(0.02, 0.05)) {
    expect_owl_warning(fit <- owl_ordinal(y ~ x + z, data, eps), "lost_level", "\"c\"")
    others <- droplevels(data[!lone, ])
    kept <- weights(fit)[!lone]
    reference <- suppressWarnings(MASS::polr(y ~ x + z, others, kept, start = coef(fit)[-4]))
    expect_near(coef(fit)[-4], c(coef(reference), reference$zeta), 1e-3)
  }
})

test_that("a stray category of one row does not stop the default from finding the wrong rows", {
  for (seed in 1:4) {
    withr::local_seed(seed)
    x <- rnorm(500)
    y <- 2 * findInterval(2 * x + rlogis(500), c(-2, 0, 2))
    ranks <- rank(-abs(x))
    y[ranks <= 25] <- ifelse(x[ranks <= 25] > 0, 0, 6)
    without <- owl_ordinal(factor(y) ~ x)
    for (stray in c(-1, 1)) {
      with_stray <- factor(replace(y, which.min(x * (ranks > 50)), stray))
      fit <- suppressWarnings(owl_ordinal(with_stray ~ x), classes = "owl_warning_lost_level")
      expect_ratio(coef(fit)[["x"]], coef(without)[["x"]], 0.05)
      expect_lt(max(abs(coef(fit))), 1e6)
      expect_ratio(vcov(fit, "HC3")["x", "x"], vcov(without, "HC3")["x", "x"], 0.25)
    }
  }
})

test_that("a numeric eps leaves a narrow category its weight, and says when it empties an end", {
  withr::local_seed(1)
  x <- rnorm(30000)
  y <- factor(findInterval(2 * x + rlogis(30000), c(-1, 0, 0.002, 1)))
  fit <- owl_ordinal(y ~ x, eps = 0.05)
  expect_gt(mean(weights(fit)[y == "2"]), 0.5)
  expect_identical(coef(update(fit, control = owl_control(threads = 2))), coef(fit))
  skip_if_not_installed("ordinal")
  wine <- ordinal::wine
  expect_owl_warning(fit <- owl_ordinal(rating ~ temp + contact, wine, 0.15), "lost_level")
  expect_identical(names(which(is.na(diag(vcov(fit))))), c("1|2", "4|5"))
})

test_that("bad input gets an error that names its cause", {
  data <- ordinal_data(100)
  expect_owl_error(owl_ordinal(as.integer(y) ~ x, data), "data", "must be a factor.*ordered")
  expect_owl_error(owl_ordinal(y ~ x, data, subset = y == "a"), "data", "from 2 to 50")
  expect_owl_error(owl_ordinal(factor(z) ~ x, data), "size", "it has 100")
  expect_owl_error(owl_ordinal(y ~ x, data, weights = 1 * (y != "b")), "data", 'category "b"')
  expect_owl_error(owl_ordinal(y ~ 0 + x, data), "argument", "thresholds")
  expect_owl_error(owl_ordinal(y ~ x, data, link = "logistic"), "argument", "`link`")
  expect_owl_error(owl_ordinal(y ~ x, data, weights = o, weight_type = "precision"), "argument")
  expect_owl_error(owl_ordinal(y ~ x, owl_chunks(list(data), identity)), "argument", "in memory")
  expect_owl_error(owl_ordinal(y ~ x + (1 | id), data), "argument", "names groups")
  expect_owl_error(predict(owl_ordinal(y ~ x, data), se.fit = TRUE), "argument", "probs")
})

test_that("odds that are not proportional do not make a whole category look wrong", {
  skip_if_not_installed("AER")
  data("BankWages", package = "AER", envir = environment())
  fit <- owl_ordinal(job ~ education + minority, BankWages)
  # Logistic regressions at the two thresholds have slopes of 0.5 and 1.8.
  expect_near(coef(fit)[["education"]], 1.15, 0.65)
  expect_lt(fit$eps, 0.03)
})
