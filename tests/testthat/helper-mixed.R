# Forty groups of six, with a slope that varies, crossed with five raters.
mixed_data <- function(seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(g = gl(40, 6), rater = gl(5, 1, 240), x = rnorm(240), w = runif(240, 0.5, 2))
  data$kind <- gl(2, 120, labels = c("a", "b"))
  effects <- rnorm(40)[data$g] + data$x * rnorm(40, 1, 0.5)[data$g] + rnorm(5)[data$rater]
  transform(data, y = effects + rnorm(240, sd = 0.5))
}

# Row 10 and all of group 7 are moved.
spoilt_data <- function() {
  data <- mixed_data()
  data$y <- data$y + 8 * (seq_along(data$y) == 10) + 12 * (data$g == 7)
  data
}

tight_lmer <- function(...) {
  skip_if_not_installed("lme4")
  call <- match.call(lme4::lmer, sys.call())
  call[[1]] <- quote(lme4::lmer)
  call$control <- lme4::lmerControl(
    optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10), calc.derivs = FALSE
  )
  suppressMessages(eval.parent(call))
}

expect_like_lmer <- function(fit, reference, within = 1e-4) {
  expect_near(fixef(fit), fixef(reference), within)
  own <- as.data.frame(VarCorr(fit))
  theirs <- as.data.frame(VarCorr(reference))
  expect_equal(own[1:3], theirs[1:3])
  expect_near(own$sdcor, theirs$sdcor, within)
  expect_near(na.omit(fitted(fit)), na.omit(fitted(reference)), within)
  covariance <- as.matrix(vcov(reference))
  expect_equal(
    vcov(fit, complete = FALSE), covariance,
    tolerance = within, floor = min(diag(covariance)), ignore_attr = TRUE
  )
}

# Thirty sites of twelve, crossed with six raters, with a response of each family.
site_data <- function(seed = 1, size = 12) {
  withr::local_seed(seed)
  n <- 30 * size
  data <- data.frame(g = gl(30, size), rater = gl(6, 1, n), x = rnorm(n), time = runif(n, 1, 3))
  data$arm <- gl(2, n / 2, labels = c("a", "b"))
  eta <- data$x / 2 + rnorm(30, sd = 0.5)[data$g] + rnorm(6, sd = 0.2)[data$rater]
  transform(
    data, count = rpois(n, exp(1.5 + eta)), spread = rnbinom(n, 3, mu = exp(1.5 + eta)),
    amount = rgamma(n, 8, 8 / exp(eta)), label = rbinom(n, 1, plogis(eta)),
    yes = rbinom(n, 15, plogis(eta - 1))
  )
}

tight_glmer <- function(...) {
  skip_if_not_installed("lme4")
  call <- match.call(lme4::glmer, sys.call())
  call[[1]] <- quote(lme4::glmer)
  call$control <- lme4::glmerControl("bobyqa", tolPwrss = 1e-12)
  suppressMessages(eval.parent(call))
}

effect_sds <- function(fit) {
  unlist(lapply(VarCorr(fit)[["cond"]] %||% VarCorr(fit), attr, "stddev"), use.names = FALSE)
}
