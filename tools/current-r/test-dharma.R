scaled_residuals <- function(fit, ...) {
  known <- function(warning) {
    if (grepl("not in class of supported", conditionMessage(warning))) {
      invokeRestart("muffleWarning")
    }
  }
  withCallingHandlers(DHARMa::simulateResiduals(fit, 1000, ...), warning = known)
}

test_that("DHARMa's residuals are those that it finds for lm(), glm(), lmer() and glmer()", {
  set.seed(1)
  data <- data.frame(x = c(NA, rnorm(199)), g = gl(40, 5), n = 20)
  data <- transform(
    data, y = rnorm(200) + rnorm(40)[g], k = rpois(200, 30), yes = rbinom(200, 20, 0.4)
  )
  data$m <- rpois(200, exp(3 + rnorm(40, sd = 0.5)[data$g]))
  pairs <- list(
    list(owl_lm(y ~ x, data, 0, na.action = na.exclude), lm(y ~ x, data)),
    list(owl_glm(k ~ x, poisson, data, 0), glm(k ~ x, poisson, data)),
    list(
      owl_glm(cbind(yes, n - yes) ~ x, binomial, data, 0),
      glm(cbind(yes, n - yes) ~ x, binomial, data)
    ),
    list(owl_glm(yes / n ~ x, binomial, data, 0, weights = n), glm(yes / n ~ x, binomial, data, n)),
    list(owl_lmer(y ~ x + (1 | g), data, 0), lme4::lmer(y ~ x + (1 | g), data)),
    list(owl_glmer(m ~ x + (1 | g), data, poisson, 0), lme4::glmer(m ~ x + (1 | g), data, poisson))
  )
  for (pair in pairs) {
    both <- lapply(pair, scaled_residuals)
    expect_gt(cor(both[[1]]$scaledResiduals, both[[2]]$scaledResiduals), 0.95)
    expect_lt(abs(mean(both[[1]]$scaledResiduals - both[[2]]$scaledResiduals)), 0.02)
    expect_equal(
      both[[1]]$fittedPredictedResponse, both[[2]]$fittedPredictedResponse, tolerance = 1e-4
    )
  }
})

test_that("its tests and plots work, also for categories, and show what the fit distrusted", {
  set.seed(1)
  data <- data.frame(x = rnorm(400))
  data$k <- rpois(400, exp(2 + data$x / 2)) + 60 * (1:400 <= 20)
  data$level <- cut(data$x + rlogis(400), c(-Inf, -1, 1, Inf))
  counts <- scaled_residuals(owl_glm(k ~ x, poisson, data))
  expect_identical(unname(counts$scaledResiduals[1:20]), rep(1, 20))
  expect_lt(
    DHARMa::testOutliers(counts, "two.sided", type = "binomial", plot = FALSE)$p.value, 1e-6
  )
  categories <- scaled_residuals(owl_ordinal(level ~ x, data))
  expect_gt(DHARMa::testUniformity(categories, plot = FALSE)$p.value, 0.01)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_no_error(plot(categories))
  expect_error(scaled_residuals(counts$fittedModel, refit = TRUE), class = "owl_error_argument")
})
