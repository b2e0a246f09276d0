tight <- glm.control(epsilon = 1e-14, maxit = 200)

test_that("eps = 0 is glm() for every family and link", {
  data <- glm_data()
  links <- list(
    binomial = c("logit", "probit", "cloglog"), poisson = c("log", "sqrt", "identity"),
    Gamma = c("log", "inverse", "identity"), gaussian = c("identity", "log", "inverse")
  )
  responses <- c(binomial = "label", poisson = "count", Gamma = "size", gaussian = "level")
  for (name in names(links)) {
    for (link in links[[name]]) {
      family <- get(name)(link)
      formula <- reformulate(c("x1", "x2"), responses[[name]])
      fit <- owl_glm(
        formula, family, data, 0,
        weights = w, offset = o / 10, weight_type = "precision"
      )
      reference <- glm(
        formula, family, data, w,
        offset = o / 10, control = tight, start = 0.99 * coef(fit)
      )
      expect_true(fit$converged)
      expect_near(coef(fit), coef(reference), 1e-6)
      expect_equal(fit$dispersion, summary(reference)$dispersion, tolerance = 1e-6)
      for (type in c("deviance", "pearson", "working", "response")) {
        expect_equal(residuals(fit, type), residuals(reference, type), tolerance = 1e-6, floor = 1)
      }
      for (type in c("link", "response")) {
        expect_equal(
          predict(fit, data[1:5, ], type = type), predict(reference, data[1:5, ], type),
          tolerance = 1e-6
        )
      }
    }
  }
})

test_that("a binomial response may take each of glm()'s forms", {
  data <- transform(glm_data(), trials = rep(c(0, 10), c(5, 295)))
  data$yes[1:5] <- 0
  expected <- coef(owl_glm(label ~ x1, binomial, data, 0.01))
  expect_equal(coef(owl_glm(label == 1 ~ x1, "binomial", data, 0.01)), expected)
  expect_equal(
    coef(owl_glm(factor(label, labels = c("z", "a")) ~ x1, binomial(), data, 0.01)), expected
  )
  formula <- cbind(yes, trials - yes) ~ x1
  fit <- owl_glm(formula, binomial, data, 0)
  expect_equal(coef(fit), coef(glm(formula, binomial, data, control = tight)))
  expect_identical(nobs(fit), 295L)
  expect_equal(
    coef(owl_glm(yes / 10 ~ x1, binomial, data, 0.05, weights = trials)),
    coef(update(fit, eps = 0.05))
  )
})

test_that("fits equal the plain-R alternation, with rows judged by deviance", {
  data <- glm_data()
  data[1:15, c("count", "size", "yes")] <- list(60, 300, 0)
  cases <- list(
    list(label ~ x1 + x2, binomial("probit"), 0.02),
    list(cbind(yes, 10 - yes) ~ x1, binomial(), 0.07),
    list(count ~ x1 + x2 + offset(o), poisson(), 0.07), list(size ~ x1 + x2, Gamma("log"), 0.07)
  )
  for (case in cases) {
    fit <- owl_glm(case[[1]], case[[2]], data, case[[3]])
    prior <- if (is.null(weights(fit, "prior"))) 1 else weights(fit, "prior")
    reference <- oracle_loop(function(w) {
      step <- suppressWarnings(glm.fit(
        model.matrix(fit), fit$y, w * prior,
        offset = model.offset(model.frame(fit)), family = case[[2]], control = tight
      ))
      loglik <- -case[[2]]$dev.resids(fit$y, step$fitted.values, prior) / 2
      if (case[[2]]$family == "Gamma") {
        density <- function(shape) {
          log(fit$y) + dgamma(fit$y, shape, shape / step$fitted.values, log = TRUE)
        }
        loglik <- density(
          optimize(function(s) -sum(w * density(s)), c(0.1, 50), tol = 1e-10)$minimum
        )
      }
      list(coef = step$coefficients, loglik = loglik)
    }, rep(0:1, c(15, 285)), case[[3]], iterations = 80)
    expect_near(coef(fit), reference$coef, 1e-5)
    expect_near(fit$okl, reference$okl, 1e-8)
    expect_lte(max(diff(update(fit, control = owl_control(starts = 0))$trace)), 1e-12)
    expect_near(coef(owl_path(fit, case[[3]]))[1, seq_along(coef(fit))], coef(fit), 1e-6)
  }
})

test_that("the Gaussian family is owl_lm()", {
  data <- regression_data()
  fit <- owl_glm(y ~ ., data = data)
  expect_s3_class(fit, "owl_glm")
  expect_identical(
    fit[c("coefficients", "eps", "sigma")], owl_lm(y ~ ., data)[c("coefficients", "eps", "sigma")]
  )
  expect_identical(with(data, owl_glm(y ~ x1, 0.1))$eps, 0.1)
})

test_that("\"auto\" does no harm to clean data and repairs corrupted data", {
  for (seed in 1:3) {
    data <- dirty <- glm_data(3000, seed)
    confident <- rank(-abs(2 * data$x1 - data$x2)) <= 150
    dirty$label[confident] <- 1 - dirty$label[confident]
    dirty[1:150, c("count", "size")] <- dirty[1:150, c("count", "size")] + 80
    models <- list(
      list(label ~ x1 + x2, binomial()), list(count ~ x1 + x2, poisson()),
      list(size ~ x1 + x2, Gamma("log"))
    )
    for (model in models) {
      clean <- glm(model[[1]], model[[2]], data)
      shifts <- function(fit) (coef(fit) - coef(clean)) / sqrt(diag(vcov(clean)))
      expect_near(shifts(owl_glm(model[[1]], model[[2]], data)), numeric(3), 0.25)
      fit <- owl_glm(model[[1]], model[[2]], dirty)
      expect_near(fit$eps, 0.05, 0.006)
      expect_near(shifts(fit), numeric(3), 1)
      expect_equal(coef(fit), coef(clean), tolerance = 0.1, floor = 1)
      expect_equal(fit$dispersion, summary(clean)$dispersion, tolerance = 0.1)
    }
  }
})

test_that("bad leverage, extreme values and units do not move a fit", {
  data <- glm_data()
  expected <- coef(glm(count ~ x1 + x2, poisson, data[-(1:15), ]))
  for (wild in list(list(x1 = 12), list(x1 = 1e300), list(count = 1e300))) {
    dirty <- data
    dirty[1:15, names(wild)] <- wild
    for (eps in list(0.05, "auto")) {
      expect_near(coef(owl_glm(count ~ x1 + x2, poisson, dirty, eps)), expected, 0.02)
    }
  }
  fit <- owl_glm(label ~ x1 + x2, binomial, data, 0.02)
  moved <- transform(data, x1 = 1.7e9 + 100 * x1, x2 = 1e-9 * x2)[300:1, ]
  expect_near(rev(weights(update(fit, data = moved))), weights(fit), 1e-6)
  expect_near(coef(update(fit, start = c(0, 1e5, 0))), coef(fit), 1e-6)
  threaded <- update(fit, control = owl_control(threads = 2))
  expect_identical(threaded$theta, fit$theta)
})

test_that("separation is named, before or after re-weighting", {
  data <- transform(glm_data(), group = rep(c("a", "b", "c"), c(150, 140, 10)))
  for (link in c("logit", "probit", "cloglog")) {
    for (eps in list(0, 0.01, "auto")) {
      expect_owl_warning(
        fit <- owl_glm(x1 > 0 ~ x2 + x1, binomial(link), data, eps), "separation", "by `x1`:"
      )
      expect_false(fit$converged)
    }
  }
  data[291:300, c("label", "count")] <- 0
  expect_owl_warning(owl_glm(label ~ x1 + group, binomial, data, 0), "separation", "by `group`:")
  data$count[1:10] <- 90
  expect_owl_warning(fit <- owl_glm(count ~ x1 + group, poisson, data), "separation", "by `group`")
  expect_lt(max(weights(fit)[1:10]), 1e-6)
  expect_owl_warning(
    owl_glm(label ~ x1, binomial, data, 0.3), "separation", "`x1` once .* smaller `eps`"
  )
})

test_that("other families and unusable responses are refused", {
  data <- glm_data(50)
  expect_owl_error(owl_glm(size ~ x1, inverse.gaussian, data), "argument", "inverse.*owl_model")
  expect_owl_error(owl_glm(label ~ x1, binomial("cauchit"), data), "argument", "probit.*cauchit")
  expect_owl_error(owl_glm(count ~ x1, "poison", data), "argument", "Did you mean \"poisson\"")
  expect_owl_error(owl_glm(count ~ x1, data), "argument", "`data = `")
  expect_owl_error(owl_glm(count ~ x1, binomial, data), "data", "`count` must be between 0 and 1")
  expect_owl_error(owl_glm(x1 ~ x2, poisson, data), "data", "`x1` must be 0 or more")
  expect_owl_error(owl_glm(label ~ x2, Gamma, data), "data", "above 0")
  expect_owl_error(owl_glm(letters[label + 1] ~ x2, binomial, data), "data", "factor\\(\\)")
  expect_owl_warning(owl_glm(size ~ x1, poisson, data, 0), "not_counts")
  expect_owl_warning(owl_glm(exp(x1) ~ x1, Gamma("log"), data), "collapse")
})

test_that("flipped labels that turn the plain fit round are found", {
  withr::local_seed(1)
  x <- matrix(rnorm(8000), 1000)
  eta <- drop(x %*% rep(c(2, -2), 4))
  y <- abs(rbinom(1000, 1, plogis(eta)) - (rank(-abs(eta)) <= 240))
  expect_lt(cor(predict(glm(y ~ x, binomial)), eta), 0)
  for (eps in list(0.24, "auto")) expect_gt(
    cor(predict(owl_glm(y ~ x, binomial, eps = eps)), eta), 0.98
  )
})

test_that("the binomial's log link gives glm()'s risk ratios, without starting values", {
  formula <- low ~ smoke + factor(race)
  peer <- glm(formula, binomial("log"), MASS::birthwt, start = c(-1, 0, 0, 0), epsilon = 1e-14)
  for (eps in list(0, "auto")) {
    fit <- expect_silent(owl_glm(formula, binomial("log"), MASS::birthwt, eps))
    expect_ratio(coef(fit), coef(peer), 1e-6)
  }
  grouped <- cbind(ncases, ncontrols) ~ alcgp
  expect_ratio(
    coef(owl_glm(grouped, quasibinomial("log"), esoph, 0)),
    coef(glm(grouped, binomial("log"), esoph, epsilon = 1e-14)), 1e-6
  )
})

test_that("a risk on its boundary meets the conditions of the constrained optimum, and warns", {
  formula <- low ~ smoke + factor(race) + ht + ui + ptl + lwt
  for (eps in list(0, "auto")) {
    expect_owl_warning(fit <- owl_glm(formula, binomial("log"), MASS::birthwt, eps), "boundary")
    expect_true(fit$converged && max(fitted(fit)) < 1 && fit$eps == 0)
    x <- model.matrix(fit)
    score <- crossprod(x, (fit$y - fitted(fit)) / (1 - fitted(fit)))
    active <- lm.fit(t(x[fitted(fit) > 1 - 1e-5, , drop = FALSE]), score)
    expect_near(active$residuals / sqrt(colSums(x^2)), numeric(8), 1e-5)
    expect_gt(min(active$coefficients), 0)
    expect_true(all(diag(vcov(fit)) > 0))
  }
})

test_that("under the log link, a far predictor does not hold the risks below its own", {
  withr::local_seed(1)
  data <- data.frame(age = runif(600, 20, 70))
  data$ill <- rbinom(600, 1, exp(-3.5 + 0.04 * data$age))
  clean <- owl_glm(ill ~ age, binomial("log"), data[-(1:2), ], 0)
  data[1:2, ] <- list(999, 0:1)
  fit <- owl_glm(ill ~ age, binomial("log"), data)
  expect_ratio(coef(fit), coef(clean), 1e-4)
  expect_identical(unname(residuals(fit)[1:2]), c(-Inf, -Inf))
  expect_identical(which(is.na(simulate(fit)$sim_1)), 1:2)
})
