test_that("predictions use the stored terms, as lm()'s do", {
  formula <- mpg ~ poly(wt, 2) + scale(hp) + splines::ns(disp, 2) + factor(cyl) + offset(qsec / 9)
  fit <- owl_lm(formula, mtcars, 0, offset = drat)
  reference <- lm(formula, mtcars, offset = drat)
  shuffled <- mtcars[c(3, 9, 20), rev(names(mtcars))]
  shuffled$hp[2] <- NA
  for (newdata in list(shuffled, mtcars[5, ])) {
    expect_equal(predict(fit, newdata), predict(reference, newdata))
  }
  robust <- update(fit, eps = 0.05)
  expect_equal(predict(robust, mtcars), fitted(robust))
})

test_that("awkward new rows give a value each or a clear error", {
  fit <- owl_lm(Sepal.Length ~ Petal.Width + Species, iris, 0.05)
  expect_identical(predict(fit, data.frame(Petal.Width = NA, Species = NA)), c(`1` = NA_real_))
  expect_length(predict(fit, iris[0, ]), 0)
  expect_owl_error(predict(fit, data.frame(Petal.Width = 1, Species = "rosa")), "new_level", "rosa")
  expect_owl_error(predict(fit, data.frame(Species = "setosa")), "data", "Petal.Width")
  expect_owl_error(predict(fit, transform(iris, Petal.Width = "1,5")), "data", "Petal.Width")
  expect_owl_error(predict(fit, new_data = iris), "argument", "newdata")
  aliased <- owl_lm(mpg ~ wt + I(2 * wt), mtcars, 0)
  expect_equal(expect_silent(predict(aliased, mtcars)), fitted(aliased))
})
