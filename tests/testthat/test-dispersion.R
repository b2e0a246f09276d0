normal_loglik <- function(d, prior = 1) {
  function(at) {
    sds <- exp(model.matrix(~g, d) %*% at[3:5]) / sqrt(prior)
    c(dnorm(d$level, at[1] + at[2] * d$x, sds, log = TRUE))
  }
}

test_that("at eps 0 a normal dispformula gives gls()'s maximum-likelihood fit", {
  fit <- owl_lm(weight ~ Time + Diet, ChickWeight, 0, dispformula = ~Time)
  peer <- nlme::gls(
    weight ~ Time + Diet, ChickWeight, weights = nlme::varExp(form = ~Time), method = "ML"
  )
  expected <- c(coef(peer), log(peer$sigma), coef(peer$modelStruct$varStruct))
  expect_ratio(coef(fit), expected, 1e-5)
  expect_identical(names(coef(fit))[6:7], c("disp~(Intercept)", "disp~Time"))
  expect_ratio(predict(fit, type = "disp"), attr(residuals(peer), "std"), 1e-5)
  expect_near(residuals(fit, "pearson") / sigma(fit), residuals(peer, "pearson"), 1e-4)
})

test_that("each family maximises its likelihood, and has that sandwich", {
  d <- distributional_data()
  expect_likelihood(owl_lm(level ~ x, d, 0, dispformula = ~g), normal_loglik(d))
  weighted <- owl_lm(level ~ x, d, 0, weights = w, weight_type = "precision", dispformula = ~g)
  expect_likelihood(weighted, normal_loglik(d, d$w))
  for (link in c("log", "inverse")) {
    fit <- owl_glm(size ~ x, Gamma(link), d, 0, dispformula = ~z)
    expect_likelihood(fit, function(at) {
      shapes <- exp(at[3] + at[4] * d$z)
      dgamma(d$size, shapes, shapes / Gamma(link)$linkinv(at[1] + at[2] * d$x), log = TRUE)
    })
  }
  fit <- owl_glm(count ~ x + offset(o), "negbin", d, 0, dispformula = ~z)
  expect_likelihood(fit, function(at) {
    dnbinom(d$count, exp(at[3] + at[4] * d$z), mu = exp(at[1] + at[2] * d$x + d$o), log = TRUE)
  })
})

test_that("a numeric eps is exact, and takes no weight from a group for being wide", {
  d <- distributional_data(900)
  fit <- owl_lm(level ~ x, d, 0.05, dispformula = ~g)
  expect_weighted_optimum(fit, normal_loglik(d), function(at) -c(model.matrix(~g, d) %*% at[3:5]))
  expect_near(tapply(pmax(1 - weights(fit), 0), d$g, mean), rep(0.05, 3), 0.025)
  # The reported scales allow for the trimming, and those that were fitted do not.
  ordinary <- update(fit, eps = 0)
  expect_ratio(predict(fit, d[1:3, ], "disp"), predict(ordinary, d[1:3, ], "disp"), 0.07)
  expect_lt(fit$theta[3], coef(fit)[[3]] - 0.1)
})

test_that("the default is the ordinary fit on clean data, and resists errors", {
  clean <- distributional_data()
  expect_equal(
    coef(owl_lm(level ~ x, clean, dispformula = ~g)),
    coef(owl_lm(level ~ x, clean, 0, dispformula = ~g)),
    tolerance = 1e-6
  )
  d <- distributional_data(share = 0.05)
  fit <- expect_resistant(quote(owl_lm(level ~ x, rows, dispformula = ~g)), d)
  expect_s3_class(fit, "owl_lm")
  expect_shared_methods(fit, d[20:22, ])
  gamma <- expect_resistant(quote(owl_glm(size ~ x, Gamma("log"), rows, dispformula = ~z)), d)
  expect_shared_methods(gamma, d[20:22, ])
  expect_resistant(quote(owl_glm(count ~ x, "negbin", rows, dispformula = ~z)), d)
})

test_that("an error is judged by its own group's scale", {
  d <- distributional_data()
  tight <- which(d$g == "c")[1:5]
  d$level[tight] <- 10 + d$x[tight] + 3
  expect_lt(max(weights(owl_lm(level ~ x, d, dispformula = ~g))[tight]), 0.01)
})

test_that("a group a hundred times as wide keeps its rows and its own resistant slope", {
  d <- distributional_data()
  wide <- d$g == "b"
  d$level[wide] <- withr::with_seed(2, 50 * d$x[wide] + rnorm(100, sd = 100))
  bad <- which(wide & d$x > 3)[1:8]
  d$level[bad] <- -2000
  fit <- owl_lm(level ~ x * g, d, dispformula = ~g)
  expect_identical(which(unname(weights(fit)) < 0.5), bad)
})

test_that("the trimming of clean rows does not shrink the scale", {
  withr::local_seed(1)
  d <- data.frame(g = gl(2, 1, 40000), y = rnorm(40000))
  clean <- owl_lm(y ~ 1, d[-(1:4000), ], 0, dispformula = ~g)
  d$y[1:4000] <- c(-6, -6, 6, 6) + d$y[1:4000] / 10
  fit <- owl_lm(y ~ 1, d, dispformula = ~g)
  expect_lt(fit$theta[2], coef(clean)[[2]] - 0.012)
  expect_near(coef(fit)[2], coef(clean)[2], 0.004)
})

test_that("a far value of the dispersion's predictor loses its weight", {
  d <- distributional_data()
  d$level <- withr::with_seed(2, d$x + exp(0.5 * d$z) * rnorm(300))
  clean <- owl_lm(level ~ x, d[-(1:2), ], dispformula = ~z)
  for (typed in c(999, -999)) {
    fit <- owl_lm(level ~ x, replace(d, "z", list(replace(d$z, 1:2, typed))), dispformula = ~z)
    expect_near(coef(fit), coef(clean), 0.01)
  }
})

test_that("units, origins and frequencies change nothing", {
  d <- distributional_data(share = 0.05)
  for (eps in list("auto", 0.08)) {
    fit <- owl_lm(level ~ x, d, eps, dispformula = ~ g + z)
    for (unit in c(1e-9, 1e9)) {
      moved <- transform(d, level = level * unit, z = 1.7e9 + 1000 * z)
      other <- owl_lm(level ~ x, moved, eps, dispformula = ~ g + z)
      expect_near(weights(other), weights(fit), 1e-5)
      expect_ratio(predict(other, type = "disp") / unit, predict(fit, type = "disp"), 1e-5)
    }
    table <- owl_lm(level ~ x, d, eps, weights = w, weight_type = "frequency", dispformula = ~g)
    full <- owl_lm(level ~ x, d[rep(1:300, d$w), ], eps, dispformula = ~g)
    expect_ratio(coef(table), coef(full), 1e-5)
    expect_ratio(diag(vcov(table, type = "HC0")), diag(vcov(full, type = "HC0")), 1e-4)
  }
  d$level[1] <- 1e300
  expect_identical(unname(weights(owl_lm(level ~ x, d, dispformula = ~g))[1]), 0)
})

test_that("all formulas share one frame", {
  d <- distributional_data()
  d$z[5] <- NA
  d$twice <- 2 * d$z
  d$w[7] <- 0
  fit <- owl_lm(
    level ~ poly(x, 2), d, weights = w, weight_type = "precision", subset = id > 0,
    na.action = na.exclude, dispformula = ~ scale(z) + twice
  )
  expect_identical(nobs(fit), 298L)
  expect_identical(which(is.na(unname(residuals(fit)))), 5L)
  expect_identical(names(which(is.na(coef(fit)))), "disp~twice")
  expect_equal(predict(fit, d[4:7, ], type = "disp"), predict(fit, type = "disp")[4:7])
  expect_identical(colnames(model.matrix(fit)), names(coef(fit))[1:3])
  expect_identical(names(predict(fit, d[4:7, "x", drop = FALSE])), as.character(4:7))
  expect_identical(names(predict(fit, d[4:7, ], "disp", na.action = na.omit)), c("4", "6", "7"))
  expect_owl_warning(predict(fit, data.frame(z = 1, twice = 0), "disp"), "unidentified")
  expect_equal(
    coef(owl_lm(level ~ x + g, d, 0, dispformula = ~.)),
    coef(owl_lm(level ~ x + g, d, 0, dispformula = ~ x + g))
  )
  expect_identical(coef(owl_lm(level ~ x, d, dispformula = ~1)), coef(owl_lm(level ~ x, d)))
})

test_that("prediction intervals have each row's own width", {
  d <- distributional_data()
  fit <- owl_lm(level ~ x, d, dispformula = ~g)
  limits <- predict(fit, d[1:3, ], interval = "prediction", se.fit = TRUE)
  sds <- sqrt(predict(fit, d[1:3, ], "disp")^2 + limits$se.fit^2)
  expect_ratio(limits$fit[, "upr"] - limits$fit[, "fit"], qt(0.975, limits$df) * sds, 1e-8)
  draws <- as.matrix(simulate(fit, 2000, seed = 1)[1:3, ])
  expect_ratio(apply(draws, 1, sd), predict(fit, d[1:3, ], "disp"), 0.06)
})

test_that("the terms of the dispersion are tested", {
  d <- distributional_data()
  fit <- owl_lm(level ~ x, d, dispformula = ~g)
  table <- anova(fit)
  expect_identical(row.names(table), c("x", "disp~g"))
  own <- c("disp~gb", "disp~gc")
  expect_equal(table$F[2], sum(coef(fit)[own] * solve(vcov(fit)[own, own], coef(fit)[own])) / 2)
  expect_equal(anova(owl_lm(level ~ x, d), fit)$F[2], table$F[2])
  expect_equal(anova(update(fit, . ~ 1), fit)$F[2], table$F[1])
  expect_owl_error(anova(update(fit, dispformula = ~z), fit), "not_nested")
})

test_that("a dispersion that collapses is refused, with its group", {
  d <- distributional_data()
  d$g <- factor(replace(as.character(d$g), 1, "alone"))
  for (eps in list(0, "auto")) {
    expect_owl_error(owl_lm(level ~ g, d, eps, dispformula = ~g), "collapse", "`g` is \"alone\"")
  }
  expect_owl_error(owl_lm(I(2 * x) ~ x, d, dispformula = ~z), "collapse", "all rows")
})

test_that("small groups do not collapse under the default", {
  for (seed in 1:10) {
    d <- withr::with_seed(seed, data.frame(g = gl(8, 4), y = rnorm(32)))
    fit <- suppressWarnings(owl_lm(y ~ g, d, dispformula = ~g))
    expect_lt(fit$eps, 0.1)
  }
})

test_that("a dispformula that cannot be used is refused", {
  d <- distributional_data()
  expect_owl_error(owl_lm(level ~ x, d, dispformula = level ~ g), "argument", "without a response")
  expect_owl_error(owl_lm(level ~ x, d, dispformula = ~ (1 | id)), "argument", "groups")
  expect_owl_error(owl_lm(level ~ x, d, dispformula = ~ offset(o)), "argument", "offset")
  expect_owl_error(owl_lm(level ~ x, d, dispformula = ~0), "argument", "a term")
  expect_owl_error(owl_lm(level ~ x, d, dispformula = ~gg), "data", "nearest name is `g`")
  expect_owl_error(owl_lm(level ~ x, d, absorb = ~id, dispformula = ~g), "unsupported", "absorb")
  chunks <- owl_chunks(split(d, d$g), identity)
  expect_owl_error(owl_lm(level ~ x, chunks, dispformula = ~z), "unsupported", "chunks")
  expect_owl_error(owl_glm(count ~ x, poisson, d, dispformula = ~g), "unsupported", "negbin")
  expect_owl_error(owl_lm(level ~ x, d[1:5, ], dispformula = ~g), "data", "more rows")
  d$z[3] <- Inf
  expect_owl_error(owl_lm(level ~ x, d, dispformula = ~z), "data", "`z` must be finite")
})

test_that("emmeans and marginaleffects see the dispersion", {
  skip_if_not_installed("emmeans")
  local_marginaleffects()
  d <- distributional_data(share = 0.05)
  fit <- owl_lm(level ~ x, d, dispformula = ~g)
  expected <- predict(fit, d[1:3, ], "disp", se.fit = TRUE)
  means <- summary(emmeans::emmeans(fit, ~g, component = "disp"), type = "response")
  expect_ratio(c(means$response, means$SE), c(expected$fit, expected$se.fit), 1e-8)
  found <- marginaleffects::predictions(fit, d[1:3, ], type = "disp")
  expect_ratio(c(found$estimate, found$std.error), c(expected$fit, expected$se.fit), 1e-4)
  means <- summary(emmeans::emmeans(fit, ~x, at = list(x = 2)))
  expect_ratio(means$SE, predict(fit, data.frame(x = 2), se.fit = TRUE)$se.fit, 1e-8)
})

test_that("a mixed model's dispformula gives lme()'s fit at eps 0", {
  tight <- nlme::lmeControl(tolerance = 1e-12, msTol = 1e-14)
  for (method in c("REML", "ML")) {
    peer <- nlme::lme(
      distance ~ age + Sex, nlme::Orthodont, ~ 1 | Subject,
      weights = nlme::varIdent(form = ~ 1 | Sex), method = method, control = tight
    )
    fit <- owl_lmer(
      distance ~ age + Sex + (1 | Subject), nlme::Orthodont, 0,
      REML = method == "REML", dispformula = ~Sex
    )
    expect_ratio(coef(fit), nlme::fixef(peer), 1e-5)
    expect_ratio(diag(vcov(fit)), diag(vcov(peer)), 1e-5)
    sds <- residuals(peer) / residuals(peer, type = "pearson")
    expect_ratio(predict(fit, type = "disp"), sds, 1e-5)
    expect_ratio(VarCorr(fit)$Subject, nlme::getVarCov(peer), 1e-4)
    limits <- nlme::intervals(peer)$varStruct
    error <- log(limits[, "upper"] / limits[, "est."]) / qnorm(0.975)
    expect_ratio(summary(fit)$dispersion_table[2, "Std. Error"], error, 0.06)
  }
})

test_that("pairs with a variance for each member converge quickly", {
  withr::local_seed(1)
  d <- data.frame(id = rep(1:100, each = 2), visit = factor(1:2))
  d$y <- rnorm(100, sd = 2)[d$id] + rnorm(200) * 1:2
  fit <- owl_lmer(y ~ visit + (1 | id), d, 0, dispformula = ~ 0 + visit)
  peer <- nlme::lme(y ~ visit, d, ~ 1 | id, weights = nlme::varIdent(form = ~ 1 | visit))
  sds <- peer$sigma * c(1, coef(peer$modelStruct$varStruct, FALSE))
  expect_ratio(exp(summary(fit)$dispersion_table[, 1]), sds, 1e-4)
  expect_lt(fit$iterations, 40)
})

test_that("with a variance and a mean for each arm, the degrees of freedom are Welch's", {
  withr::local_seed(1)
  d <- data.frame(arm = gl(2, 1, 240), id = rep(1:40, each = 6))
  d$y <- rnorm(40)[d$id] + rnorm(240) * c(1, 10)
  fit <- owl_lmer(y ~ arm + (1 | id), d, 0, dispformula = ~arm)
  expect_ratio(summary(fit)$df[2], t.test(y ~ arm, d)$parameter, 0.1)
})

test_that("a mixed model with a dispformula resists errors, and has its methods", {
  d <- distributional_data(share = 0.05)
  d$level <- d$level + withr::with_seed(2, rnorm(60))[d$id]
  d[1:15, "id"] <- 4 * (1:15)
  fit <- expect_resistant(quote(owl_lmer(level ~ x + (1 | id), rows, dispformula = ~g)), d)
  expect_ratio(predict(fit, d[1:3, ], type = "disp"), c(1, 3, 0.5), 0.3)
  expect_ratio(diag(vcov(fit)), diag(vcov(fit, type = "model")), 0.5)
  expect_identical(tail(tidy(fit)$term, 2), c("disp~gb", "disp~gc"))
  boot <- withr::with_seed(1, owl_boot(fit, 60))
  table <- summary(fit)$dispersion_table
  expect_ratio(sqrt(diag(vcov(boot)))[rownames(table)], table[, 2], 0.5)
  limits <- predict(fit, d[1:3, ], re.form = NA, interval = "prediction")
  expect_identical(order(limits[, "upr"] - limits[, "lwr"]), c(3L, 1L, 2L))
  expect_output(print(summary(fit)), "disp~gb")
  expect_owl_error(owl_lmer(level ~ x + (1 | id), d, dispformula = ~ 0 + z), "argument")
  d$level[d$g == "c"] <- 0
  expect_owl_error(
    owl_lmer(level ~ g + (0 + as.numeric(g != "c") | id), d, dispformula = ~g), "collapse", "\"c\""
  )
})

test_that("a mixed model's step stays valid while the weights of gross errors move", {
  withr::local_seed(144)
  d <- data.frame(x = rnorm(500), z = rnorm(500), arm = rbinom(500, 1, 0.5), dose = runif(500))
  d$id <- rep(1:100, each = 5)
  d$y <- 20 + d$x + d$arm + rnorm(100)[d$id] + 3^d$arm * rnorm(500)
  d$y <- d$y * ifelse(sample(500) <= 25, 10, 1)
  fit <- owl_lmer(y ~ x + arm + (1 | id), d, dispformula = ~arm)
  expect_near(coef(fit), c(20, 1, 1), 0.6)
})
