# Speed and memory with absorbed effects: Rscript inst/bench/panel.R [--quick]
source("inst/bench/helper-timing.R")
library(owl)
set.seed(1)

# Firms and markets are crossed at random, and 5% of the responses are outliers.
firms <- function(n, levels) {
  data <- data.frame(firm = sample(levels[1L], n, TRUE), market = sample(levels[2L], n, TRUE))
  effects <- rnorm(levels[1L])[data$firm] + rnorm(levels[2L])[data$market]
  data[c("x", "z")] <- list(effects + rnorm(n), rnorm(n))
  eta <- (effects + data$x + data$z) / 3
  bad <- runif(n) < 0.05
  cbind(data, y = eta + rnorm(n) + 10 * bad, k = rpois(n, exp(1 + eta)) + 100 * bad)
}

compare <- function(label, data, ...) {
  fitters <- list(...)
  seconds <- time_together(lapply(fitters, function(fit) function() fit(data)), turns = 3L)
  megabytes <- vapply(fitters, peak_megabytes, 0, data, packages = "fixest")
  data.frame(
    model = label, rows = nrow(data), seconds = seconds[[1L]], MB = megabytes[[1L]],
    peer = names(fitters)[2L], `time / peer` = seconds[[1L]] / seconds[[2L]],
    `memory / peer` = megabytes[[1L]] / megabytes[[2L]], check.names = FALSE
  )
}

n <- if (quick) 1e5 else 1e6
large <- firms(n, c(n / 10, 1000))
small <- firms(if (quick) 3000 else 2e4, c(300, 1))
report(name = "speed-panel", rbind(
  compare(
    "linear", large,
    owl = function(d) owl::owl_lm(y ~ x + z, d, absorb = ~ firm + market),
    feols = function(d) fixest::feols(y ~ x + z | firm + market, d, nthreads = 1L, notes = FALSE)
  ),
  compare(
    "linear, with clustered errors", large,
    owl = function(d) {
      stats::vcov(owl::owl_lm(y ~ x + z, d, absorb = ~ firm + market, cluster = ~firm))
    },
    feols = function(d) {
      fixest::feols(y ~ x + z | firm + market, d, cluster = ~firm, nthreads = 1L, notes = FALSE)
    }
  ),
  compare(
    "Poisson, with clustered errors", large,
    owl = function(d) {
      stats::vcov(owl::owl_glm(k ~ x + z, "poisson", d, absorb = ~ firm + market, cluster = ~firm))
    },
    fepois = function(d) {
      fixest::fepois(k ~ x + z | firm + market, d, cluster = ~firm, nthreads = 1L, notes = FALSE)
    }
  ),
  compare(
    "a factor of 300 levels", small,
    owl = function(d) owl::owl_lm(y ~ x + z + factor(firm), d),
    lm = function(d) stats::lm(y ~ x + z + factor(firm), d)
  )
))
