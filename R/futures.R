#' Apply a function under the user's `future` plan
#'
#' Without the future package this is lapply(). The user's random stream is left alone.
#'
#' @param items A list or vector.
#' @param work Function of an item and `...`, defined in this package.
#' @param batches Number of futures to make for each worker.
#' @param tick Function called with the number of items that have finished.
#' @noRd
map_tasks <- function(items, work, ..., batches = 1L, tick = function(count) NULL) {
  if (!uses_workers()) {
    return(lapply(items, function(item) {
      on.exit(tick(1L))
      work(item, ...)
    }))
  }
  count <- min(length(items), batches * future::nbrOfWorkers())
  groups <- split(items, ceiling(seq_along(items) * count / length(items)))
  arguments <- list(...)
  # The data are sent on purpose, whatever their size.
  saved <- options(future.globals.maxSize = Inf)
  on.exit(options(saved))
  keeping_seed({
    futures <- list()
    reported <- logical(length(groups))
    report <- function(i) {
      if (!reported[i]) tick(length(groups[[i]]))
      reported[i] <<- TRUE
    }
    for (i in seq_along(groups)) {
      futures[[i]] <- future::future(
        quote(do.call(lapply, c(list(group, work), arguments), quote = TRUE)),
        substitute = FALSE, seed = NULL,
        globals = list(group = groups[[i]], work = work, arguments = arguments)
      )
      # Once every worker is busy, making a future waits for an earlier one.
      if (i > future::nbrOfWorkers()) report(i - future::nbrOfWorkers())
    }
    do.call(c, lapply(seq_along(futures), function(i) {
      on.exit(report(i))
      future::value(futures[[i]])
    }))
  })
}

uses_workers <- function() {
  in_use <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  in_use && requireNamespace("future", quietly = TRUE) && !inherits(future::plan(), "sequential")
}
