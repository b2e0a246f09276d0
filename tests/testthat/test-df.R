# The 5% point of Pustejovsky and Tipton's test, from n by n matrices, for a sandwich whose
# residuals are multiplied by a power of I - H within each cluster.
hotelling_point <- function(x, cluster, terms, power, factor = 1) {
  q <- length(terms)
  bread <- solve(crossprod(x))
  residual_maker <- diag(nrow(x)) - x %*% bread %*% t(x)
  parts <- lapply(split(seq_len(nrow(x)), cluster), function(own) {
    block <- eigen(residual_maker[own, own, drop = FALSE], symmetric = TRUE)
    adjustment <- block$vectors %*% (block$values^-power * t(block$vectors))
    residual_maker[, own, drop = FALSE] %*% adjustment %*% x[own, , drop = FALSE] %*% bread[, terms]
  })
  mean <- Reduce(`+`, lapply(parts, crossprod))
  parts <- lapply(parts, function(part) part %*% solve(chol(mean)))
  variance <- sum(unlist(lapply(parts, function(first) {
    vapply(parts, function(second) {
      both <- crossprod(first, second)
      sum(diag(both))^2 + sum(both * t(both))
    }, 0)
  })))
  df <- q * (q + 1) / variance
  bias <- mean(diag(solve(factor * mean, bread[terms, terms, drop = FALSE])))
  bias * df / (df - q + 1) * qf(0.95, q, df - q + 1)
}

cluster_design <- function(count) {
  withr::local_seed(1)
  id <- rep(seq_len(count), rep_len(3:8, count))
  data.frame(
    id, x = rnorm(length(id)), kind = factor(id %% 7), few = id <= 4, y = rnorm(length(id))
  )
}

test_that("degrees of freedom give the 5% point of Pustejovsky and Tipton's test", {
  data <- cluster_design(23)
  fit <- owl_lm(y ~ x + kind, data, 0, cluster = ~id)
  point <- hotelling_point(model.matrix(fit), data$id, 3:8, 1)
  expect_ratio(qf(0.95, 6, anova(fit)["kind", "DenDF"]), point, 1e-3)

  cells <- owl_lm(time ~ poison * treat, boot::poisons, 0)
  point <- hotelling_point(model.matrix(cells), 1:48, 7:12, 1)
  expect_ratio(qf(0.95, 6, anova(cells)["poison:treat", "DenDF"]), point, 1e-3)
})

test_that("few treated clusters leave few degrees of freedom, also with absorb", {
  data <- transform(cluster_design(40), treated = few & x > 0)
  fit <- owl_lm(y ~ x + few, data, 0, cluster = ~id)
  df <- summary(fit)$df
  expect_ratio(qt(0.975, df[3])^2, hotelling_point(model.matrix(fit), data$id, 3, 1), 0.01)
  expect_identical(df[2], 39)
  expect_equal(confint(fit)[3, 2], coef(fit)[[3]] + qt(0.975, df[3]) * sqrt(vcov(fit)[3, 3]))
  expect_identical(summary(fit, "HC3")$df, 39)

  panel <- owl_lm(y ~ treated, data, 0, absorb = ~id, cluster = ~id)
  within <- cbind(data$treated - ave(data$treated, data$id))
  expect_ratio(
    qt(0.975, summary(panel)$df)^2, hotelling_point(within, data$id, 1, 0, 40 / 39), 0.01
  )
})

test_that("every test of a term has the same degrees of freedom", {
  for (package in c("car", "emmeans", "lmtest")) skip_if_not_installed(package)
  data <- cluster_design(23)
  fit <- owl_lm(y ~ x + kind, data, cluster = ~id)
  p_value <- anova(fit)["kind", "Pr(>F)"]
  expect_gt(p_value, anova(fit, vcov = "HC3")["kind", "Pr(>F)"])
  smaller <- update(fit, . ~ x)
  expect_equal(anova(smaller, fit)[2, "Pr(>F)"], p_value)
  expect_equal(car::Anova(fit)["kind", "Pr(>F)"], p_value)
  expect_equal(car::linearHypothesis(fit, paste0("kind", 1:6))[2, "Pr(>F)"], p_value)
  expect_equal(lmtest::waldtest(fit, smaller)[2, "Pr(>F)"], p_value)
  contrast <- summary(
    emmeans::contrast(emmeans::emmeans(fit, ~kind), "trt.vs.ctrl", adjust = "none")
  )
  expect_equal(contrast$p.value, unname(coef(summary(fit))[3:8, 4]))
  expect_equal(lmtest::coeftest(fit)[, 4], coef(summary(fit))[, 4])
})

test_that("with four rows a cell, anova() keeps its size", {
  withr::local_seed(1)
  p_values <- replicate(200, {
    anova(owl_lm(y ~ poison * treat, transform(boot::poisons, y = rnorm(48))))[["Pr(>F)"]]
  })
  expect_near(mean(p_values < 0.05), 0.045, 0.03)
})

test_that("type II hypotheses come from the design, whatever the cells' variances", {
  fit <- owl_lm(time ~ poison * treat, boot::poisons, 0)
  balanced <- update(fit, contrasts = list(poison = "contr.sum", treat = "contr.sum"))
  expect_equal(anova(fit)[1:2, "F"], drop1(balanced, c("poison", "treat"))[["F"]])
})

# A mixed model's generalised least squares, from the n by n covariance of its rows.
marginal_parts <- function(fit, z, effects) {
  x <- model.matrix(fit)
  precision <- solve(sigma(fit)^2 * diag(nrow(x)) + z %*% effects %*% t(z))
  list(
    x = x, precision = precision, bread = solve(t(x) %*% precision %*% x),
    residuals = model.response(model.frame(fit)) - drop(x %*% coef(fit))
  )
}

test_that("a mixed model's sandwich is the jackknife over its groups", {
  data <- as.data.frame(nlme::Orthodont)[-c(3, 50, 51), ]
  fit <- owl_lmer(distance ~ age * Sex + (age | Subject), data, 0)
  ids <- unique(data$Subject)
  z <- do.call(cbind, lapply(ids, function(id) cbind(1, data$age) * (data$Subject == id)))
  parts <- marginal_parts(fit, z, diag(27) %x% VarCorr(fit)$Subject[, ])
  changes <- vapply(ids, function(id) {
    rest <- data$Subject != id
    weighted <- t(parts$x[rest, ]) %*% parts$precision[rest, rest]
    drop(solve(weighted %*% parts$x[rest, ], weighted %*% parts$residuals[rest]))
  }, numeric(4))
  expect_ratio(vcov(fit, type = "sandwich"), tcrossprod(changes), 1e-3)
  expect_identical(vcov(fit), vcov(fit, type = "model"))
  expect_output(print(summary(fit, type = "sandwich")), "take the 27\\s+groups")
})

test_that("with a noisy arm, nested and crossed mixed models have the true standard error", {
  withr::local_seed(1)
  data <- data.frame(g = gl(120, 8), item = gl(8, 1), arm = rep(0:1, c(720, 240)), x = rnorm(960))
  sds <- 1 + 3 * data$arm
  for (formula in c(y ~ x * arm + (1 | g), y ~ x * arm + (1 | g) + (1 | item))) {
    errors <- replicate(8, {
      data$y <- rnorm(120)[data$g] + rnorm(960, 0, sds)
      fit <- owl_lmer(formula, data)
      sqrt(c(vcov(fit)[4, 4], vcov(fit, type = "model")[4, 4]))
    })
    truth <- sqrt(sum(tapply(sds^2, data$arm, mean) / tapply(data$x^2, data$arm, sum)))
    expect_ratio(mean(errors[1, ]), truth, 0.12)
    expect_lt(mean(errors[2, ]), 0.7 * truth)
  }
})
