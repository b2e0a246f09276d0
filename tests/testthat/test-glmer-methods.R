test_that("predictions, residuals and tests are glmer()'s", {
  data <- site_data()
  formula <- count ~ x + offset(log(time)) + (1 | g) + (1 | rater)
  fit <- owl_glmer(formula, data, poisson, 0)
  reference <- tight_glmer(formula, data, poisson)
  rows <- data.frame(x = 1:2, time = 2, g = c("3", "new"), rater = "2")
  for (re.form in list(NULL, NA, ~ (1 | rater))) {
    both <- lapply(
      list(fit, reference), predict, rows, re.form = re.form, type = "response",
      allow.new.levels = TRUE
    )
    expect_ratio(both[[1]], both[[2]], 1e-3)
  }
  expect_near(residuals(fit, "pearson"), residuals(reference, "pearson"), 1e-3)
  expect_identical(dimnames(coef(summary(fit))), dimnames(coef(summary(reference))))
  # glmer() finds its information by coarse differences.
  expect_ratio(coef(summary(fit))[, 1:3], coef(summary(reference))[, 1:3], 0.01)
  limits <- predict(fit, rows, re.form = NA, type = "response", interval = "confidence")
  link <- predict(fit, rows, re.form = NA, se.fit = TRUE)
  expect_equal(limits[, "upr"], exp(link$fit + qnorm(0.975) * link$se.fit))
  expect_identical(tidy(fit, "ran_pars")$group, c("g", "rater"))
})

test_that("simulated responses have the fitted moments, in the form of the response", {
  data <- site_data()
  fit <- owl_glmer(spread ~ 1 + (1 | g), data, "negbin", 0)
  draws <- as.matrix(simulate(fit, 300, seed = 1))
  variance <- effect_sds(fit)^2
  mean <- exp(coef(fit)[[1]] + variance / 2)
  expect_ratio(mean(draws), mean, 0.03)
  expect_ratio(var(c(draws)), mean + mean^2 * (exp(variance) * (1 + 1 / fit$size) - 1), 0.08)
  expect_ratio(rowMeans(simulate(fit, 300, seed = 1, re.form = NULL)), fitted(fit), 0.25)
  trials <- simulate(owl_glmer(cbind(yes, 15 - yes) ~ x + (1 | g), data, binomial), seed = 1)
  expect_identical(unique(rowSums(trials[[1]])), 15)
})

test_that("the sandwich is near the jackknife over groups, and the bootstrap agrees", {
  data <- site_data()
  jackknife <- function(fit) {
    left_out <- sapply(1:30, function(k) coef(update(fit, data = data[data$g != k, ])))
    sqrt(rowSums((left_out - coef(fit))^2))
  }
  amounts <- owl_glmer(amount ~ x + arm + (1 | g), data, Gamma("log"), 0)
  expect_ratio(sqrt(diag(vcov(amounts, type = "sandwich"))), jackknife(amounts), 0.01)
  # Under overdispersion, the model's own standard error of the slope is half of this.
  fit <- owl_glmer(spread ~ x + arm + (1 | g), data, poisson, 0)
  errors <- sqrt(diag(vcov(fit, type = "sandwich")))
  expect_ratio(errors[["x"]], jackknife(fit)[["x"]], 0.02)
  withr::local_seed(1)
  boot <- owl_boot(update(fit, family = "negbin"), 60)
  expect_identical(colnames(boot$replicates)[4:5], c("sd_(Intercept)|g", "size"))
  expect_ratio(sqrt(diag(vcov(boot)))[1:3], errors, 0.35)
})

test_that("comparisons, paths and plots work, and a saved fit opens", {
  data <- site_data()
  data$count[10] <- 500
  fit <- owl_glmer(count ~ x + (1 | g), data, poisson)
  expect_equal(owl_compare(fit)$ordinary, unname(coef(update(fit, eps = 0))))
  expect_equal(owl_path(fit, c(0, 0.02))$x[1], coef(update(fit, eps = 0))[["x"]])
  expect_identical(which.max(cooks.distance(fit)), c(`10` = 10L))
  withr::local_pdf(NULL)
  for (kind in picture_kinds(fit)) expect_no_error(plot(fit, kind))
  expect_equal(summary(unserialize(serialize(fit, NULL))), summary(fit))
})

test_that("a generalised mixed model is right in other packages", {
  local_marginaleffects()
  packages <- c("car", "emmeans", "ggeffects", "modelsummary", "parameters", "performance")
  for (package in packages) skip_if_not_installed(package)
  data <- transform(site_data(), id = seq_along(x))
  results <- function(model) {
    table <- modelsummary::get_estimates(model)
    changes <- suppressWarnings(marginaleffects::avg_comparisons(model, variables = "arm"))
    list(
      as.data.frame(ggeffects::ggpredict(model, "arm", verbose = FALSE))[c(2, 4)],
      changes$estimate, changes$std.error, table$estimate[order(table$term)], sort(table$term),
      summary(emmeans::emmeans(model, "arm", type = "response"))[2:3], car::Anova(model)$Chisq,
      unlist(c(performance::icc(model)[1:2], performance::r2(model)[1:2]))
    )
  }
  calls <- list(
    alist(label ~ x + arm + (1 | g), data, binomial),
    alist(spread ~ x + arm + (1 | g) + (1 | id), data, poisson)
  )
  for (arguments in calls) {
    fit <- do.call(owl_glmer, c(arguments, eps = 0))
    reference <- eval(as.call(c(quote(tight_glmer), arguments)))
    expect_equal(results(fit), results(reference), tolerance = 0.01, ignore_attr = TRUE)
  }
  shares <- performance::model_performance(fit)
  expect_equal(shares$ICC, performance::icc(fit)$ICC_adjusted)
  # The shares do not depend on the units of an exposure.
  icc <- function(unit) {
    performance::icc(owl_glmer(count ~ (1 | g), data, poisson, 0, offset = log(time * unit)))[[1]]
  }
  expect_equal(icc(365), icc(1), tolerance = 1e-4)
})
