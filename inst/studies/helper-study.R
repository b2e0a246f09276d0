# Shared by the studies, which run from the package's root against the installed
# owl. Each prints Markdown tables and writes them to inst/results.
source("inst/results/helper-report.R")

# Reports a table, unless others are named on the command line.
asked <- setdiff(commandArgs(trailingOnly = TRUE), "--quick")
study <- function(name, table) if (length(asked) == 0L || name %in% asked) report(table, name)

# A row per data set from `one()`, which may take its number. Data set i has seed i, on any
# number of cores.
replicate_study <- function(times, one, quick_times = max(times %/% 20L, 2L)) {
  cores <- if (.Platform$OS.type == "windows") 1L else getOption("mc.cores", 2L)
  rows <- parallel::mclapply(seq_len(if (quick) quick_times else times), function(seed) {
    set.seed(seed)
    suppressWarnings(if (is.null(formals(one))) one() else one(seed))
  }, mc.cores = cores)
  for (row in rows) if (inherits(row, "try-error")) stop(attr(row, "condition"))
  do.call(rbind, rows)
}

# Binds the named vector from summarise(cell) to each row of `cells`.
over_cells <- function(cells, summarise) {
  results <- lapply(split(cells, seq_len(nrow(cells))), summarise)
  cbind(cells, as.data.frame(do.call(rbind, results), check.names = FALSE))
}

# Four normal predictors of slope 1. The first `share` of the rows are moved by
# `shift`: in the response, or for "leverage" in the first predictor.
simulate_regression <- function(n, share = 0, shift = 0, kind = "shift") {
  x <- matrix(rnorm(n * 4L), n)
  y <- rowSums(x) + if (kind == "t3") rt(n, 3) else rnorm(n)
  bad <- seq_len(n) <= round(n * share)
  if (kind == "leverage") x[bad, 1L] <- x[bad, 1L] + shift else y[bad] <- y[bad] + shift
  list(data = data.frame(y, x), bad = bad, truth = c(0, 1, 1, 1, 1))
}
