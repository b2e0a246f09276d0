test_that("eps = 0 is glmmTMB's Laplace fit, in each family and link", {
  for (package in c("lme4", "glmmTMB")) skip_if_not_installed(package)
  herds <- cbind(incidence, size - incidence) ~ period + (1 | herd)
  models <- list(
    list(herds, lme4::cbpp, binomial()), list(herds, lme4::cbpp, binomial("cloglog")),
    list(TICKS ~ YEAR + (1 | INDEX) + (1 | BROOD) + (1 | LOCATION), lme4::grouseticks, poisson()),
    list(r2 ~ Anger + btype + (1 | id) + (1 | item), lme4::VerbAgg, binomial()),
    list(count ~ spp + mined + (1 | site), glmmTMB::Salamanders, "negbin"),
    list(y ~ trt + (1 | ID), MASS::bacteria, binomial("probit")),
    list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, Gamma("log")),
    list(Reaction / 300 ~ Days + (1 | Subject), lme4::sleepstudy, Gamma())
  )
  for (model in models) {
    fit <- owl_glmer(model[[1]], model[[2]], model[[3]], 0)
    family <- if (is.character(model[[3]])) glmmTMB::nbinom2() else model[[3]]
    reference <- suppressWarnings(glmmTMB::glmmTMB(model[[1]], model[[2]], family))
    expect_near(fixef(fit), fixef(reference)$cond, 1e-3)
    expect_near(effect_sds(fit), effect_sds(reference), 1e-3)
    expect_ratio(diag(vcov(fit)), diag(vcov(reference)$cond), 2e-3)
    expect_ratio(fit[["size"]] %||% sigma(fit), sigma(reference), 1e-3)
  }
})

test_that("and glmer()'s, with weights, offsets, subsets, missing values and aliased columns", {
  data <- transform(site_data(), x = replace(x, 3, NA), twice = 2 * x, trials = 15)
  calls <- list(
    alist(
      count ~ x + twice + offset(log(time)) + (x || g), data, poisson,
      subset = g != 2, na.action = na.exclude
    ),
    alist(yes / 15 ~ x + arm + (1 | g) + (1 | rater), data, binomial, weights = trials),
    alist(count ~ 0 + (1 | g), data, poisson, offset = time)
  )
  for (arguments in calls) {
    fit <- do.call(owl_glmer, c(arguments, eps = 0))
    reference <- eval(as.call(c(quote(tight_glmer), arguments)))
    expect_near(c(fixef(fit), effect_sds(fit)), c(fixef(reference), effect_sds(reference)), 1e-3)
    expect_near(na.omit(residuals(fit)), na.omit(residuals(reference)), 1e-3)
    expect_identical(unname(is.na(fitted(fit))), unname(is.na(fitted(reference))))
    expect_equal(as.data.frame(VarCorr(fit))[1:3], as.data.frame(VarCorr(reference))[1:3])
    expect_near(unlist(ranef(fit)), unlist(ranef(reference)), 1e-3)
  }
})

test_that("bad rows and bad groups are named, and leave the fit of the rest", {
  data <- site_data()
  clean <- data[-10, ][data$g[-10] != 7, ]
  models <- list(count = poisson, spread = "negbin", amount = Gamma("log"))
  for (name in names(models)) {
    spoilt <- data
    spoilt[[name]] <- data[[name]] * ifelse(data$g == 7, 200, 1) + 300 * (seq_along(data$g) == 10)
    formula <- reformulate(c("x", "arm", "(1 | g)"), name)
    fit <- owl_glmer(formula, spoilt, models[[name]])
    rest <- owl_glmer(formula, clean, models[[name]], 0)
    expect_true(10 %in% owl_outliers(fit, 0.5)$row)
    expect_identical(owl_outliers(fit, 0.5, level = "g")$group, "7")
    expect_near((coef(fit) - coef(rest)) / sqrt(diag(vcov(rest))), numeric(3), 0.4)
    expect_ratio(effect_sds(fit), effect_sds(rest), 0.05)
    expect_ratio(diag(vcov(fit)), diag(vcov(rest, type = "sandwich")), 0.5)
  }
})

test_that("a distrusted group's vast counts do not decide the slopes within groups", {
  data <- site_data()
  rest <- owl_glmer(count ~ x + (1 | g), data[data$g != 7, ], poisson, 0)
  data$count[data$g == 7] <- round(1e4 * exp(0.4 * data$x[data$g == 7]))
  fit <- owl_glmer(count ~ x + (1 | g), data, poisson, list(g = "auto", Residual = 0))
  expect_lt(abs(coef(fit)[["x"]] - coef(rest)[["x"]]), 0.5 * sqrt(vcov(rest)[2, 2]))
})

test_that("overdispersion and honest labels cost no weight, and wrong labels go", {
  data <- site_data(size = 30)
  expect_lt(max(owl_glmer(spread ~ x + (1 | g), data, poisson)$eps), 0.005)
  withr::local_seed(1)
  data$label <- rbinom(900, 1, plogis(3 * data$x + rnorm(30)[data$g]))
  clean <- owl_glmer(label ~ x + (1 | g), data, binomial)
  expect_lt(max(clean$eps), 0.002)
  wrong <- order(-abs(data$x))[seq(1, 90, 5)]
  data$label[wrong] <- 1 - data$label[wrong]
  expect_ratio(coef(owl_glmer(label ~ x + (1 | g), data, binomial))[2], coef(clean)[2], 0.1)
  # Most of these groups have one outcome, and a rare label is all that bounds the variance.
  data$label <- rbinom(900, 1, plogis(data$x + rnorm(30, sd = 5)[data$g]))
  fit <- owl_glmer(label ~ x + (1 | g), data, binomial)
  expect_ratio(effect_sds(fit), effect_sds(update(fit, eps = 0)), 0.05)
})

test_that("the fit does not depend on units, origins, row order or threads", {
  data <- site_data()
  data$amount[c(5, 100)] <- 500
  formula <- amount ~ x + (x | g) + (1 | rater)
  fit <- owl_glmer(formula, data, Gamma("log"))
  rows <- rev(seq_len(nrow(data)))
  moved <- transform(data, x = 100 * x + 50, amount = 1e6 * amount)[rows, ]
  other <- owl_glmer(formula, moved, Gamma("log"), control = owl_control(threads = 2))
  expect_ratio(fitted(other)[rows], 1e6 * fitted(fit), 1e-3)
  expect_near(weights(other)[rows], weights(fit), 1e-3)
  data$yes[c(5, 100)] <- 15
  events <- owl_glmer(cbind(yes, 15 - yes) ~ x + (1 | g), data, binomial)
  expect_near(coef(update(events, cbind(15 - yes, yes) ~ .)), -coef(events), 1e-4)
})

test_that("groups of one outcome drop out if they are implausible", {
  data <- site_data(size = 40)
  rest <- owl_glmer(label ~ x + (1 | g), data[!data$g %in% 1:2, ], binomial, 0)
  data$label[data$g %in% 1:2] <- rep(0:1, each = 40)
  data$count[data$g == 1] <- 0
  fit <- expect_no_warning(owl_glmer(label ~ x + (1 | g), data, binomial))
  expect_setequal(owl_outliers(fit, 0.5, level = "g")$group, c("1", "2"))
  expect_near(c(coef(fit), effect_sds(fit)), c(coef(rest), effect_sds(rest)), 0.02)
  expect_true(all(is.finite(unlist(ranef(fit)))))
  counts <- owl_glmer(count ~ x + (1 | g), data, poisson)
  expect_identical(owl_outliers(counts, 0.5, level = "g")$group, "1")
})

test_that("degenerate models give a fit or a condition that names the cause", {
  data <- transform(site_data(), id = seq_along(x), same = rep(c(2, 3, 4), 120))
  flat <- owl_glmer(same ~ 1 + (1 | g), data, poisson)
  expect_true(flat$singular)
  expect_output(print(flat), "a variance of g is 0")
  expect_gt(effect_sds(owl_glmer(spread ~ x + (1 | g) + (1 | id), data, poisson))[1], 0.3)
  fit_labels <- function(formula, ...) owl_glmer(formula, transform(data, ...), binomial)
  expect_owl_error(fit_labels(label ~ x + (1 | id)), "data", "one row per group")
  expect_owl_error(owl_glmer(amount ~ (1 | id), data, Gamma), "data", "one row per group")
  expect_owl_error(fit_labels(arm ~ x + (1 | g)), "separation", "all 0 or all 1")
  expect_owl_error(fit_labels(x > 0 ~ x + (1 | g)), "separation", "separated by `x`")
  expect_owl_error(fit_labels(label ~ x + (1 | g), label = 0), "separation", "constant")
  expect_warning(
    fit <- fit_labels(label ~ x + arm + (1 | g), label = label * (arm == "a")),
    "separated by `arm`", class = "owl_warning_separation"
  )
  expect_identical(unname(is.na(diag(vcov(fit)))), c(FALSE, FALSE, TRUE))
  expect_warning(
    fit <- fit_labels(label ~ x + (1 | g), label = ifelse(g == 1, label, arm == "a")),
    class = "owl_warning_vast_variance"
  )
  expect_true(fit$converged)
  # Within each site, x separates the outcomes at a point of its own.
  expect_warning(
    fit <- fit_labels(label ~ x + (1 | g), label = x > qnorm(as.integer(g) / 31)),
    class = "owl_warning_vast_variance"
  )
  expect_lt(effect_sds(fit), 1e4)
  # One site has all the events, so the sandwich alone would see no noise in the slope.
  few <- suppressWarnings(owl_glmer(count * (g == 1) ~ x + (1 | g), data, poisson))
  expect_gte(vcov(few)[2, 2], 0.999 * vcov(few, type = "model")[2, 2])
})

test_that("families and lme4's arguments are honoured or refused", {
  data <- site_data()
  fit_counts <- function(...) owl_glmer(spread ~ x + (1 | g), data, ...)
  expect_owl_error(fit_counts(), "argument", "`family` is missing")
  expect_owl_error(fit_counts(gaussian), "argument", "owl_lmer")
  expect_owl_error(fit_counts(quasipoisson), "argument", "an effect for each row")
  expect_owl_error(fit_counts(poisson("sqrt")), "argument", "log link")
  expect_owl_error(fit_counts(poisson, nAGQ = 9), "argument", "Laplace")
  expect_owl_error(fit_counts(poisson, start = 1), "argument", "resistant start")
  expect_owl_error(owl_glmer(count ~ (1 | g), poisson, data), "argument", "come before")
  expect_owl_error(owl_glmer(count ~ x, data, poisson), "argument", "owl_glm\\(")
  expect_owl_error(owl_lmer(count ~ (1 | g), data, family = poisson), "argument", "owl_glmer")
  free <- fit_counts("negbin", 0, nAGQ = 1)
  expect_near(coef(fit_counts(MASS::negative.binomial(free$size), 0)), coef(free), 1e-5)
})
