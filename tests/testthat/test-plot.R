layer_of <- function(picture, geom) Find(function(layer) layer$geom == geom, picture$layers)$data

test_that("every picture of every fit draws in both systems from the same data", {
  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  withr::local_seed(1)
  fits <- example_fits()
  paths <- lapply(fits[c("lm", "mixture", "counts")], owl_path, c(0.05, 0.1, 0.15))
  before <- par(c("mfrow", "mar", "oma"))
  for (x in c(fits, paths, list(owl_boot(fits$lm, 10), owl_boot(paths$lm, 5)))) {
    expect_gt(length(picture_kinds(x)), 0)
    for (which in picture_kinds(x)) {
      picture <- plot(x, which)
      built <- ggplot2::ggplot_build(ggplot2::autoplot(x, which))
      first <- picture$layers[[1]]$data
      position <- intersect(c("xmin", "x"), names(first))[1]
      drawn <- built$data[[1]]
      expect_equal(
        sort(drawn[[intersect(c(position, "xintercept"), names(drawn))[1]]]),
        sort(first[[position]])
      )
      expect_s3_class(ggplot2::ggplot_gtable(built), "gtable")
    }
  }
  expect_identical(par(c("mfrow", "mar", "oma")), before)
  expect_owl_error(plot(fits$lm, "clusters"), "argument", "\"weights\"")
})

test_that("pictures show the fit's own numbers", {
  withr::local_pdf(NULL)
  fit <- owl_lm(y ~ ., regression_data(100), 0.1)
  picture <- plot(fit, labels = 3, main = "Mine")
  expect_identical(picture$main, "Mine")
  expect_equal(sort(layer_of(picture, "point")$y), sort(unname(weights(fit))))
  expect_identical(layer_of(picture, "text")$label, rownames(owl_outliers(fit))[1:3])
  expect_equal(with(layer_of(plot(fit, "data"), "bar"), sum(y * (xmax - xmin))), 1)
  expect_identical(layer_of(plot(fit, "tuning"), "vline")$x, 0.1)
  band <- layer_of(plot(owl_path(fit, c(0.1, 0.15)), columns = "x2"), "ribbon")
  expect_equal(c(band$ymin[1], band$ymax[1]), c(confint(fit, "x2")), tolerance = 1e-6)
})

test_that("large and extreme data give small, finite pictures", {
  withr::local_pdf(NULL)
  data <- regression_data(30000, share = 0.01)
  data$y[1] <- 1e300
  fit <- owl_lm(y ~ ., data, 0.01)
  points <- layer_of(plot(fit), "point")
  expect_lte(nrow(points), 5000)
  expect_identical(sum(points$group == "Distrusted"), 300L)
  expect_identical(unique(is.finite(points$x)), TRUE)
  expect_identical(unique(is.finite(layer_of(plot(fit, "data"), "bar")$y)), TRUE)
  collapsed <- suppressWarnings(owl_lm(y ~ 1, data.frame(y = c(rep(0, 18), 3, 4)), 0.2))
  expect_pictures(collapsed)
})

test_that("a row whose fitted value overflows is still shown", {
  withr::local_pdf(NULL)
  data <- glm_data(100)
  data$x1[9] <- 9999
  fit <- owl_glm(count ~ x1, poisson, data)
  expect_identical(layer_of(plot(fit), "text")$label[1], "9")
  picture <- expect_silent(plot(fit, "data"))
  expect_identical(unique(is.finite(picture$layers[[1]]$data$y)), TRUE)
  expect_equal(owl_outliers(fit)$observed[1], data$count[9])
})

test_that("a picture of several columns has the principal components of prcomp()", {
  withr::local_pdf(NULL)
  points <- layer_of(plot(owl_gaussian(iris[1:4], 0), "clusters"), "point")
  scores <- prcomp(iris[1:4])$x
  expect_equal(sort(abs(points$x)), sort(abs(scores[, 1])))
  expect_equal(sort(abs(points$y)), sort(abs(scores[, 2])))
})

test_that("quantile residuals are standard normal for every family, and keep far rows' size", {
  data <- transform(
    glm_data(3000), rating = cut(x1 + withr::with_seed(2, rlogis(3000)), c(-Inf, -1, 1, Inf))
  )
  data$spread <- withr::with_seed(3, rnbinom(3000, 1, mu = exp(data$x1)))
  fits <- list(
    owl_glm(label ~ x1 + x2, binomial, data, 0),
    owl_glm(cbind(yes, 10 - yes) ~ x1, binomial, data, 0),
    owl_glm(count ~ x1 + x2, poisson, data, 0), owl_glm(spread ~ x1, "negbin", data, 0),
    owl_glm(size ~ x1 + x2, Gamma("log"), data, 0), owl_ordinal(rating ~ x1, data, 0),
    owl_glm(level ~ x1 + x2, gaussian("log"), data, 0)
  )
  withr::local_seed(1)
  seed <- .Random.seed
  for (fit in fits) expect_gt(ks.test(residuals(fit, "quantile"), pnorm)$p.value, 0.01)
  expect_identical(.Random.seed, seed)
  far <- owl_glm(replace(count, 1, 1000) ~ x1 + x2, poisson, data)
  expect_ratio(residuals(far, "quantile")[1], residuals(far, "deviance")[1], 0.01)
  expect_identical(plot_data(far, "residuals")$ylab, "Quantile residual")
})

test_that("residual plots have a zero line and a smoother, and Q-Q plots no walls", {
  fit <- owl_lm(density ~ conc, DNase)
  layers <- plot_data(fit, "residuals")$layers
  groups <- vapply(layers, function(layer) layer$data$group[1], "")
  expect_identical(layers[[match("Zero", groups)]]$data$y, 0)
  expect_lt(min(layers[[match("Smoother", groups)]]$data$y), -5)
  heavy <- owl_lm(y ~ 1, data.frame(y = qt(ppoints(500), 2)))
  expect_gt(sum(weights(heavy) < 0.5), 10)
  expect_equal(sort(plot_data(heavy, "qq")$layers[[1]]$data$x), qnorm(ppoints(500)))
})
