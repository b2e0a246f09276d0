# Generalised mixed models in simulation: Rscript inst/studies/glmer.R [--quick] [table ...]
# An efficiency is the mean squared error of the ordinary fit to the clean rows and groups, over
# that of the default owl_glmer() on all. Each entry is that of the worst fixed effect. At eps = 0
# the fit is glmer()'s, as the tests show, and it is quicker.
source("inst/studies/helper-study.R")
source("inst/studies/helper-coverage.R")
library(owl)

# A response for each linear predictor, and what a bad row makes of it.
responses <- list(
  poisson = list(
    family = poisson, intercept = 1, sd = 0.5, draw = function(eta) rpois(length(eta), exp(eta)),
    spoil = function(y) 10 * (y + 2)
  ),
  negbin = list(
    family = "negbin", intercept = 1, sd = 0.5,
    draw = function(eta) rnbinom(length(eta), 3, mu = exp(eta)), spoil = function(y) 10 * (y + 5)
  ),
  Gamma = list(
    family = Gamma("log"), intercept = 1, sd = 0.5,
    draw = function(eta) rgamma(length(eta), 5, 5 / exp(eta)), spoil = function(y) 20 * y
  ),
  `20 trials` = list(
    family = binomial, intercept = -1.5, sd = 0.5, trials = 20,
    draw = function(eta) rbinom(length(eta), 20L, plogis(eta)) / 20, spoil = function(y) 1
  ),
  binary = list(
    family = binomial, intercept = -1, sd = 0.5,
    draw = function(eta) rbinom(length(eta), 1L, plogis(eta)), spoil = function(y) 1 - y
  )
)

# 5% of the rows are spoilt, and the effects of 10% of the groups are raised by 8 sd.
simulate_sites <- function(response, kind, groups = 50L, size = 10L) {
  g <- gl(groups, size)
  chosen <- function(n, share) sample(n) <= round(share * n)
  bad_rows <- chosen(length(g), 0.05 * kind %in% c("rows", "both"))
  bad_groups <- chosen(groups, 0.1 * kind %in% c("groups", "both"))
  data <- data.frame(g, x = rnorm(length(g)), between = rnorm(groups)[g])
  effects <- response$sd * (rnorm(groups) + 8 * bad_groups)
  data$y <- response$draw(response$intercept + 0.3 * (data$x + data$between) + effects[g])
  data$y[bad_rows] <- response$spoil(data$y[bad_rows])
  data$trials <- if (is.null(response$trials)) 1 else response$trials
  list(data = data, clean = data[!bad_rows & !bad_groups[g], ])
}

# `type` is that of the intervals.
measure <- function(response, times, type, ...) {
  truth <- c(response$intercept, 0.3, 0.3)
  fit_to <- function(data, eps) {
    owl_glmer(y ~ x + between + (1 | g), data, response$family, eps, weights = data$trials)
  }
  errors <- function(fit) c(fixef(fit), sqrt(VarCorr(fit)$g[1L])) - c(truth, response$sd)
  results <- replicate_study(times, function() {
    made <- simulate_sites(response, ...)
    fit <- fit_to(made$data, "auto")
    clean <- fit_to(made$clean, 0)
    list(
      own = errors(fit), clean = errors(clean), ordinary = errors(fit_to(made$data, 0)),
      covered = covers(confint(fit, type = type), truth), lost = fit$eps, converged = fit$converged
    )
  })
  mean_of <- function(name, power = 1) colMeans(do.call(rbind, results[, name])^power)
  efficiency <- mean_of("clean", 2) / mean_of("own", 2)
  c(
    `fixed effects` = min(efficiency[1:3]), sd = efficiency[[4L]],
    ordinary = min((mean_of("clean", 2) / mean_of("ordinary", 2))[1:3]),
    `least coverage` = 100 * min(mean_of("covered")),
    `most coverage` = 100 * max(mean_of("covered")),
    `rows lost` = round(100 * mean_of("lost")[[2L]], 2L),
    `groups lost` = round(100 * mean_of("lost")[[1L]], 2L), converged = 100 * mean_of("converged")
  )
}

cells <- expand.grid(
  bad = c("none", "rows", "groups", "both"), response = names(responses), stringsAsFactors = FALSE
)
# Refits take most of the time, so the other families' intervals are from the sandwich alone.
study("glmer", over_cells(cells[2:1], function(cell) {
  measure(responses[[cell$response]], 400L, if (cell$response != "poisson") "sandwich", cell$bad)
}))

# Larger groups say more of themselves, and with few the variance is poorly known.
cells <- expand.grid(bad = c("none", "groups"), shape = 1:2, stringsAsFactors = FALSE)
cells <- data.frame(groups = c(50L, 10L)[cells$shape], size = 50L, bad = cells$bad)
study("glmer-binary", over_cells(cells, function(cell) {
  measure(responses$binary, 200L, "sandwich", cell$bad, cell$groups, cell$size)
}))

# Counts and proportions that vary more than their family allows, with no error in them.
overdispersed <- list(
  `negative binomial, size 3` = list(family = poisson, draw = responses$negbin$draw),
  `negative binomial, size 0.5` = list(
    family = poisson, draw = function(eta) rnbinom(length(eta), 0.5, mu = exp(eta))
  ),
  `lognormal, sd 0.7` = list(
    family = poisson, draw = function(eta) rpois(length(eta), exp(rnorm(length(eta), eta, 0.7)))
  ),
  `20 trials, logistic-normal, sd 1` = list(
    family = binomial, trials = 20,
    draw = function(eta) rbinom(length(eta), 20L, plogis(rnorm(length(eta), eta - 2))) / 20
  )
)
cells <- data.frame(response = names(overdispersed))
study("glmer-overdispersed", over_cells(cells, function(cell) {
  response <- utils::modifyList(responses$poisson, overdispersed[[cell$response]])
  lost <- replicate_study(200L, function() {
    data <- simulate_sites(response, "none")$data
    owl_glmer(y ~ x + between + (1 | g), data, response$family, weights = trials)$eps
  })
  stats::setNames(round(100 * colMeans(lost)[2:1], 2L), c("rows lost", "groups lost"))
}))

# How often the test of a random intercept rejects at 5%, in 20 groups of 10 counts.
cells <- data.frame(sd = c(0, 0, 0, 0.25), bad = c("none", "rows", "one group", "none"))
study("glmer-random-term", over_cells(cells, function(cell) {
  100 * colMeans(replicate_study(500L, function() {
    data <- simulate_sites(replace(responses$poisson, "sd", cell$sd), cell$bad, 20L)$data
    if (cell$bad == "one group") data$y[data$g == 1L] <- rpois(10L, 30)
    vapply(list(owl = "auto", ordinary = 0), function(eps) {
      smaller <- owl_glm(y ~ x + between, poisson, data, eps)
      larger <- owl_glmer(y ~ x + between + (1 | g), data, poisson, eps)
      anova(smaller, larger, times = 19L)[2L, "Pr(>LR)"] <= 0.05
    }, NA)
  }))
}))
