# The other cases have too few rows or values out of range, or they separate or collapse.
fitted_shares <- c(
  regression = 0.65, chunks = 0.7, gaussian = 0.75, mixture = 0.7, discrete_mixture = 0.9,
  fitdistr = 0.6, kernel = 0.75, custom = 0.85
)

for (fitter in names(random_fitters)) {
  test_that(paste("parts of real data give a sound fit or a classed condition:", fitter), {
    for (package in c("AER", "MASS")) skip_if_not_installed(package)
    cases <- if (fitter == "regression") 200 else 30
    expect_sound_resamples(random_fitters[[fitter]], cases, fitted_shares[[fitter]])
  })
}

test_that("a row without weight whose mean overflows counts as uninformative", {
  spec <- list(x = cbind(c(1, 800, -800)), level = 0, family = poisson())
  spec$basis$estimable <- TRUE
  expect_identical(uninformative_rows(1, c(1, 0, 1), spec), c(FALSE, TRUE, TRUE))
  skip_if_not_installed("AER")
  affairs <- get(utils::data("Affairs", package = "AER", envir = environment()))
  fit <- suppressWarnings(
    owl_glm(affairs ~ age + yearsmarried + religiousness + rating, poisson, affairs[-273, ]),
    classes = "owl_warning"
  )
  expect_identical(nobs(fit), 600L)
})

test_that("a row without weight may be fitted outside the family's range", {
  data <- data.frame(x = c(1:20, 60), y = c(45 - 2 * 1:20 + c(-1, 1), 30))
  for (family in list(poisson("identity"), Gamma("identity"))) {
    fit <- owl_glm(y ~ x, family, data, 0.05, start = c(45, -2))
    expect_lt(fitted(fit)[[21]], 0)
    expect_identical(residuals(fit)[[21]], Inf)
    expect_true(all(is.finite(expect_silent(vcov(fit)))))
    expect_gt(min(diag(vcov(fit))), 0)
  }
})
