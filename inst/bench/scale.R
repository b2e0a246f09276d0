# The default call on skewed data with outliers, at several shapes:
# Rscript inst/bench/scale.R [--quick]
source("inst/bench/helper-timing.R")
library(owl)
set.seed(1)
size <- function(n) if (quick) n / 5 else n

compare <- function(label, ...) {
  seconds <- time_together(list(...), turns = 3L)
  data.frame(
    data = label, seconds = seconds[[1L]], peer = names(seconds)[2L],
    `time / peer` = seconds[[1L]] / seconds[[2L]], check.names = FALSE
  )
}

beside_lm <- function(label, data) {
  compare(label, owl = function() owl_lm(y ~ ., data), lm = function() lm(y ~ ., data))
}

grouped <- function(n, levels) {
  groups <- lapply(levels, sample, n, TRUE)
  effects <- Reduce(`+`, Map(function(own, count) rnorm(count)[own], groups, levels))
  cbind(skewed_regression(n, effects = effects), groups)
}

many_levels <- function(data) {
  formula <- y ~ X1 + factor(g)
  compare(
    "5,000 rows, a factor of 1,000 levels, with summary()",
    owl = function() summary(suppressWarnings(owl_lm(formula, data))),
    lm = function() summary(lm(formula, data))
  )
}

panel <- function(data) {
  compare(
    "a million rows, 101,000 absorbed effects",
    owl = function() owl_lm(y ~ X1 + X2, data, absorb = ~ firm + market),
    feols = function() {
      fixest::feols(y ~ X1 + X2 | firm + market, data, nthreads = 1L, notes = FALSE)
    }
  )
}

in_chunks <- function(files) {
  for (file in files) saveRDS(skewed_regression(size(2e5), 10L), file, compress = FALSE)
  on.exit(unlink(files))
  fit <- function() owl_lm(y ~ ., owl_chunks(files, readRDS))
  compare(
    paste("2 million rows in 10 chunks, in", fit()$passes, "passes"),
    owl = fit,
    biglm = function() {
      first <- biglm::biglm(reformulate(paste0("X", 1:10), "y"), readRDS(files[1L]))
      Reduce(function(so_far, file) update(so_far, readRDS(file)), files[-1L], first)
    }
  )
}

report(name = "speed-scale", rbind(
  beside_lm("200,000 rows, 5 columns", skewed_regression(size(2e5))),
  beside_lm("200,000 rows, 10 columns", skewed_regression(size(2e5), 10L)),
  beside_lm("5,000 rows, 500 columns", skewed_regression(size(5000), size(500))),
  many_levels(grouped(size(5000), c(g = size(1000)))),
  panel(grouped(size(1e6), c(firm = size(1e5), market = 1000))),
  in_chunks(tempfile(rep("chunk", 10L)))
))
