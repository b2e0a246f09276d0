inflated_loglik <- function(d, negbin) {
  function(at) {
    chances <- plogis(at[3] + at[4] * d$z)
    counted <- dnbinom(d$count, if (negbin) exp(at[5]) else Inf, mu = exp(at[1] + at[2] * d$x))
    log(chances * (d$count == 0) + (1 - chances) * counted)
  }
}

test_that("at eps 0 a ziformula gives zeroinfl()'s fit and predictions", {
  skip_if_not_installed("pscl")
  for (dist in c("poisson", "negbin")) {
    if (dist == "negbin") {
      d <- distributional_data()
      peer <- pscl::zeroinfl(count ~ x + offset(o) | z, d, dist = dist, reltol = 1e-14)
      fit <- owl_glm(count ~ x + offset(o), dist, d, 0, ziformula = ~z)
      table <- update(fit, weights = w)
      expect_ratio(coef(table), coef(update(fit, data = d[rep(1:300, d$w), ])), 1e-6)
      expect_ratio(fit$size, peer$theta, 1e-4)
    } else {
      d <- pscl::bioChemists
      peer <- pscl::zeroinfl(art ~ fem + kid5 + ment | fem + kid5, d, dist = dist, reltol = 1e-14)
      fit <- owl_glm(art ~ fem + kid5 + ment, dist, d, 0, ziformula = ~ fem + kid5)
    }
    expect_ratio(coef(fit)[seq_along(coef(peer))], coef(peer), 1e-4)
    expect_ratio(fitted(fit), fitted(peer), 1e-4)
    expect_ratio(predict(fit, d, "zprob"), predict(peer, d, "zero"), 1e-4)
    expect_ratio(predict(fit, d, "conditional"), predict(peer, d, "count"), 1e-4)
    expect_near(residuals(fit, "pearson"), residuals(peer), 1e-4)
  }
})

test_that("it maximises the likelihood, and has that sandwich", {
  d <- distributional_data()
  expect_likelihood(owl_glm(count ~ x, poisson, d, 0, ziformula = ~z), inflated_loglik(d, FALSE))
  expect_likelihood(owl_glm(count ~ x, "negbin", d, 0, ziformula = ~z), inflated_loglik(d, TRUE))
  fit <- owl_glm(count ~ x, poisson, d, 0.02, ziformula = ~z)
  expect_weighted_optimum(fit, inflated_loglik(d, FALSE), function(at) {
    dpois(d$count, d$count, log = TRUE)
  })
})

test_that("the information is the variance of the score", {
  for (eta in list(c(1, -1, 1), c(3, 1, -1), c(-1, 0, 3))) {
    d <- data.frame(count = 0:2000)
    spec <- fit_block(owl_glm(count ~ 1, "negbin", d, 0, ziformula = ~1))$spec
    rows <- describe_rows(spec, eta, "derivatives")$derivatives
    chances <- (1 - plogis(eta[2])) * dnbinom(d$count, exp(eta[3]), mu = exp(eta[1]))
    chances[1] <- chances[1] + plogis(eta[2])
    expected <- crossprod(rows$eta * sqrt(chances))[rows$entries]
    expect_near(rows$information[1, ], expected, 0.02 * max(expected))
    expect_near(colSums(rows$eta_eta * chances), expected, 1e-8)
  }
})

test_that("the default resists errors, and keeps the zeros and the overdispersion", {
  d <- distributional_data(share = 0.05)
  fit <- expect_resistant(quote(owl_glm(count ~ x, "negbin", rows, ziformula = ~z)), d)
  expect_shared_methods(fit, d[20:22, ])
  fit <- expect_resistant(quote(owl_glm(count ~ x, poisson, rows, ziformula = ~z)), d)
  expect_gte(min(weights(fit)[d$count == 0]), 1)
})

test_that("a few extra zeros among large counts keep their weight", {
  withr::local_seed(1)
  d <- data.frame(count = c(rep(0, 8), 2, rpois(291, 60)))
  fit <- owl_glm(count ~ 1, poisson, d, ziformula = ~1)
  expect_identical(which(unname(weights(fit)) < 0.5), 9L)
  expect_ratio(predict(fit, type = "zprob")[1], 8 / 299, 0.01)
})

test_that("without extra zeros or overdispersion it gives the plain fit, and says so", {
  withr::local_seed(3)
  d <- data.frame(x = runif(400))
  d$count <- rbinom(400, 5, 0.2 * exp(d$x))
  for (eps in list(0, "auto")) {
    fit <- expect_silent(owl_glm(count ~ x, "negbin", d, eps, ziformula = ~1))
    plain <- owl_glm(count ~ x, poisson, d, 0)
    expect_ratio(coef(fit)[1:2], coef(plain), 1e-3)
    errors <- sqrt(diag(vcov(fit, type = "HC0")))
    expect_identical(unname(is.na(errors)), c(FALSE, FALSE, TRUE, TRUE))
    expect_ratio(errors[1:2], sqrt(diag(vcov(plain, type = "HC0"))), 1e-3)
    expect_match(summary(fit)$sentences, "`zi~` coefficients are infinite", all = FALSE)
  }
})

test_that("standard errors of the mean response agree with the partners' own", {
  skip_if_not_installed("emmeans")
  local_marginaleffects()
  d <- distributional_data(share = 0.05)
  fit <- owl_glm(count ~ x, poisson, d, cluster = ~id, ziformula = ~z)
  new <- data.frame(x = 1:2, z = 0.5)
  expected <- unlist(predict(fit, new, "response", se.fit = TRUE)[1:2])
  found <- marginaleffects::predictions(fit, new, type = "response")
  expect_ratio(c(found$estimate, found$std.error), expected, 1e-4)
  means <- summary(emmeans::emmeans(fit, ~x, at = list(x = 1:2, z = 0.5), component = "response"))
  expect_ratio(c(means[[2]], means$SE), expected, 1e-8)
  means <- summary(emmeans::emmeans(fit, ~z, at = list(z = 0.5), component = "zi"))
  expect_ratio(means$emmean, predict(fit, new, "zlink")[1], 1e-8)
  expect_setequal(marginaleffects::avg_slopes(fit)$term, c("x", "z"))
  expect_identical(row.names(anova(fit)), c("x", "zi~z"))
  expect_equal(anova(update(fit, ziformula = ~1), fit)$F[2], anova(fit)$F[2])
})

test_that("simulations have the model's zeros", {
  d <- distributional_data()
  fit <- owl_glm(count ~ x, "negbin", d, ziformula = ~z)
  draws <- as.matrix(simulate(fit, 200, seed = 1))
  expect_ratio(c(mean(draws == 0), mean(draws)), c(mean(d$count == 0), mean(d$count)), 0.05)
})

test_that("a ziformula that cannot be used is refused", {
  d <- distributional_data()
  expect_owl_error(owl_glm(count + 1 ~ x, poisson, d, ziformula = ~1), "data", "must have zeros")
  expect_owl_error(owl_glm(size ~ x, Gamma, d, ziformula = ~1), "unsupported", "poisson")
  expect_owl_error(owl_glm(count ~ x, poisson("sqrt"), d, ziformula = ~1), "argument", "log link")
  expect_owl_error(
    owl_glm(count ~ x, poisson, d, weights = w, weight_type = "precision", ziformula = ~1),
    "argument", "weight_type"
  )
  plain <- owl_glm(count ~ x, poisson, d, ziformula = ~0)
  expect_identical(names(coef(plain)), c("(Intercept)", "x"))
  expect_owl_error(anova(plain, update(plain, ziformula = ~1)), "not_nested", "ziformula")
  d$count[d$g == "a"] <- 0
  expect_owl_warning(owl_glm(count ~ g, poisson, d, ziformula = ~1), "separation", "`g`")
})

test_that("of two maxima, the default takes the ordinary fit's if no row loses weight", {
  skip_if_not_installed("AER")
  data(RecreationDemand, package = "AER", envir = environment())
  gaps <- lapply(c(5, 9, 10, 18, 19), function(seed) {
    d <- RecreationDemand[withr::with_seed(seed, sample(659, 300)), ]
    fit <- owl_glm(trips ~ quality + ski + income, poisson, d, ziformula = ~quality)
    if (fit$eps == 0) max(abs(coef(fit) - coef(update(fit, eps = 0))))
  })
  expect_gte(length(unlist(gaps)), 3)
  expect_lt(max(unlist(gaps)), 1e-4)
})

test_that("a part that runs to infinity does not take the rest of the fit with it", {
  skip_if_not_installed("AER")
  data(NMES1988, package = "AER", envir = environment())
  d <- NMES1988[withr::with_seed(3, sample(4406, 300)), ]
  fit <- owl_glm(visits ~ health + chronic + gender, "negbin", d, ziformula = ~ chronic + insurance)
  expect_true(fit$converged && fit$eps < 0.02)
  expect_identical(names(which(is.na(diag(vcov(fit, type = "sandwich"))))), "zi~chronic")
})

test_that("the mean keeps its standard errors when the extra zeros vanish along a predictor", {
  skip_if_not_installed("lme4")
  for (seed in c(6, 10, 16)) {
    d <- lme4::grouseticks[withr::with_seed(seed, sample(403, 300)), ]
    fit <- owl_glm(TICKS ~ YEAR + cHEIGHT, "negbin", d, 0, ziformula = ~cHEIGHT)
    plain <- update(fit, ziformula = NULL)
    errors <- function(fit) sqrt(diag(vcov(fit, type = "HC0")))[1:4]
    expect_ratio(errors(fit), errors(plain), 0.2)
  }
})

test_that("a zero at a far predictor does not pass for an extra one", {
  d <- distributional_data(150, 0.04)
  expect_identical(d$count[20:21] > 0, c(FALSE, TRUE))
  for (family in c("poisson", "negbin")) {
    clean <- owl_glm(count ~ x, family, d[-(20:21), ], ziformula = ~z)
    far <- replace(d, "x", list(replace(d$x, 20:21, 999)))
    fit <- expect_silent(owl_glm(count ~ x, family, far, ziformula = ~z))
    expect_near(coef(fit), coef(clean), 0.02)
  }
})
