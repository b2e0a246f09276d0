diagnostic_cases <- function() {
  data <- glm_data(80)
  data$x2[9] <- NA
  data$some <- replace(data$w, 1:3, 0)
  data$kind <- factor(c("rare", rep(c("a", "b"), 40))[1:80])
  calls <- expression(
    lm(size ~ x1 + x2 + I(2 * x1), data, weights = w, na.action = na.exclude),
    lm(size ~ 0 + x1, data, weights = some), lm(size ~ x1 + kind, data), lm(size ~ 1, data),
    glm(count ~ x1 + x2, poisson, data, offset = o),
    glm(factor(label) ~ x1, binomial("probit"), data),
    glm(cbind(count, w) ~ x1, binomial, data), glm(size ~ x1, Gamma("log"), data, weights = w)
  )
  lapply(calls, function(call) {
    own <- replace(call, 1, list(as.name(paste0("owl_", call[[1]]))))
    own$eps <- 0
    if (call[[1]] == "glm") call$epsilon <- 1e-14
    list(own = eval(own), reference = eval(call))
  })
}

test_that("at eps = 0 the measures of influence are those of lm() and glm()", {
  for (case in diagnostic_cases()) {
    for (measure in c(hatvalues, rstandard, cooks.distance)) {
      expect_equal(unname(measure(case$own)), unname(measure(case$reference)), tolerance = 1e-6)
      expect_named(measure(case$own), names(hatvalues(case$reference)))
    }
  }
})

test_that("a row's influence is the one that it would have at full weight", {
  data <- regression_data(60, shift = 4)
  data$x1[60] <- 15
  for (eps in list("auto", 0.15)) {
    fit <- owl_lm(y ~ ., data, eps)
    w <- weights(fit) / fit$step$level
    for (i in c(1:6, 30, 60)) {
      full <- lm(y ~ ., data, weights = replace(pmax(w, 1e-300), i, 1))
      expect_equal(hatvalues(fit)[i], hatvalues(full)[i])
      expected <- rstandard(full)[i] * sigma(full) / sigma(fit)
      expect_equal(rstandard(fit)[i], expected, tolerance = 1e-6)
    }
    expect_identical(which.max(cooks.distance(fit)), c(`60` = 60L))
  }
})

test_that("R-squared is lm()'s at eps = 0, and that of the clean rows otherwise", {
  shares <- c("r.squared", "adj.r.squared")
  for (case in diagnostic_cases()[1:4]) {
    expect_equal(summary(case$own)[shares], summary(case$reference)[shares])
    expect_equal(as.list(glance(case$own)[shares]), summary(case$reference)[shares])
  }
  data <- transform(regression_data(2000, p = 1, shift = 30), y = y + 1e9)
  clean <- summary(lm(y ~ ., data[-(1:200), ]))$r.squared
  for (eps in list("auto", 0.1, 0.25)) {
    expect_near(summary(owl_lm(y ~ ., data, eps))$r.squared, clean, 0.03)
  }
  expect_equal(
    summary(owl_lm(y ~ x1 + offset(x1^2), data, 0))$r.squared,
    summary(lm(I(y - x1^2) ~ x1, data))$r.squared,
    tolerance = 1e-6
  )
})

test_that("simulate() gives the draws of lm() and glm(), and follows the other families", {
  cases <- diagnostic_cases()
  for (case in cases[3:7]) {
    expect_equal(
      simulate(case$own, 2, seed = 1), simulate(case$reference, 2, seed = 1),
      ignore_attr = "dimnames"
    )
  }
  expect_identical(which(is.na(simulate(cases[[1]]$own)$sim_1)), 9L)
  expect_identical(which(is.na(simulate(cases[[2]]$own)$sim_1)), 1:3)
  counts <- owl_glm(y ~ x1, "negbin", negbin_data(share = 0.05))
  for (fit in list(counts, cases[[1]]$own, cases[[8]]$own)) {
    prior <- weights(fit, "prior") %||% 1
    variances <- sigma(fit)^2 * family(fit)$variance(fitted(fit)) / prior
    z <- as.matrix(simulate(fit, 300, seed = 1) - fitted(fit)) / sqrt(variances)
    expect_near(c(mean(z, na.rm = TRUE), sd(z, na.rm = TRUE)), 0:1, 0.03)
  }
  expect_owl_error(simulate(update(counts, family = quasipoisson)), "unsupported", "negbin")
})

test_that("anova() of one fit gives type II tests, whatever the reference levels", {
  skip_if_not_installed("car")
  data <- transform(glm_data(), g = factor(w), h = gl(2, 1, 300))
  fit <- owl_lm(size ~ g * h * x1 + x2, data, 0.05)
  plain <- lm(size ~ g * h * x1 + x2, data)
  own <- anova(update(fit, eps = 0), vcov = vcov(plain))
  expect_equal(own$F, car::Anova(plain)$F[1:8])
  moved <- transform(data, g = relevel(g, "3"), h = relevel(h, "2"), x1 = x1 + 50)
  expect_equal(anova(update(fit, data = moved)), anova(fit), tolerance = 1e-5)
})

test_that("drop1() tests the terms that may be dropped", {
  fit <- owl_glm(count ~ factor(w) * x1 + x2, poisson, glm_data())
  expect_equal(as.matrix(drop1(fit)), as.matrix(anova(fit)[c("x2", "factor(w):x1"), ]))
  expect_equal(drop1(fit, ~x1)$Chisq, coef(summary(fit))["x1", "z value"]^2)
  expect_identical(nrow(drop1(update(fit, . ~ 1))), 0L)
  expect_owl_error(drop1(fit, "x3"), "argument", "`scope`")
  expect_owl_error(step(fit, trace = 0), "unsupported", "AIC")
})

test_that("the diagnostic plots show the measures of influence", {
  withr::local_pdf(NULL)
  reference <- lm(dist ~ speed, cars)
  points <- function(which) {
    data <- plot(owl_lm(dist ~ speed, cars, 0), which)$layers[[1]]$data
    list(sort(data$x), sort(data$y))
  }
  sorted <- function(...) lapply(list(...), function(values) sort(unname(values)))
  expect_equal(points("qq"), do.call(sorted, unname(qqnorm(rstandard(reference), plot.it = FALSE))))
  expect_equal(points("scale"), sorted(fitted(reference), sqrt(abs(rstandard(reference)))))
  expect_equal(points("leverage"), sorted(hatvalues(reference), rstandard(reference)))
  expect_identical(points(NULL), points("residuals"))
})

test_that("a thinned plot says so, and draws a point near every row", {
  withr::local_pdf(NULL)
  fit <- owl_lm(y ~ ., regression_data(30000, share = 0.1, shift = 3), 0.1)
  picture <- plot(fit, "residuals")
  expect_match(picture$main, "(thinned)", fixed = TRUE)
  shown <- picture$layers[[1]]$data
  rows <- cbind(fitted(fit), residuals(fit) / sigma(fit))
  spans <- apply(rows, 2, function(values) diff(range(values)))
  gaps <- apply(rows[seq(1, 30000, 30), ], 1, function(row) {
    min(pmax(abs(shown$x - row[1]) / spans[1], abs(shown$y - row[2]) / spans[2]))
  })
  expect_lt(max(gaps), 0.015)
})
