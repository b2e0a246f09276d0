grouped_data <- function() {
  transform(regression_data(100), id = rep(1:20, 5), site = rep(1:4, each = 25))
}

local_global <- function(name, value, env = parent.frame()) {
  assign(name, value, globalenv())
  withr::defer(rm(list = name, envir = globalenv()), env)
}

test_that("a wrapper's `cluster` is its own, whatever else has that name", {
  data <- grouped_data()
  by_id <- vcov(owl_lm(y ~ x1, data, 0, cluster = ~id))
  unclustered <- vcov(owl_lm(y ~ x1, data, 0))
  formula <- stats::as.formula("y ~ x1", globalenv())
  local_global("by", ~site)
  wrappers <- list(
    function(rows, by) owl_lm(formula, rows, 0, cluster = by),
    function(rows, by) owl_glm(formula, gaussian, rows, 0, cluster = by),
    function(rows, site) owl_lm(formula, rows, 0, cluster = site),
    function(rows, by) (function(...) owl_lm(formula, ...))(rows, 0, cluster = by),
    function(rows, by) lapply(list(formula), owl_lm, rows, 0, cluster = by)[[1]]
  )
  for (wrapper in wrappers) {
    for (rows in list(data, owl_chunks(split(data, data$site), identity))) {
      expect_equal(vcov(wrapper(rows, ~id)), by_id)
      expect_equal(vcov(wrapper(rows, NULL)), unclustered)
    }
  }
  for (wrapper in wrappers[-3]) expect_equal(vcov(wrapper(data, data$id)), by_id)
})

test_that("a column comes before a global as `cluster`", {
  data <- grouped_data()
  by_id <- vcov(owl_lm(y ~ x1, data, 0, cluster = ~id))
  local_global("id", NULL)
  for (global in list(NULL, ~site, data$site)) {
    assign("id", global, globalenv())
    for (rows in list(data, owl_chunks(split(data, data$site), identity))) {
      expect_equal(vcov(owl_lm(y ~ x1, rows, 0, cluster = id)), by_id)
      expect_equal(vcov(owl_lm(y ~ x1, rows, 0, cluster = id + 1)), by_id)
    }
  }
})

test_that("owl_boot() reads `cluster` from the data that were fitted", {
  fit_to <- function(rows) owl_lm(y ~ x1, rows, 0)
  data <- grouped_data()
  fit <- fit_to(data)
  rows <- data[100:1, ]
  rows$id <- rows$site
  replicates <- function(fit, by) withr::with_seed(1, owl_boot(fit, 5, cluster = by))$replicates
  expect_equal(replicates(fit, ~id), replicates(fit, data$id))
  expect_owl_error(replicates(unserialize(serialize(fit, NULL)), ~id), "data", "as a vector")
})

test_that("model.frame() and model.matrix() take other rows, as for lm()", {
  data <- transform(airquality, Month = factor(Month))
  fit <- owl_lm(Ozone ~ poly(Temp, 2) + Month, data, 0, weights = Day, weight_type = "precision")
  reference <- lm(Ozone ~ poly(Temp, 2) + Month, data, weights = Day)
  for (given in list(list(data = data[1:7, ]), list(subset = 1:9), list(na.action = na.pass))) {
    for (method in c(model.frame, model.matrix)) {
      expect_equal(
        do.call(method, c(list(fit), given)), do.call(method, c(list(reference), given)),
        ignore_attr = "terms"
      )
    }
  }
  expect_identical(dim(model.matrix(fit, data = data[1:7, -1])), c(7L, 7L))
  coding <- list(Month = "contr.sum")
  expect_equal(
    model.matrix(fit, contrasts.arg = coding),
    model.matrix(update(reference, contrasts = coding))
  )
})

test_that("coef(), summary() and anova() honour the arguments of lm()'s methods", {
  aliased <- mpg ~ wt + I(2 * wt)
  expect_equal(
    coef(owl_lm(aliased, mtcars, 0), complete = FALSE), coef(lm(aliased, mtcars), complete = FALSE)
  )
  fit <- owl_lm(mpg ~ wt + hp, mtcars, 0.05)
  described <- summary(fit, correlation = TRUE, type = "HC0")
  expect_equal(described$correlation, cov2cor(vcov(fit, "HC0")))
  expect_output(print(described), "Correlation")
  expect_equal(
    anova(fit, test = "Chisq")[["Pr(>Chisq)"]],
    pchisq(anova(fit)$F, 1, lower.tail = FALSE)
  )
  counts <- owl_glm(carb ~ wt, poisson, mtcars, 0)
  expect_equal(anova(counts, test = "F")$F, anova(counts)$Chisq)
})

test_that("every other argument of lm()'s and glm()'s methods is refused", {
  fit <- owl_lm(dist ~ speed, cars, 0)
  # Before R 4.4, MASS holds the confint() method for glm().
  skip_if_not_installed("MASS")
  generics <- c(
    "predict", "residuals", "summary", "vcov", "confint", "anova", "weights", "nobs", "plot"
  )
  for (generic in generics) {
    arguments <- function(classes) {
      methods <- lapply(classes, utils::getS3method, f = generic, optional = TRUE)
      unlist(lapply(Filter(is.function, methods), function(method) names(formals(method))))
    }
    # `main` is honoured through the dots.
    for (name in setdiff(arguments(c("lm", "glm")), c(arguments(class(fit)), "main"))) {
      given <- c(list(fit), if (generic == "predict") list(cars), stats::setNames(list(2), name))
      expect_owl_error(do.call(generic, given), "unsupported", paste0("`", name, "`"))
    }
  }
  expect_owl_error(vcov(fit, dispersion = 2), "unsupported", "`dispersion`")
  expect_owl_error(anova(fit, test = "LRT"), "argument", "`test`")
  expect_owl_error(augment(fit, se_fit = TRUE), "unsupported", "`se_fit`")
  expect_owl_error(model.frame(fit, xlev = list(a = "b")), "unsupported", "`xlev`")
  points <- owl_gaussian(cars, 0)
  expect_owl_error(predict(points, cars, se.fit = TRUE), "unsupported", "`se.fit`")
  expect_owl_error(residuals(points, type = "pearson"), "argument", "`type`")
})

test_that("other packages' arguments, and ones that ask for nothing, pass", {
  fit <- owl_lm(dist ~ speed, cars, 0)
  expect_equal(predict(fit, cars, dispersion = NULL, df = Inf, verbose = FALSE), predict(fit))
  expect_equal(vcov(fit, verbose = FALSE), vcov(fit))
  expect_equal(model.matrix(fit, verbose = FALSE), model.matrix(fit))
})

test_that("a family that was modified and kept its name is refused", {
  for (part in c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids", "validmu")) {
    family <- poisson()
    family[[part]] <- function(...) poisson()[[part]](...)
    expect_equal(
      coef(owl_glm(carb ~ wt, family, mtcars, 0)), coef(owl_glm(carb ~ wt, poisson, mtcars, 0))
    )
    family[[part]] <- function(...) 1.01 * poisson()[[part]](...)
    expect_owl_error(owl_glm(carb ~ wt, family, mtcars), "argument", paste0("another `", part))
  }
  link <- make.link("logit")
  link$linkinv <- function(eta) 0.5 + plogis(eta) / 2
  expect_owl_error(owl_glm(am ~ wt, binomial(link), mtcars), "argument", "`linkinv`")
  expect_owl_error(owl_glm(am ~ wt, structure(list(), class = "family"), mtcars), "argument")
})

test_that("a custom na.action sees complete data too, and rows keep their positions", {
  below_100 <- function(frame) frame[frame[[1]] < 100 & frame[[2]] > 4, ]
  fit <- owl_lm(dist ~ speed, cars, 0, na.action = "below_100")
  expect_equal(coef(fit), coef(lm(dist ~ speed, cars, na.action = below_100)))
  expect_identical(fit$rows, which(cars$dist < 100 & cars$speed > 4))
  expect_owl_error(owl_lm(dist ~ speed, cars, na.action = "na.omitt"), "argument", "`na.action`")
})

test_that("relative paths mean the fit's folder, on workers and afterwards", {
  local_workers()
  for (slope in c(1, 100)) {
    withr::local_dir(withr::local_tempdir())
    data <- data.frame(x = 1:50, y = slope * 1:50 + sin(1:50) + 90 * (1:50 == slope %% 93))
    write.csv(data, "a.csv")
    dir.create("cache")
    fit <- owl_lm(y ~ x, owl_chunks("a.csv", read.csv, cache = "cache"), 0.02)
    expect_near(coef(fit)[["x"]], slope, 0.05)
  }
  withr::local_dir(withr::local_tempdir())
  expect_identical(owl_outliers(fit, 0.01)$row, 7L)
})

test_that("workers get a custom contrast and na.action", {
  data <- transform(airquality, Month = factor(Month))
  local_global("contr_halves", function(n, ...) stats::contr.sum(n) / 2)
  local_global("gap_value", 30)
  fill <- local(function(frame) replace(frame, is.na(frame), gap_value), globalenv())
  local_global("na_fill", fill)
  coding <- list(Month = "contr_halves")
  expected <- coef(lm(Ozone ~ Month, data, na.action = "na_fill", contrasts = coding))
  fit_to <- function(rows) owl_lm(Ozone ~ Month, rows, 0, na.action = "na_fill", contrasts = coding)
  replicates <- function() withr::with_seed(1, owl_boot(fit_to(data), 4))$replicates
  sequential <- replicates()
  local_workers()
  expect_equal(coef(fit_to(owl_chunks(split(data, data$Month), identity))), expected)
  expect_equal(replicates(), sequential)
})

test_that("chunks keep the contrasts that a reader set", {
  data <- warpbreaks
  contrasts(data$tension) <- contr.sum(3)
  fit <- owl_lm(breaks ~ tension, owl_chunks(split(data, data$wool), identity), 0)
  expect_equal(coef(fit), coef(lm(breaks ~ tension, data)))
})

test_that("a reader that draws random numbers follows set.seed() on any plan", {
  chunks <- owl_chunks(1:3, function(i) data.frame(x = rnorm(40), y = c(50, rnorm(39))))
  fit_twice <- function() lapply(1:2, function(i) owl_lm(y ~ x, chunks, 0.025))
  fits <- withr::with_seed(1, fit_twice())
  expect_gt(max(abs(coef(fits[[1]]) - coef(fits[[2]]))), 1e-3)
  expect_identical(weights(fits[[1]], source = 2), weights(fits[[1]], source = 2))
  local_workers()
  expect_equal(lapply(withr::with_seed(1, fit_twice()), coef), lapply(fits, coef))
})

test_that("any other reader leaves the random stream alone", {
  withr::local_seed(1)
  before <- .Random.seed
  owl_lm(dist ~ speed, owl_chunks(list(cars), identity), 0)
  expect_identical(.Random.seed, before)
})
