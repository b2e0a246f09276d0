# Speed and memory of owl_weights() and owl_lm(): Rscript inst/bench/lm.R [--quick]
source("inst/bench/helper-timing.R")
library(owl)
set.seed(1)
sizes <- if (quick) 1e5 else c(1e5, 1e6)

report(name = "speed-weights", do.call(rbind, lapply(sizes, function(n) {
  loglik <- dnorm(rnorm(n) + 10 * (sample(n) <= 0.05 * n), log = TRUE)
  seconds <- time_together(list(
    owl = function() owl_weights(loglik, 0.05), sort = function() sort(loglik)
  ))
  data.frame(
    n,
    `owl_weights ms` = 1000 * seconds[["owl"]], `/ sort` = seconds[["owl"]] / seconds[["sort"]],
    check.names = FALSE
  )
})))

shapes <- rbind(c(200, 10), c(1e4, 100), cbind(sizes, 10))
report(name = "speed-lm", do.call(rbind, lapply(asplit(shapes, 1L), function(shape) {
  data <- shifted_regression(shape[1L], shape[2L])
  seconds <- as.list(time_together(list(
    fixed = function() owl_lm(y ~ ., data, eps = 0.05),
    wide = function() owl_lm(y ~ ., data, eps = 0.2),
    threads = function() owl_lm(y ~ ., data, eps = 0.05, control = owl_control(threads = 2)),
    auto = function() owl_lm(y ~ ., data),
    lm = function() lm(y ~ ., data),
    rlm = function() MASS::rlm(y ~ ., data),
    lmrob = function() suppressWarnings(robustbase::lmrob(y ~ ., data))
  )))
  data.frame(
    n = shape[1L], p = shape[2L], `eps 0.05, ms` = 1000 * seconds$fixed,
    `eps 0.05 / lm` = seconds$fixed / seconds$lm, `eps 0.2 / lm` = seconds$wide / seconds$lm,
    `auto / lm` = seconds$auto / seconds$lm, `auto / rlm` = seconds$auto / seconds$rlm,
    `lmrob / auto` = seconds$lmrob / seconds$auto,
    `1 / 2 threads` = seconds$fixed / seconds$threads, check.names = FALSE
  )
})))

report(name = "memory-lm", do.call(rbind, lapply(sizes, function(n) {
  data <- shifted_regression(n)
  owl <- peak_megabytes(function(data) owl::owl_lm(y ~ ., data, eps = 0.05), data)
  lm <- peak_megabytes(function(data) lm(y ~ ., data), data)
  data.frame(n, `owl_lm peak MB` = owl, `/ lm` = owl / lm, check.names = FALSE)
})))
