# owl_lm() on chunks: Rscript inst/bench/chunks.R [--quick]
# The largest run needs 6 GB of temporary disk. Each fit runs in a new R process.
source("inst/bench/helper-timing.R")
set.seed(1)
rows_per_chunk <- if (quick) 2e4 else 2e5
folder <- tempfile("chunks")
dir.create(folder)
files <- file.path(folder, paste0(1:100, ".rds"))
for (file in files) saveRDS(shifted_regression(rows_per_chunk), file, compress = FALSE)

fit_with_owl <- function(files, workers, resident) {
  if (workers > 1L) future::plan(future::cluster, workers = rep("localhost", workers))
  chunks <- owl::owl_chunks(files, readRDS)
  seconds <- system.time(fit <- owl::owl_lm(y ~ ., chunks, eps = 0.05))[["elapsed"]]
  peaks <- lapply(seq_len(workers), function(i) {
    future::future(c(Sys.sleep(1), resident()), globals = list(resident = resident))
  })
  c(seconds = seconds, passes = fit$passes, peak = max(resident(), unlist(future::value(peaks))))
}

fit_with_biglm <- function(files) {
  system.time({
    fit <- biglm::biglm(reformulate(paste0("X", 1:10), "y"), readRDS(files[1L]))
    for (file in files[-1L]) fit <- update(fit, readRDS(file))
  })[["elapsed"]]
}

runs <- data.frame(chunks = c(25L, 50L, 100L, 100L), workers = c(1L, 1L, 1L, 2L))
results <- mapply(function(chunks, workers) {
  used <- files[seq_len(chunks)]
  owl <- callr::r(fit_with_owl, list(used, workers, resident_megabytes))
  c(owl, biglm = if (workers == 1L) callr::r(fit_with_biglm, list(used)) else NA)
}, runs$chunks, runs$workers)
unlink(folder, recursive = TRUE)

report(name = "speed-chunks", data.frame(
  rows = runs$chunks * rows_per_chunk, runs, seconds = results["seconds", ],
  passes = results["passes", ],
  `peak MB a process` = results["peak", ], `/ biglm` = results["seconds", ] / results["biglm", ],
  `1 / 2 workers` = c(NA, NA, NA, results["seconds", 3L] / results["seconds", 4L]),
  check.names = FALSE
))
