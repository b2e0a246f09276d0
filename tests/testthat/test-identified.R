# Whether each new row lies in the span of the fitted ones, by least squares on the dummies.
in_span <- function(formula, data, new) {
  x <- model.matrix(formula, rbind(data[names(new)], new))
  own <- seq_len(nrow(data))
  unname(colSums(qr.resid(qr(t(x[own, ])), t(x[-own, ]))^2) < 1e-12)
}

test_that("an empty cell or a broken collinearity is predicted as NA, and named", {
  data <- subset(warpbreaks, wool != "A" | tension != "H")
  data$g <- rep_len(1:9, nrow(data))
  grid <- expand.grid(wool = c("A", "B"), tension = c("L", "M", "H"), g = 1)
  formula <- breaks ~ wool * tension
  saved_earlier <- owl_lm(formula, data, 0)
  saved_earlier$basis$aliasing <- NULL
  saved_earlier$format_version <- 2L
  fits <- list(
    owl_lm(formula, data), owl_glm(formula, poisson, data), owl_lm(formula, data, absorb = ~g),
    owl_lm(formula, owl_chunks(split(data, data$g > 4), identity)),
    owl_lmer(breaks ~ wool * tension + (1 | g), data), saved_earlier
  )
  for (fit in fits) {
    expect_owl_warning(values <- predict(fit, grid), "unidentified", '"A" with tension = "H"')
    expect_identical(unname(is.na(values)), 1:6 == 5)
    expect_equal(expect_silent(predict(fit, grid[-5, ])), values[-5])
  }
  limits <- suppressWarnings(predict(fit, grid, se.fit = TRUE, interval = "confidence"))
  expect_identical(unname(is.na(cbind(limits$fit, limits$se.fit))), matrix(1:6 == 5, 6, 4))

  times <- transform(cars, start = 1.7e9 + speed, end = 1.7e9 + speed + 60)
  fit <- owl_lm(dist ~ start + end, times, 0)
  new <- data.frame(start = 1.7e9 + c(1e4, 10), end = 1.7e9 + c(1e4 + 60, 71))
  expect_identical(unname(is.na(suppressWarnings(predict(fit, new)))), c(FALSE, TRUE))
})

test_that("absorbed effects predict just the rows that fitted ones connect", {
  withr::local_seed(1)
  cells <- expand.grid(a = factor(1:6), b = factor(1:6), c = factor(1:4))
  for (draw in 1:6) {
    chosen <- cells[sample(nrow(cells), 11), ]
    data <- droplevels(chosen[rep(1:11, c(1, rep(3, 10))), ])
    data[c("x", "y")] <- matrix(rnorm(62), 31)
    new <- transform(expand.grid(lapply(data[1:3], levels)), x = 1)
    for (absorb in c(~ a + b, ~ a + b + c)) {
      dummies <- update(absorb, ~ . + x)
      values <- suppressWarnings(predict(owl_lm(y ~ x, data, 0, absorb = absorb), new))
      known <- in_span(dummies, data, new)
      expect_identical(unname(!is.na(values)), known)
      expected <- suppressWarnings(predict(lm(update(dummies, y ~ .), data), new))
      expect_equal(values[known], expected[known], tolerance = 1e-5, floor = 1)
    }
  }
  expect_false(all(known))
})

test_that("so it is with a predictor that they absorb, and with counts that are all 0", {
  data <- transform(panel_data(), size = 100 * sqrt(firm), year = year + 10 * (firm == 5))
  fit <- suppressWarnings(owl_lm(y ~ x + size, data, absorb = ~firm))
  new <- data.frame(x = 0, firm = 4, size = c(200, 201), year = data$year[21])
  expect_owl_warning(values <- predict(fit, new), "unidentified", 'firm = "4" with size = "201"')
  expect_equal(unname(values), c(fixef(fit)$firm[["4"]], NA))
  zeros <- owl_glm(k * (firm != 5) ~ x, poisson, data, absorb = ~ firm + year)
  expect_owl_warning(values <- predict(zeros, transform(new, firm = 4:5)), "unidentified")
  expect_identical(unname(values), c(NA, -Inf))
})

test_that("a term that an aliased column can replace is not tested, as in drop1() for lm()", {
  data <- transform(mtcars, twice = 2 * wt, cyl = factor(cyl), big = cyl == 8)
  for (formula in c(mpg ~ wt + twice + hp, mpg ~ cyl + big + hp, mpg ~ big + cyl * hp)) {
    fit <- owl_lm(formula, data, 0)
    plain <- lm(formula, data)
    expected <- drop1(plain, test = "F")[-1, ]
    table <- drop1(fit, vcov = vcov(plain))
    expect_equal(list(table$Df, table$F), list(expected$Df, expected$`F value`))
    skip_if_not_installed("car")
    expected <- suppressMessages(car::Anova(plain))
    table <- car::Anova(fit, vcov. = vcov(plain))
    expect_equal(list(table$Df, table$F), list(expected$Df, expected$`F value`))
  }
})

test_that("a coefficient that rests on lost rows has no standard error, in any model", {
  withr::local_seed(1)
  data <- data.frame(g = gl(20, 10), t = sample(5, 200, TRUE), x = rnorm(200), f = c("a", "b"))
  data$y <- data$x + rnorm(20)[data$g] + rnorm(200)
  data[c(1, 12), c("f", "y")] <- list("r", c(100, -100))
  data <- transform(data, dummy = as.numeric(f == "r"), first = relevel(factor(f == "r"), "TRUE"))
  fitters <- list(
    function(terms, data) owl_lm(reformulate(terms, "y"), data),
    function(terms, data) owl_lm(reformulate(terms, "y"), data, absorb = ~g),
    function(terms, data) owl_lm(reformulate(terms, "y"), data, absorb = ~ g + t, cluster = ~g),
    function(terms, data) owl_lmer(reformulate(c(terms, "(1 | g)"), "y"), data)
  )
  for (fitter in fitters) {
    for (term in c("f", "dummy", "first")) {
      fit <- suppressWarnings(fitter(c("x", term), data))
      errors <- sqrt(diag(vcov(fit)))
      expect_true(is.na(errors[length(errors)]))
      expect_true(is.na(anova(fit)[term, "F"]))
      without <- fitter(c("x", if (term == "f") "f"), data[-c(1, 12), ])
      expect_ratio(errors[["x"]], sqrt(vcov(without)["x", "x"]), 0.05)
    }
  }
  alone <- owl_lm(y ~ x + dummy, data[-1, ], 0, absorb = ~ g + t)
  expect_identical(unname(is.na(diag(vcov(alone)))), c(FALSE, TRUE))
})

test_that("with few events, no standard error is below the model's own", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(600), y = c(5, rep(0, 599)), g = gl(30, 1, 600), h = gl(4, 150))
  chunks <- owl_chunks(split(data, data$h), identity)
  for (family in c("poisson", "quasipoisson")) {
    least <- sqrt(vcov(glm(y ~ x, family, data, control = list(epsilon = 1e-12)))["x", "x"])
    for (rows in list(data, chunks)) {
      for (cluster in list(NULL, ~g, if (is.data.frame(rows)) ~ g + h)) {
        fit <- owl_glm(y ~ x, family, rows, 0, cluster = cluster)
        expect_ratio(sqrt(vcov(fit)["x", "x"]), least, 0.01)
      }
    }
  }
  for (fit in list(owl_glm(y ~ x, "negbin", data), owl_glm(y == 0 ~ x, binomial, data))) {
    expect_lt(abs(tidy(fit)$statistic[2]), 2)
  }
  fit$spare_events <- NULL
  expect_identical(vcov(fit), vcov(fit, "HC3"))
  many <- owl_glm(x > 1 ~ g == 1, binomial, data)
  expect_identical(vcov(many), vcov(many, "HC3"))
})

test_that("so it is with few events in a level that has a slope of its own", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(600), h = gl(2, 300), k = c(rpois(300, 3), 1, rep(0, 299)))
  least <- sqrt(diag(vcov(glm(k ~ h / x, poisson, data, control = list(epsilon = 1e-12)))))
  for (rows in list(data, owl_chunks(split(data, data$x > 0), identity))) {
    expect_ratio(tidy(owl_glm(k ~ h / x, poisson, rows, 0))$std.error[4], least[4], 0.01)
  }
  common <- owl_glm(k ~ h + x, poisson, data, 0)
  expect_identical(vcov(common), vcov(common, "HC3"))
})

test_that("a fitted row of weight 0 is predicted only if the others identify it", {
  data <- transform(panel_data(), kind = gl(3, 100), w = as.numeric(firm <= 40 | firm == 60))
  data$w[297:300] <- 0
  data$year[296:299] <- c(7, 7, 1, 7)
  fits <- list(
    owl_lm(y ~ kind, data, 0, weights = w * (firm < 60)),
    owl_lm(y ~ x, data, 0, weights = w, absorb = ~ firm + year)
  )
  for (i in 1:2) {
    expect_owl_warning(values <- predict(fits[[i]]), "unidentified")
    expect_identical(unname(which(!is.na(values))), list(1:200, c(1:200, 296:297, 299L))[[i]])
  }
})
