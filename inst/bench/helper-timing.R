# Shared by the benchmarks, which run from the package's root against the
# installed owl. Each prints a Markdown table and writes it to inst/results.
source("inst/results/helper-report.R")

# Median seconds of each function. They take turns, so that a change in the
# machine's load falls on all alike; quick ones are repeated within a turn.
time_together <- function(functions, turns = 5L) {
  once <- function(run, repeats) {
    gc()
    began <- Sys.time()
    for (i in seq_len(repeats)) run()
    as.numeric(Sys.time() - began, units = "secs") / repeats
  }
  first <- vapply(functions, once, numeric(1L), repeats = 1L)
  repeats <- ceiling(0.1 / pmax(first, 1e-4))
  times <- replicate(turns, mapply(function(run, count, seconds) {
    if (seconds > 5) seconds else once(run, count)
  }, functions, repeats, first))
  apply(matrix(times, length(functions), dimnames = list(names(functions))), 1L, stats::median)
}

# Megabytes of this process's resident memory. Linux only.
resident_megabytes <- function(field = "VmHWM") {
  line <- grep(paste0("^", field), readLines("/proc/self/status"), value = TRUE)
  as.numeric(gsub("\\D", "", line)) / 1024
}

# How far run(data) raises the peak memory of a new R process holding `data`.
# Unlike gc(), this counts what C++ allocates.
peak_megabytes <- function(run, data, packages = NULL) {
  callr::r(function(run, data, resident, packages) {
    lapply(packages, loadNamespace)
    gc()
    writeLines("5", "/proc/self/clear_refs")
    before <- resident("VmRSS")
    run(data)
    resident() - before
  }, list(run, data, resident_megabytes, c("owl", packages)))
}

# Ten or `p` normal predictors, and 5% of responses shifted by 10 sd.
shifted_regression <- function(n, p = 10L) {
  x <- matrix(rnorm(n * p), n)
  data.frame(y = drop(x %*% rep(1, p)) + rnorm(n) + 10 * (sample(n) <= 0.05 * n), x)
}

# Normal predictors, of which five matter; skewed errors that fan out; and 3% of the responses times
# 10. `effects` are added to the means.
skewed_regression <- function(n, p = 5L, effects = 0) {
  x <- matrix(rnorm(n * p), n)
  y <- 10 + effects + rowSums(x[, 1:5]) + exp(x[, 1L] / 3) * rlnorm(n, sdlog = 0.8)
  data.frame(y = y * ifelse(runif(n) < 0.03, 10, 1), x)
}
