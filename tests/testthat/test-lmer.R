test_that("eps = 0 is lmer(), by REML and ML", {
  skip_if_not_installed("lme4")
  models <- list(
    list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy),
    list(Reaction ~ Days + (Days || Subject), lme4::sleepstudy),
    list(diameter ~ 1 + (1 | plate) + (1 | sample), lme4::Penicillin),
    list(strength ~ 1 + (1 | batch / cask), lme4::Pastes),
    list(angle ~ recipe * temperature + (1 | recipe:replicate), lme4::cake),
    list(score ~ Machine + (0 + Machine | Worker), nlme::Machines),
    list(yield ~ nitro + (nitro | Block) + (1 | Block:Variety), nlme::Oats),
    list(y ~ 0 + (x | g) + (x | rater), mixed_data()[-(1:9), ]),
    list(y ~ service + (1 | s) + (1 | d) + (1 | dept), lme4::InstEval[1:2500, ])
  )
  for (model in models) {
    for (reml in c(TRUE, FALSE)) {
      fit <- owl_lmer(model[[1]], model[[2]], 0, REML = reml)
      reference <- tight_lmer(model[[1]], model[[2]], REML = reml)
      if (fit$rank > 0) {
        expect_like_lmer(fit, reference)
      } else {
        expect_near(fitted(fit), fitted(reference), 1e-4)
      }
    }
  }
})

test_that("so it is with weights, offsets, subsets, missing values and aliased columns", {
  data <- transform(mixed_data(), x = replace(x, 3, NA), g = replace(g, 20, NA), twice = 2 * x)
  formula <- y ~ x + twice + kind + offset(w) + (1 | g) + (0 + x | rater)
  arguments <- alist(
    formula, data,
    subset = g != 2, weights = w, offset = w / 2, na.action = na.exclude,
    contrasts = list(kind = "contr.sum")
  )
  fit <- do.call(owl_lmer, c(arguments, eps = 0))
  expect_like_lmer(fit, eval(as.call(c(quote(tight_lmer), arguments))))
  expect_identical(unname(is.na(coef(fit))), c(FALSE, FALSE, TRUE, FALSE))
  expect_length(residuals(fit), 234)
  unweighted <- owl_lmer(y ~ x + (1 | g), mixed_data(), 0, weights = 1 * (g != 3))
  without <- owl_lmer(y ~ x + (1 | g), mixed_data(), 0, subset = g != 3)
  expect_equal(tidy(unweighted), tidy(without))
})

test_that("on the spoilt Penicillin, just the spoilt row and plate are distrusted", {
  skip_if_not_installed("lme4")
  data <- lme4::Penicillin
  formula <- diameter ~ 1 + (1 | plate) + (1 | sample)
  sds <- function(fit) as.data.frame(VarCorr(fit))$sdcor
  unspoilt <- sds(tight_lmer(formula, data))
  row <- which(data$plate == "k" & data$sample == "F")
  data$diameter[row] <- min(data$diameter)
  data$diameter[data$plate == "g"] <- 0.8 * data$diameter[data$plate == "g"]
  fit <- owl_lmer(formula, data)
  expect_near(sds(fit) / unspoilt, rep(1, 3), 0.05)
  expect_identical(owl_outliers(fit)$row, row)
  expect_identical(owl_outliers(fit, level = "plate")$group, "g")
  expect_identical(nrow(owl_outliers(fit, level = "sample")), 0L)
})

test_that("a distrusted group is a fixed effect, and a distrusted row is gone", {
  data <- transform(spoilt_data(), y = y + 40 * (seq_along(y) == 10) + 40 * (g == 7))
  fit <- owl_lmer(y ~ x + (x | g) + (1 | rater), data)
  data$odd <- data$g == 7
  reference <- tight_lmer(y ~ x * odd + (x | g) + (1 | rater), data[-10, ])
  expect_near(fixef(fit), fixef(reference)[1:2], 0.003)
  expect_near(as.data.frame(VarCorr(fit))$sdcor, as.data.frame(VarCorr(reference))$sdcor, 0.003)
  expect_near(fitted(fit)[-10], fitted(reference), 1e-3)
})

test_that("bad leverage points are resisted, though the groups' effects may hide them at first", {
  every <- seq_len(240) %% 20 == 0
  for (seed in 1:8) {
    fit <- owl_lmer(y ~ x + (1 | g) + (1 | rater), transform(mixed_data(seed), x = x + 15 * every))
    expect_lt(max(weights(fit)[every]), 0.01)
  }
})

test_that("bad slopes and wild values are resisted", {
  clean <- owl_lmer(y ~ x + (x | g) + (1 | rater), mixed_data())
  cases <- list(
    transform(mixed_data(), y = y + 9 * x * (g %in% 1:3)),
    transform(mixed_data(), y = replace(y, 5, 1e300)),
    transform(mixed_data(), x = replace(x, 5, 1e300)),
    transform(mixed_data(), y = y + 1000 * (g %in% 1:8))
  )
  for (data in cases) {
    fit <- expect_silent(update(clean, data = data))
    expect_near(fixef(fit), fixef(clean), 0.15)
    expect_near(sigma(fit), sigma(clean), 0.04)
  }
  expect_setequal(owl_outliers(update(clean, data = cases[[1]]), 0.5, "g")$group, 1:3)
})

test_that("the fit does not depend on units, origins, row order or threads", {
  data <- spoilt_data()
  fit <- owl_lmer(y ~ x + (x | g) + (1 | rater), data)
  for (unit in c(1e-9, 1e9)) {
    moved <- update(fit, data = transform(data, y = unit * (y + 5), x = 1.7e9 + 1000 * x))
    expect_near(weights(moved), weights(fit), 1e-4)
    expect_ratio(sigma(moved), unit * sigma(fit), 1e-6)
  }
  expect_near(rev(weights(update(fit, data = data[240:1, ]))), weights(fit), 1e-3)
  expect_identical(coef(update(fit, control = owl_control(threads = 2))), coef(fit))
})

test_that("eps is one value, or one for each level", {
  formula <- y ~ x + (1 | g) + (1 | rater)
  lost <- function(fit) {
    1 - c(mean(weights(fit, level = "g")), mean(weights(fit) / max(weights(fit))))
  }
  expect_near(lost(owl_lmer(formula, spoilt_data(), 0.05)), c(0.05, 0.05), 1e-3)
  fit <- owl_lmer(formula, spoilt_data(), c(Residual = 0, rater = 0, g = 0.1))
  expect_identical(fit$eps, c(g = 0.1, rater = 0, Residual = 0))
  expect_near(lost(fit), c(0.1, 0), 1e-3)
  mixed <- owl_lmer(formula, spoilt_data(), c(g = "auto", rater = 0, Residual = 0.02))
  expect_near(lost(mixed), c(1 / 40, 0.02), 1e-3)
  expect_owl_error(update(fit, eps = c(g = 0.1)), "argument", "rater.*Residual")
  expect_owl_error(update(fit, eps = "curvature"), "argument", "`eps`")
  expect_owl_error(update(fit, eps = 5), "argument", "not 5")
})

test_that("degenerate models give a fit or a condition that names the cause", {
  data <- transform(mixed_data(), row = seq_len(240), one = "all")
  flat <- owl_lmer(I(y - ave(y, g)) ~ 1 + (1 | g), data)
  expect_true(flat$singular)
  expect_output(print(flat), "singular: a variance of g is 0")
  expect_owl_error(owl_lmer(y ~ x + (1 | row), data), "data", "one row per group")
  expect_owl_error(owl_lmer(y ~ x + (1 | one), data), "data", "too few groups")
  expect_output(print(owl_lmer(y ~ x + (1 | kind), data)), "too\\s+few\\s+to\\s+judge")
  scattered <- transform(data, y = y + (g == 3) * c(-1e3, 1e3, -2e3, 2e3, -3e3, 3e3))
  expect_warning(
    owl_lmer(y ~ x + (1 | g), scattered, c(g = 0, Residual = "auto")), '"3" of `g`',
    class = "owl_warning_lost_group"
  )
  expect_owl_warning(owl_lmer(ave(y, g) ~ 1 + (1 | g), data), "collapse", "constant within groups")
  expect_owl_warning(owl_lmer(0 * y ~ x + (1 | g), data), "collapse")
  expect_owl_warning(
    owl_lmer(y ~ x + (x | g), data, control = owl_control(max_iter = 1)), "not_converged"
  )
})

test_that("bad formulas and data are refused before the core runs", {
  data <- transform(mixed_data(), many = gl(17, 1, 240))
  expect_owl_error(owl_lmer(y ~ x, data), "argument", "owl_lm")
  expect_owl_error(owl_lmer(y ~ x + diag(x | g), data), "argument", "Structured")
  expect_owl_error(owl_lmer(y ~ x + (1 | gg), data), "data", "nearest name is `g`")
  expect_owl_error(owl_lmer(kind ~ x + (1 | g), data), "data", "a factor")
  expect_owl_error(owl_lmer(y ~ (I(1 / (x - x[1])) | g), data), "data")
  expect_owl_error(owl_lmer(y ~ (many | kind), data), "size", "16 effects")
  expect_owl_error(owl_lmer(y ~ (1 | g), data, REML = "yes"), "argument", "`REML`")
  expect_owl_error(owl_lmer(y ~ (1 | g), data, reml = FALSE), "argument", "REML")
})

test_that("crossed factors beyond the limit are refused", {
  withr::local_seed(1)
  data <- data.frame(a = sample(2e4, 2e5, TRUE), b = sample(2e4, 2e5, TRUE), y = rnorm(2e5))
  expect_owl_error(owl_lmer(y ~ (1 | a) + (1 | b), data, 0), "size", "crossed")
})
