# An object of each class that has methods.
method_objects <- function() {
  fits <- example_fits()
  mixed <- owl_lmer(y ~ x + (1 | g), mixed_data())
  objects <- c(fits, list(
    mixed, ranef(mixed), VarCorr(mixed), owl_path(fits$lm, c(0, 0.1)),
    withr::with_seed(1, owl_boot(fits$lm, 5)), owl_lm(y ~ x, panel_data(), absorb = ~firm),
    owl_lm(dist ~ speed, owl_chunks(list(cars), identity), 0), owl_chunks(list(cars), identity),
    owl_kernel(1), owl_model(function(data, weights) 0, function(theta, data) 0),
    owl_ordinal(factor(gear) ~ wt, mtcars)
  ))
  c(objects, lapply(c(fits, list(mixed)), summary))
}

# Every method of another package's generic that takes `...`.
registered_methods <- function() {
  methods <- rbind(own_methods(), do.call(rbind, lapply(names(partner_generics), partner_methods)))
  methods[vapply(methods$name, function(name) "..." %in% names(formals(get(name))), NA), ]
}

test_that("every registered method refuses an argument that it does not have", {
  skip_if_not_installed("car")
  withr::local_pdf(NULL)
  objects <- method_objects()
  methods <- registered_methods()
  expect_gt(nrow(methods), 120)
  for (i in seq_len(nrow(methods))) {
    object <- Find(function(object) inherits(object, methods$class[i]), objects)
    outcome <- function(...) {
      tryCatch(class(get(methods$name[i])(object, ...)), owl_error = conditionMessage)
    }
    refusal <- outcome(no_such = 1)
    # Some methods only say that they do not apply.
    expect(
      any(grepl("no argument `no_such`", refusal)) ||
        (any(grepl("not apply|needs all rows", refusal)) && identical(refusal, outcome())),
      paste(methods$name[i], "ignores an unknown argument.")
    )
  }
})

test_that("every method named for a partner's generic is registered with it", {
  defined <- grep("^[^_.].*\\.owl_", names(asNamespace("owl")), value = TRUE)
  own <- getNamespaceInfo("owl", "S3methods")
  partners <- lapply(stats::setNames(nm = names(partner_generics)), partner_methods)
  listed <- c(paste(own[, 1], own[, 2], sep = "."), unlist(lapply(partners, `[[`, "name")))
  expect_identical(setdiff(defined, listed), character())
  for (package in names(partners)) {
    skip_if_not_installed(package)
    table <- asNamespace(package)[[".__S3MethodsTable__."]]
    for (i in seq_len(nrow(partners[[package]]))) {
      method <- partners[[package]][i, ]
      found <- utils::getS3method(method$generic, method$class, TRUE, asNamespace(package))
      expect(is.function(found %||% table[[method$name]]), paste(method$name, "is not registered."))
    }
  }
})

test_that("a refusal names the argument, also through lapply() or if it names a column", {
  fit <- owl_lm(dist ~ speed, cars, 0)
  expect_owl_error(lapply(list(fit), confint, levl = 0.9), "argument", "Did you mean \"level\"")
  expect_owl_error(sapply(list(fit), residuals, weights = speed), "argument", "`weights`")
  expect_owl_error(coef(fit, TRUE, 3), "argument", "unnamed")
  expect_owl_error(summary(fit, dispersion = speed), "unsupported", "given as `speed`")
  expect_output(print(list(fit), digits = 3, quote = FALSE), "Coefficients")
  expect_output(print(summary(fit), signif.stars = FALSE), "speed +3.93[^*]*$")
})

test_that("another package may forward its own arguments, but none that would change the result", {
  fit <- owl_lm(dist ~ speed, cars, 0)
  forward <- function(fit, ...) lapply(list(fit), stats::vcov, ...)[[1]]
  environment(forward) <- asNamespace("tools")
  expect_identical(forward(fit, stars = TRUE), vcov(fit))
  expect_owl_error(forward(fit, dispersion = 2), "unsupported", "`dispersion`")
})

test_that("plots honour graphical arguments, and leave the device as it was", {
  withr::local_pdf(NULL)
  fit <- owl_lm(calls ~ year, MASS::phones)
  before <- par(c("las", "ask"))
  styles <- plot(fit, pch = 19, col = c("black", "red"), las = 1)$styles
  expect_identical(styles$colour[styles$key], c("black", "red"))
  expect_equal(styles$shape[styles$key], c(19, 19))
  expect_identical(par(c("las", "ask")), before)
  expect_owl_error(plot(fit, col = 1:24), "argument", "one for each of")
  expect_owl_error(plot(fit, log = "x"), "argument", "`log`")
})
