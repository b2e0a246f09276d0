test_that("eps = 0 is glm.nb(), and with a fixed size glm()", {
  for (package in c("MASS", "sandwich")) skip_if_not_installed(package)
  tight <- glm.control(1e-14, 200)
  data <- negbin_data()
  calls <- expression(
    fitter(Days ~ ., data = MASS::quine),
    fitter(y ~ x1 + x2 + offset(o), data = data, weights = w)
  )
  for (call in calls) {
    reference <- eval(as.call(c(MASS::glm.nb, as.list(call)[-1], list(control = tight))))
    own <- list(family = "negbin", eps = 0, weight_type = "precision")
    fit <- eval(as.call(c(quote(owl_glm), as.list(call)[-1], own)))
    expect_equal(coef(fit), coef(reference), tolerance = 1e-7)
    expect_equal(fit$size, reference$theta, tolerance = 1e-7)
    expect_equal(vcov(fit), sandwich::vcovHC(reference), tolerance = 1e-6)
    for (type in c("deviance", "pearson")) {
      expect_equal(residuals(fit, type), residuals(reference, type), tolerance = 1e-6)
    }
  }
  for (link in c("log", "sqrt", "identity")) {
    family <- MASS::negative.binomial(1.23456789, link)
    fit <- owl_glm(y ~ x2, family, data, 0)
    expect_equal(coef(fit), coef(glm(y ~ x2, family, data, control = tight)), tolerance = 1e-6)
    expect_equal(fit$size, 1.23456789)
  }
  expect_owl_error(owl_glm(y ~ x2, MASS::negative.binomial(-1), data), "argument", "above 0")
})

test_that("a fit minimises okl under R's own density, and has its sandwich", {
  data <- negbin_data(1500, 0.05)
  fit <- owl_glm(y ~ x1 + x2, "negbin", data, 0.1)
  loglik <- function(theta) {
    dnbinom(data$y, exp(-theta[4]), mu = exp(model.matrix(fit) %*% theta[1:3]), log = TRUE) -
      dnbinom(data$y, 1, mu = data$y, log = TRUE)
  }
  theta <- c(coef(fit), -log(fit$size))
  w <- oracle_weights(loglik(theta), 0.1)
  expect_near(weights(fit), w, 1e-7)
  expect_near(fit$okl, okl_of(w, loglik(theta)), 1e-10)
  expect_near(numeric_jacobian(function(theta) mean(w * loglik(theta)), theta), numeric(4), 1e-7)
  expect_lte(max(diff(update(fit, control = owl_control(starts = 0))$trace)), 1e-12)
  expect_stacked(fit, loglik, theta)
})

test_that("raised counts are found, and the shared methods all work", {
  data <- negbin_data(share = 0.05)
  fit <- owl_glm(y ~ x1 + x2, "negbin", data)
  clean <- owl_glm(y ~ x1 + x2, "negbin", data[-(1:30), ], 0)
  expect_setequal(owl_outliers(fit)$row[1:30], 1:30)
  expect_near(coef(fit), coef(clean), 0.1)
  expect_equal(fit$size, clean$size, tolerance = 0.2)
  expect_identical(glance(fit)$size, fit$size)
  expect_full_service(fit)
  expect_equal(anova(update(fit, . ~ x1), fit)$Chisq[2], coef(summary(fit))[3, 3]^2)
  for (eps in c(0, 0.06)) {
    call <- quote(owl_glm(y ~ x1 + x2, "negbin", rows, eps, weights = w, weight_type = "precision"))
    expect_same_in_chunks(call, data)
  }
  skip_if_not_installed("MASS")
  expect_same_in_chunks(quote(owl_glm(y ~ x1, MASS::negative.binomial(2), rows, 0.06)), data)
})

test_that("counts without overdispersion, huge counts and empty levels are handled", {
  data <- transform(glm_data(), zero = seq_len(300) > 290)
  fit <- owl_glm(yes ~ x2 + x1, "negbin", data, 0)
  expect_true(fit$converged)
  expect_equal(coef(fit), coef(glm(yes ~ x2 + x1, poisson, data)), tolerance = 1e-6)
  expect_equal(vcov(fit), vcov(update(fit, family = poisson)), tolerance = 1e-5)
  expect_output(print(fit), "no more than a Poisson's")
  expect_owl_warning(owl_glm(count * !zero ~ zero, "negbin", data, 0), "separation", "`zero`")
  data <- negbin_data()
  far <- lapply(c(1e6, 1e300), function(count) {
    coef(owl_glm(replace(y, 1, count) ~ x1, "negbin", data, 0.01))
  })
  expect_equal(far[[1]], far[[2]], tolerance = 1e-6)
})

test_that("the distribution is R's negative binomial", {
  skip_if_not_installed("MASS")
  x <- withr::with_seed(1, c(rnbinom(950, 2, mu = 4), 80:129))
  expect_distribution(x, "negative binomial", dnbinom, robust_errors = FALSE)
  fit <- owl_fitdistr(x, "negbin")
  expect_equal(coef(fit), coef(owl_fitdistr(x[1:950], "negbin", 0)), tolerance = 0.05)
  expect_full_service(fit)
  expect_equal(coef(owl_fitdistr(rep(2:3, 10), "negbin", 0)), c(size = 1e8, mu = 2.5))
  expect_identical(coef(owl_fitdistr(rep(0, 10), "negbin"))[["mu"]], 0)
})
