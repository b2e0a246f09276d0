test_that("eps = 0 is glm(), with its dispersion and t tests", {
  skip_if_not_installed("sandwich")
  data <- glm_data()
  cases <- list(
    list(size ~ x1 + x2, quasipoisson()), list(count ~ x2, quasipoisson("sqrt")),
    list(cbind(yes, 10 - yes) ~ x2, quasibinomial()), list(x2 ~ x1, quasibinomial("probit"))
  )
  for (case in cases) {
    fit <- owl_glm(case[[1]], case[[2]], data, 0, weights = w, weight_type = "precision")
    reference <- glm(case[[1]], case[[2]], data, w, control = glm.control(1e-15, 100))
    expect_equal(coef(fit), coef(reference), tolerance = 1e-7)
    expect_equal(fit$dispersion, summary(reference)$dispersion, tolerance = 1e-6)
    expect_equal(vcov(fit), sandwich::vcovHC(reference), tolerance = 1e-6)
    expect_identical(colnames(coef(summary(fit))), colnames(coef(summary(reference))))
  }
})

test_that("rows are judged under the dispersion, in any units", {
  data <- negbin_data(1500, 0.05, size = 5)
  fit <- owl_glm(y ~ x1 + x2, quasipoisson, data, 0.1)
  loglik <- function(theta) {
    deviances <- poisson()$dev.resids(data$y, exp(drop(model.matrix(fit) %*% theta[1:3])), 1)
    dnorm(sqrt(deviances), 0, exp(theta[4]), log = TRUE)
  }
  theta <- c(coef(fit), log(sigma(fit, "raw")))
  expect_near(weights(fit), oracle_weights(loglik(theta), 0.1), 1e-7)
  expect_stacked(fit, loglik, theta)
  for (unit in c(1e-12, 1e9)) {
    expect_near(weights(update(fit, I(y * unit) ~ .)), weights(fit), 1e-6)
  }
})

test_that("the shared methods all work, in chunks too", {
  data <- negbin_data(share = 0.05, size = 5)
  fit <- owl_glm(y ~ x1 + x2, "quasipoisson", data)
  expect_setequal(owl_outliers(fit)$row[1:30], 1:30)
  expect_full_service(fit)
  expect_same_in_chunks(quote(owl_glm(y ~ x1, quasipoisson, rows, 0.06)), data)
  data <- glm_data(600)
  expect_same_in_chunks(quote(owl_glm(cbind(yes, 10 - yes) ~ x1, quasibinomial, rows, 0.03)), data)
  expect_owl_warning(owl_glm(x1 > 0 ~ x1, quasibinomial, data, 0), "separation", "`x1`")
})
