test_that("at eps = 0, coefficients and errors are fixest's", {
  skip_if_not_installed("fixest")
  data <- transform(panel_data()[-(2:5), ], x = replace(x, 9, NA), year = replace(year, 20, NA))
  for (effects in c("firm", "firm + year", "year + firm + sector^year")) {
    absorb <- as.formula(paste("~", effects))
    for (cluster in list(NULL, ~firm, ~ firm + year)) {
      for (response in c("y", "k")) {
        family <- if (response == "y") gaussian() else poisson()
        fit <- owl_glm(
          reformulate(c("x", "z"), response), family, data, 0,
          weights = w, offset = o, cluster = cluster, absorb = absorb, weight_type = "precision"
        )
        reference <- fixest::feglm(
          as.formula(paste(response, "~ x + z |", effects)), data, family,
          weights = ~w, offset = ~o, vcov = cluster %||% "hetero", notes = FALSE,
          glm.tol = 1e-12, fixef.tol = 1e-10, nthreads = 1
        )
        expect_near(coef(fit), coef(reference), 1e-6)
        expect_identical(nobs(fit), nobs(reference))
        # fixest counts redundant effects, which the third model has.
        if (nchar(effects) < 12) expect_near(vcov(fit) / vcov(reference), rep(1, 4), 1e-5)
      }
    }
  }
})

test_that("the within R-squared is that of the demeaned trusted rows", {
  data <- panel_data()
  within <- function(data) {
    left <- function(formula) deviance(lm(formula, data, weights = w, offset = o))
    1 - left(y ~ x + z + factor(firm) + factor(year)) / left(y ~ factor(firm) + factor(year))
  }
  fit <- owl_lm(
    y ~ x + z, data, 0,
    weights = w, offset = o, absorb = ~ firm + year, weight_type = "precision"
  )
  expect_equal(glance(fit)$within.r.squared, within(data), tolerance = 1e-6)
  expect_output(print(summary(fit)), paste("within:", signif(within(data), 4)))
  expect_identical(glance(update(fit, . ~ 1))$within.r.squared, 0)
  spoilt <- seq(1, 300, 25)
  data$y[spoilt] <- 1e6
  robust <- owl_lm(y ~ x + z, data, absorb = ~ firm + year)
  clean <- transform(data[-spoilt, ], w = 1, o = 0)
  expect_near(summary(robust)$within.r.squared, within(clean), 0.02)
})

test_that("and all else is that of lm() with dummies, also if the groups are not connected", {
  data <- transform(panel_data()[-(2:5), ], year = year + 10 * (firm > 30), kind = gl(3, 1, 296))
  fit <- owl_lm(y ~ 0 + x + kind, data, 0, absorb = ~ firm + year + sector)
  reference <- lm(y ~ x + kind + factor(firm) + factor(year), data)
  expect_equal(coef(fit), coef(reference)[2:4])
  expect_identical(df.residual(fit), df.residual(reference))
  expect_equal(sigma(fit), sigma(reference))
  expect_equal(fitted(fit), fitted(reference))
  expect_equal(predict(fit, data[c(200, 1, 7), ]), fitted(reference)[c(200, 1, 7)])
  effects <- fixef(fit)
  expect_identical(lengths(effects), c(firm = 60L, year = 12L, sector = 4L))
  expect_equal(unname(effects$year[c("1", "11")]), c(0, 0))
  single <- owl_lm(y ~ x, panel_data(), 0, absorb = ~firm)
  dummies <- lm(y ~ 0 + factor(firm) + x, panel_data())
  expect_equal(unname(fixef(single)$firm), unname(coef(dummies)[1:60]))
  expect_equal(cooks.distance(single) * single$rank, cooks.distance(dummies) * 61)
  expect_equal(glance(single)$adj.r.squared, summary(update(dummies, . ~ . + 1))$adj.r.squared)
})

test_that("one outlier in a group of three leaves the other two their weight", {
  data <- panel_data(80, 3)
  bad <- seq(2, 60, 6)
  data[bad, c("y", "k")] <- data[bad, c("y", "k")] + rep(c(12, 300), each = 10)
  fits <- list(
    owl_lm(y ~ x + z, data, absorb = ~ firm + year),
    owl_lm(y ~ x + z, data, 10 / 240, absorb = ~firm),
    owl_glm(k ~ x + z, poisson, data, absorb = ~ firm + year)
  )
  for (fit in fits) {
    expect_setequal(owl_outliers(fit, 0.5)$row, bad)
    expect_near(coef(fit), coef(update(fit, data = data[-bad, ], eps = 0)), 0.01)
  }
})

test_that("a pair that disagrees loses both weights, and idle rows keep theirs", {
  data <- panel_data()[-c(2:5, 8:10), ]
  data$y[1:2] <- data$y[1:2] + 15
  fit <- owl_lm(y ~ x + z, data, absorb = ~ firm + year)
  expect_setequal(owl_outliers(fit, 0.5)$row, 2:3)
  expect_identical(c(nobs(fit), weights(fit)[[1]], residuals(fit)[[1]]), c(292, 1, 0))
  expect_output(print(fit), "1 row left out: alone")
  zeros <- owl_glm(k * (firm != 5) ~ x, poisson, panel_data(), absorb = ~firm)
  expect_identical(fixef(zeros)$firm[["5"]], -Inf)
  expect_lt(predict(zeros, data.frame(x = 1, firm = 5), "response"), 1e-10)
})

test_that("bad leverage points and wild values are resisted, in any units and row order", {
  data <- panel_data()
  clean <- owl_lm(y ~ x + z, data, absorb = ~ firm + year)
  far <- seq_len(300) %% 15 == 0
  cases <- list(
    transform(data, x = x + 30 * far), transform(data, y = replace(y, 5, 1e300)),
    transform(data, x = replace(x, 5, 1e300))
  )
  for (spoilt in cases) expect_near(coef(update(clean, data = spoilt)), coef(clean), 0.03)
  fit <- update(clean, data = cases[[1]])
  for (unit in c(1e-9, 1e9)) {
    moved <- update(fit, data = transform(cases[[1]], y = unit * (y + firm), x = 1.7e9 + 1e3 * x))
    expect_near(weights(moved), weights(fit), 1e-3)
  }
  expect_near(rev(weights(update(fit, data = cases[[1]][300:1, ]))), weights(fit), 1e-3)
  expect_identical(coef(update(fit, control = owl_control(threads = 2))), coef(fit))
})

test_that("in total variation, the fit is the paper's estimator", {
  data <- transform(panel_data(12, 20), y = y + 9 * (seq_along(y) %% 20 == 0))
  fit <- owl_lm(y ~ x, data, 0.08, absorb = ~firm, distance = "tv")
  reference <- oracle_lm(model.matrix(~ x + factor(firm), data), data$y, 0.08, weights(fit))
  expect_near(coef(fit), reference$coef[2], 1e-6)
  expect_owl_error(vcov(fit), "unsupported", "owl_boot")
})

test_that("a factor of many levels gives the coefficients of lm() and glm(), under any contrasts", {
  data <- transform(panel_data(110, 4), firm = factor(firm), k = k + 1)
  formulas <- c(
    y ~ x + firm + factor(year), y ~ 0 + firm + x, I(y + 1e6) ~ x * sector - sector + C(firm, sum)
  )
  for (formula in formulas) {
    fit <- owl_lm(formula, data, 0, weights = w, offset = o, weight_type = "precision")
    expect_false(is.null(fit_block(fit)$spec$absorbed))
    expect_near(coef(fit), coef(lm(formula, data, weights = w, offset = o)), 1e-6)
  }
  formula <- k ~ x + firm
  expect_near(coef(owl_glm(formula, poisson, data, 0)), coef(glm(formula, poisson, data)), 1e-6)
  expect_owl_warning(owl_glm(k * (firm != 3) ~ x + firm, poisson, data), "separation", "firm")
})

test_that("and the robust fit of its dummies, or at a given radius a minimum of okl", {
  data <- transform(panel_data(110, 8), wrong = seq_along(y) %% 19 == 0)
  data <- transform(data, y = y + 9 * wrong, k = k + 1 + 200 * wrong)
  dummies <- model.matrix(~ factor(firm), data)[, -1]
  for (model in list(list(k ~ x + z, poisson), list(y ~ x + z, gaussian))) {
    fit <- owl_glm(update(model[[1]], . ~ . + factor(firm)), model[[2]], data)
    plain <- owl_glm(update(model[[1]], . ~ . + dummies), model[[2]], data)
    expect_near(weights(fit), weights(plain), 1e-3)
    expect_ratio(diag(vcov(fit)), diag(vcov(plain)), 0.01)
    boots <- lapply(list(fit, plain), function(own) withr::with_seed(1, owl_boot(own, 3)))
    expect_ratio(boots[[1]]$replicates[, 2:3], boots[[2]]$replicates[, 2:3], 1e-3)
  }
  fixed <- update(fit, eps = 0.06)
  expect_near(coef(fixed), oracle_lm(model.matrix(fixed), data$y, 0.06, weights(fixed))$coef, 1e-5)
})

test_that("frequencies, paths, the bootstrap, plots and tables work with absorb", {
  withr::local_seed(1)
  data <- transform(panel_data(), y = y + 9 * (seq_along(y) %% 19 == 0))
  fit <- owl_lm(y ~ x + z, data, absorb = ~ firm + year, cluster = ~firm)
  tabled <- update(fit, weights = w, weight_type = "frequency")
  expect_equal(tidy(tabled), tidy(update(fit, data = data[rep(1:300, data$w), ])), tolerance = 1e-5)
  # A standard deviation of 100 replicates has an error of 7%.
  expect_ratio(sqrt(diag(vcov(owl_boot(fit, 100))))[1:2], sqrt(diag(vcov(fit))), 0.2)
  path <- tidy(owl_path(fit, c(0, 0.1)), conf.int = TRUE)
  expect_equal(
    path$conf.low[1:2], c(confint(update(fit, eps = 0))[1], confint(update(fit, eps = 0.1))[1]),
    tolerance = 1e-3
  )
  expect_pictures(fit)
  expect_equal(anova(update(fit, . ~ x), fit)$F[2], tidy(fit)$statistic[2]^2)
  expect_identical(augment(fit, data)$.weight, unname(weights(fit)))
  skip_if_not_installed("modelsummary")
  table <- modelsummary::modelsummary(fit, output = "data.frame")
  expect_identical(table[table$term == "z", 4][2], sprintf("(%.3f)", sqrt(vcov(fit)[2, 2])))
})

test_that("what the effects absorb is named, and what cannot be done is refused", {
  data <- panel_data()
  expect_owl_warning(
    fit <- owl_lm(y ~ x + log(firm), data, absorb = ~firm), "absorbed", "log\\(firm\\)"
  )
  expect_identical(unname(is.na(coef(fit))), c(FALSE, TRUE))
  expect_owl_error(predict(fit, data.frame(x = 1, firm = 99)), "new_level", '"99"')
  expect_owl_error(predict(fit, data, se.fit = TRUE), "unsupported", "factor")
  expect_owl_error(owl_lm(y ~ x, data, absorb = "firm"), "argument", "one-sided formula")
  expect_owl_error(owl_lm(y ~ x, data, absorb = ~ firm[x]), "argument", "slopes")
  expect_owl_error(owl_lm(y ~ x, data, absorb = ~frim), "data", "nearest name is `firm`")
  expect_owl_error(owl_lm(y ~ x, data, absorb = ~z), "data", "leaves no rows")
  expect_owl_error(owl_glm(k > 1 ~ x, binomial, data, absorb = ~firm), "unsupported", "binomial")
  expect_owl_error(
    owl_lm(y ~ x, owl_chunks(list(data), identity), absorb = ~firm), "argument", "chunks"
  )
  expect_owl_warning(owl_lm(firm + x ~ x, data, absorb = ~firm), "collapse")
  expect_owl_warning(owl_glm(k * (z < 1) ~ I(z >= 1), poisson, data, absorb = ~firm), "separation")
  expect_length(coef(owl_glm(k ~ 1, poisson, data, absorb = ~firm)), 0)
})

test_that("two-way clusters are those of sandwich", {
  skip_if_not_installed("sandwich")
  data <- panel_data()
  fit <- owl_lm(y ~ x, data, 0, cluster = ~ firm + year)
  reference <- sandwich::vcovCL(lm(y ~ x, data), ~ firm + year, "HC1", cadjust = FALSE)
  expect_equal(vcov(fit), reference * 6 / 5)
  expect_identical(df.residual(fit), 5)
  expect_owl_error(owl_boot(fit), "unsupported", "one way")
})

test_that("with clusters the effects are counted as by fixest, but never beyond their rank", {
  skip_if_not_installed("fixest")
  data <- transform(panel_data(80, 6), year = 1:6, pair = (firm - 1) %/% 2)
  fit <- owl_lm(y ~ x, data, 0, absorb = ~ firm + pair^year, cluster = ~firm)
  reference <- fixest::feols(y ~ x | firm + pair^year, data, cluster = ~firm, nthreads = 1)
  expect_ratio(vcov(fit), vcov(reference), 1e-6)
  skip_if_not_installed("sandwich")
  dummies <- lm(y ~ x + factor(firm) + factor(pair):factor(year), data)
  expect_ratio(vcov(update(fit, cluster = NULL)), sandwich::vcovHC(dummies, "HC1")["x", "x"], 1e-6)
})

test_that("a factor of many levels has the fit of its dummies beside far rows and piles too", {
  data <- panel_data(110, 8)
  dummies <- model.matrix(~ factor(firm), data)[, -1]
  far <- transform(data, x = replace(x, c(3, 50, 400), 999))
  piled <- transform(data, y = exp(y / 2) * (seq_along(y) %% 3 > 0))
  for (own in list(far, piled)) {
    fit <- owl_lm(y ~ x + z + factor(firm), own)
    plain <- owl_lm(y ~ x + z + dummies, own)
    expect_near(weights(fit), weights(plain), 0.01)
    expect_ratio(coef(fit)[2:3], coef(plain)[2:3], 1e-3)
  }
  counts <- owl_glm(k + 1 ~ x + z + factor(firm), poisson, far)
  expect_ratio(coef(counts)[2:3], coef(update(counts, . ~ x + z + dummies))[2:3], 1e-3)
})
