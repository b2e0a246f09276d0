test_that("at eps = 0, effects, predictions and leverages are lme4's", {
  data <- transform(mixed_data(), `the rater` = as.character(rater), check.names = FALSE)
  names(data)[ncol(data)] <- "the rater"
  formula <- y ~ poly(x, 2) + kind + (scale(x) | g) + (1 | `the rater`)
  fit <- owl_lmer(formula, data, 0)
  reference <- tight_lmer(formula, data)
  expect_near(as.matrix(ranef(fit)$g), as.matrix(ranef(reference)$g), 1e-4)
  expect_near(as.data.frame(ranef(fit))$condsd, as.data.frame(ranef(reference))$condsd, 1e-4)
  expect_near(hatvalues(fit), hatvalues(reference), 1e-4)
  rows <- c(200, 3, 77)
  for (form in list(NULL, NA, ~0, ~ (1 | `the rater`))) {
    expected <- predict(reference, re.form = form)
    expect_equal(predict(fit, re.form = form), expected, tolerance = 1e-4)
    expect_equal(predict(fit, data[rows, ], re.form = form), expected[rows], tolerance = 1e-4)
  }
  simple <- y ~ x + kind + (x | g)
  expect_equal(
    coef(owl_lmer(simple, data, 0), level = "g"), coef(tight_lmer(simple, data))$g,
    tolerance = 1e-4
  )
})

test_that("new and missing groups are predicted as asked", {
  fit <- owl_lmer(y ~ x + (1 | kind / g), mixed_data())
  rows <- data.frame(x = 1, g = c(1, 1, 99, NA), kind = c("a", "b", "a", "a"))
  expect_owl_error(predict(fit, rows), "new_level", '"1:b", "99:a"')
  population <- unname(predict(fit, rows["x"], re.form = NA))
  own <- ranef(fit)$kind[c(1, 2, 1, 1), ] + c(ranef(fit)$`g:kind`["1:a", ], 0, 0, 0)
  expect_equal(unname(predict(fit, rows, allow.new.levels = TRUE)), population + own)
  expect_equal(
    predict(fit, data.frame(x = 0), NA, interval = "confidence")[, -1], confint(fit)[1, ],
    ignore_attr = TRUE
  )
  expect_owl_error(predict(fit, rows[1, ], se.fit = TRUE), "unsupported", "re.form = NA")
  expect_owl_error(predict(fit, re.form = ~ (x | g)), "argument", "`re.form`")
})

test_that("degrees of freedom are Satterthwaite's, as in lmerTest", {
  skip_if_not_installed("lmerTest")
  models <- list(
    list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, 1e-3),
    list(angle ~ recipe + temperature + (1 | recipe:replicate), lme4::cake, 1e-3),
    list(y ~ x + kind + (x | g) + (1 | rater), mixed_data()[-(1:20), ], 0.05)
  )
  for (model in models) {
    fit <- owl_lmer(model[[1]], model[[2]], 0)
    reference <- lmerTest::lmer(model[[1]], model[[2]])
    expect_near(
      coef(summary(fit))[, "df"] / coef(summary(reference))[, "df"], 1 + 0 * coef(fit), model[[3]]
    )
    columns <- as.matrix(anova(reference, type = 2)[c("NumDF", "DenDF", "F value")])
    expect_near(as.matrix(anova(fit)[1:3]) / columns, 1 + 0 * columns, model[[3]])
  }
  expect_equal(anova(update(fit, . ~ . - kind), fit)$F[2], anova(fit)["kind", "F"])
  expect_equal(drop1(fit)$DenDF, anova(fit)$DenDF)
  expect_owl_error(anova(update(fit, . ~ x + (1 | g)), fit), "not_nested", "random effects")
})

test_that("emmeans and the tidiers agree with summary()", {
  fit <- owl_lmer(y ~ x + kind + (x | g), spoilt_data())
  table <- tidy(fit, conf.int = TRUE)
  expect_identical(
    table$term[4:7], c("sd__(Intercept)", "sd__x", "cor__(Intercept).x", "sd__Observation")
  )
  expect_equal(as.matrix(table[1:3, c("conf.low", "conf.high")]), confint(fit), ignore_attr = TRUE)
  expect_identical(tidy(fit, "ran_vals")$weight[7], unname(weights(fit, level = "g")[7]))
  expect_identical(glance(fit)$nobs, 240L)
  expect_identical(augment(fit)$.weight, unname(weights(fit)))
  expect_equal(augment(fit, newdata = spoilt_data())$.fitted, unname(fitted(fit)))
  skip_if_not_installed("emmeans")
  contrast <- as.data.frame(pairs(emmeans::emmeans(fit, ~kind), reverse = TRUE))
  expect_equal(unlist(contrast[2:6]), coef(summary(fit))["kindb", ], ignore_attr = TRUE)
})

test_that("simulated responses have the fitted covariance", {
  fit <- owl_lmer(y ~ x + (x | g), mixed_data())
  draws <- t(simulate(fit, 3000, seed = 1)[1:7, ])
  z <- cbind(1, mixed_data()$x[1:7])
  expected <- z %*% VarCorr(fit)$g %*% t(z) * outer(
    1:7 <= 6, 1:7 <= 6, "=="
  ) + diag(sigma(fit)^2, 7)
  expect_near(cov(draws), expected, 0.2)
  means <- rowMeans(simulate(fit, 500, 1, re.form = NULL))
  expect_near(means, fitted(fit), 4 * sigma(fit) / sqrt(500))
})

test_that("the bootstrap draws whole groups, nested or crossed", {
  withr::local_seed(1)
  fit <- owl_lmer(y ~ x + (x | g), spoilt_data())
  boot <- owl_boot(fit, 100)
  expect_identical(boot$clusters, 40L)
  expect_named(
    coef(boot), c("(Intercept)", "x", "sd_(Intercept)|g", "sd_x|g", "cor_x.(Intercept)|g", "sigma")
  )
  expect_ratio(sqrt(diag(vcov(boot)))[1:2], sqrt(diag(vcov(fit))), 0.2)
  crossed <- update(fit, . ~ . + (1 | rater) + (1 | g:I(x > 0)))
  expect_identical(owl_boot(crossed, 5)$clusters, 45L)
  expect_identical(owl_boot(crossed, 5, cluster = ~g)$clusters, 40L)
  expect_owl_error(owl_boot(crossed, cluster = ~kind), "argument", "~ rater")
})

test_that("the plot of the effects marks the distrusted group", {
  withr::local_pdf(NULL)
  fit <- owl_lmer(y ~ x + (x | g) + (1 | rater), spoilt_data())
  layers <- lapply(plot(fit)$layers, `[[`, "data")
  expect_identical(layers[[3]]$label, c("7", "7"))
  expect_setequal(layers[[2]]$y[layers[[2]]$group == "Distrusted"], unlist(ranef(fit)$g["7", ]))
  expect_pictures(fit)
  skip_if_not_installed("ggplot2")
  built <- ggplot2::ggplot_build(ggplot2::autoplot(fit))
  expect_equal(sort(built$data[[2]]$y), sort(layers[[2]]$y))
})

test_that("what does not apply to a mixed model is refused", {
  fit <- owl_lmer(y ~ x + (1 | g), mixed_data())
  expect_owl_error(AIC(fit), "unsupported")
  expect_owl_error(confint(fit, method = "boot"), "unsupported", "owl_boot")
  expect_owl_error(owl_outliers(fit, level = "school"), "argument", '"g"')
  expect_owl_error(owl_outliers(owl_lm(y ~ x, mixed_data()), level = "g"), "argument", "mixed")
})

test_that("a fit made in a function is small, and works when read back", {
  make <- function() {
    ballast <- rnorm(1e6)
    owl_lmer(y ~ x + (x | g), mixed_data())
  }
  bytes <- serialize(make(), NULL)
  expect_lt(length(bytes), 2e5)
  fit <- unserialize(bytes)
  expect_equal(predict(fit, mixed_data()), fitted(fit))
})

test_that("lme4's arguments give what they give there", {
  skip_if_not_installed("lme4")
  data <- transform(lme4::sleepstudy, twice = 2 * Days)
  formula <- Reaction ~ Days + twice + (Days | Subject)
  new <- data[1:2, ]
  new$Subject[1] <- NA
  results <- function(fit) {
    list(
      deparse(formula(fit, random.only = TRUE)), names(model.frame(fit, fixed.only = TRUE)),
      is.na(fixef(fit, add.dropped = TRUE)), predict(fit, new, allow.new.levels = TRUE),
      predict(fit, re.form = ~ (1 + Days | Subject))
    )
  }
  reference <- suppressMessages(lme4::lmer(formula, data))
  expect_equal(results(owl_lmer(formula, data, 0)), results(reference), tolerance = 1e-4)
})

test_that("random terms have lme4's order, and its contrasts", {
  skip_if_not_installed("lme4")
  withr::local_seed(1)
  d <- expand.grid(r = 1:4, f = factor(1:3), b = factor(1:3), a = factor(1:10))
  d$x <- rnorm(360)
  d$y <- with(d, x * rnorm(10)[a] + 3 * rnorm(10)[a] + rnorm(3)[b] + rnorm(30)[a:f] + rnorm(360))
  sds <- function(fit) unlist(lapply(VarCorr(fit), attr, "stddev"))
  for (formula in c(y ~ f + (1 | b) + (x || a), y ~ f + (x || a) + (1 | b), y ~ f + (f | a))) {
    contrasts <- list(f = "contr.sum")
    reference <- suppressMessages(lme4::lmer(formula, d, contrasts = contrasts))
    fit <- owl_lmer(formula, d, 0, contrasts = contrasts)
    expect_equal(sds(fit), sds(reference), tolerance = 1e-3)
  }
})
