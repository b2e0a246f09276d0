test_that("modelsummary tabulates a fit beside lm()", {
  skip_if_not_installed("modelsummary")
  skip_if_not_installed("broom")
  fit <- owl_lm(dist ~ speed, cars, 0.04)
  table <- modelsummary::modelsummary(
    list(owl = fit, lm = lm(dist ~ speed, cars)),
    output = "data.frame"
  )
  shown <- c(sprintf("%.3f", coef(fit)[2]), sprintf("(%.3f)", sqrt(vcov(fit)[2, 2])))
  expect_identical(table$owl[table$term == "speed"], shown)
  expect_identical(table$owl[table$term == "Num.Obs."], "50")
  expect_identical(table$owl[table$term == "eps"], "0.04")
})

test_that("modelsummary shows the covariance that it is asked for", {
  for (package in c("modelsummary", "broom", "sandwich")) skip_if_not_installed(package)
  errors <- function(fit, vcov) {
    table <- modelsummary::modelsummary(fit, vcov = vcov, output = "data.frame")
    table[table$statistic == "std.error", ncol(table)]
  }
  fit <- owl_lm(weight ~ Time, ChickWeight, 0)
  reference <- lm(weight ~ Time, ChickWeight)
  for (given in list("HC0", 4 * vcov(fit), function(fit) sandwich::vcovCL(fit, ~Chick, "HC1"))) {
    expect_identical(errors(fit, given), errors(reference, given))
  }
  expect_identical(errors(fit, ~Chick)[2], "(0.530)")
  expect_owl_error(tidy(fit, vcov = diag(3)), "argument", "`vcov`")
})

test_that("geom_smooth() draws a GLM on the scale of the response", {
  skip_if_not_installed("ggplot2")
  curve <- function(method, se, ...) {
    layer <- ggplot2::geom_smooth(
      method = method, formula = y ~ x, se = se, n = 5, method.args = list(family = binomial, ...)
    )
    ggplot2::layer_data(ggplot2::ggplot(glm_data(), ggplot2::aes(x1, label)) + layer)
  }
  expect_equal(curve(owl_glm, FALSE, eps = 0)$y, curve(glm, FALSE)$y, tolerance = 1e-6)
  limits <- c("y", "ymin", "ymax")
  expect_equal(
    curve(owl_glm, TRUE, eps = 0)[limits], curve(glm, TRUE)[limits],
    tolerance = 0.02, floor = 0.5
  )
})

test_that("mice pools fits by Rubin's rules", {
  skip_if_not_installed("mice")
  completed <- mice::complete(mice::mice(airquality, m = 3, seed = 1, printFlag = FALSE), "all")
  fits <- lapply(completed, owl_lm, formula = Ozone ~ Temp)
  pooled <- mice::pool(fits)$pooled
  estimates <- sapply(fits, coef)
  within <- rowMeans(sapply(fits, function(fit) diag(vcov(fit))))
  expect_equal(pooled$estimate, unname(rowMeans(estimates)))
  expect_equal(pooled$t, unname(within + 4 / 3 * apply(estimates, 1, var)))
  expect_equal(pooled$dfcom, c(151, 151))
})

test_that("insight, parameters and performance describe a fit as they do lm() and glm()", {
  for (package in c("insight", "parameters", "performance", "sandwich")) {
    skip_if_not_installed(package)
  }
  for (pair in plain_pairs()) {
    for (name in c("find_statistic", "get_df", "n_obs", "get_parameters")) {
      get <- getExportedValue("insight", name)
      expect_equal(get(pair$owl), get(pair$plain), tolerance = 1e-6)
    }
    expect_null(insight::get_weights(pair$owl))
    expect_identical(insight::model_info(pair$owl), insight::model_info(pair$plain))
    columns <- c("Coefficient", "SE", "CI_low", "CI_high", "p")
    table <- function(fit, ...) as.data.frame(parameters::model_parameters(fit, ...))[columns]
    expect_equal(
      table(pair$owl), table(pair$plain, vcov = "HC3", ci_method = "wald"),
      tolerance = 1e-5, ignore_attr = TRUE
    )
  }
  linear <- plain_pairs()[[1]]
  expect_equal(performance::r2(linear$owl)[1:2], performance::r2(linear$plain)[1:2])
  expect_equal(performance::model_performance(linear$owl)$Sigma, sigma(linear$plain))
  expect_null(insight::get_weights(owl_lm(calls ~ year, MASS::phones)))
})

test_that("ggeffects gives intervals, under any covariance", {
  for (package in c("ggeffects", "sandwich")) skip_if_not_installed(package)
  for (pair in plain_pairs()) {
    limits <- function(fit, ...) {
      as.data.frame(ggeffects::ggpredict(fit, "kind", verbose = FALSE, ...))[2:5]
    }
    expect_equal(limits(pair$owl), limits(pair$plain, vcov = "HC3"), tolerance = 1e-5)
    expect_equal(limits(pair$owl, vcov = vcov(pair$plain)), limits(pair$plain), tolerance = 1e-5)
  }
})

test_that("parsnip has an engine for linear, logistic and Poisson regression", {
  skip_if_not_installed("parsnip")
  data <- transform(glm_data(), label = factor(label, 0:1, c("no", "yes")))
  both <- function(model, formula, engine) {
    engines <- list(parsnip::set_engine(model, "owl", eps = 0), parsnip::set_engine(model, engine))
    lapply(engines, parsnip::fit, formula, data)
  }
  linear <- both(parsnip::linear_reg(), level ~ x1, "lm")
  expect_equal(predict(linear[[1]], data), predict(linear[[2]], data))
  logistic <- both(parsnip::logistic_reg(), label ~ x1, "glm")
  for (type in c("class", "prob", "conf_int")) {
    results <- lapply(logistic, function(fit) as.data.frame(predict(fit, data, type)))
    tolerance <- if (type == "conf_int") 0.02 else 1e-6
    expect_equal(results[[1]], results[[2]], tolerance = tolerance, floor = 25 * tolerance)
  }
  counts <- parsnip::fit(parsnip::set_engine(parsnip::poisson_reg(), "owl"), count ~ x1, data)
  expect_equal(predict(counts, data)$.pred, unname(fitted(owl_glm(count ~ x1, poisson, data))))
})

test_that("a linear model's clustered errors through insight are those of lm()", {
  for (package in c("insight", "modelsummary", "sandwich")) skip_if_not_installed(package)
  local_marginaleffects()
  formula <- mpg ~ wt + hp + qsec + drat
  errors <- function(fit) {
    table <- modelsummary::modelsummary(fit, vcov = ~carb, output = "data.frame", fmt = 6)
    list(
      insight::get_varcov(fit, vcov = "CL", vcov_args = list(cluster = ~carb)),
      table[table$statistic == "std.error", ncol(table)],
      marginaleffects::avg_slopes(fit, vcov = ~carb)$std.error
    )
  }
  expect_equal(errors(owl_lm(formula, mtcars, 0)), errors(lm(formula, mtcars)), tolerance = 1e-3)
})

test_that("insight and parsnip give lm()'s and glm()'s tables of limits", {
  for (package in c("insight", "parsnip", "sandwich")) skip_if_not_installed(package)
  pair <- plain_pairs()[[1]]
  rows <- model.frame(pair$plain)[1:3, ]
  for (scale in c("expectation", "prediction")) {
    for (level in list(0.9, c(0.8, 0.95))) {
      table <- function(fit) {
        as.data.frame(insight::get_predicted(fit, rows, scale, ci = level, vcov = "HC1"))
      }
      expect_equal(table(pair$owl), table(pair$plain), ignore_attr = "row.names")
    }
  }
  data <- transform(glm_data(), label = factor(label))
  model <- parsnip::fit(parsnip::set_engine(parsnip::logistic_reg(), "owl"), label ~ x1, data)
  limits <- predict(model, data[1:3, ], "conf_int", level = 0.8, std_error = TRUE)
  expect_s3_class(limits, "tbl_df")
  expect_equal(limits$.std_error, unname(predict(model$fit, data[1:3, ], se.fit = TRUE)$se.fit))
  expected <- predict(model$fit, data[1:3, ], "response", interval = "confidence", level = 0.8)
  expect_equal(limits$.pred_upper_1, unname(expected[, "upr"]))
})

test_that("modelsummary shows absorbed effects as it does fixest's, and the rows distrusted", {
  for (package in c("broom", "fixest", "modelsummary")) skip_if_not_installed(package)
  i <- fixest::i
  data <- transform(panel_data(), treated = firm > 30, y = y + 9 * (1:300 %% 50 == 0))
  fit <- owl_lm(y ~ x + i(year, treated, ref = 2), data, absorb = ~ firm + year)
  peer <- fixest::feols(y ~ x + i(year, treated, ref = 2) | firm + year, data)
  expect_identical(names(coef(fit)), names(coef(peer)))
  expect_identical(colnames(model.matrix(fit)), names(coef(peer)))
  table <- modelsummary::modelsummary(list(owl = fit, fixest = peer), output = "data.frame")
  effects <- table[startsWith(table$term, "FE: "), ]
  expect_identical(effects$term, c("FE: firm", "FE: year"))
  expect_identical(effects$owl, effects$fixest)
  expect_identical(table$owl[table$term == "Distrusted"], "6")
})
