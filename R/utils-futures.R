#' Apply a function under the user's `future` plan
#'
#' Without the future package this is lapply(). The user's random stream is left alone.
#'
#' @param items A list or vector.
#' @param work Function of an item and `...`, defined in this package.
#' @param needs From users_globals(): what the user's own code needs on a worker.
#' @param batches Number of futures to make for each worker.
#' @param tick Function called with the number of items that have finished.
#' @noRd
map_tasks <- function(items, work, ..., needs = NULL, batches = 1L, tick = function(count) NULL) {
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
  keeping_seed(withCallingHandlers(FutureError = abort_lost_worker, {
    futures <- list()
    reported <- logical(length(groups))
    report <- function(i) {
      if (!reported[i]) tick(length(groups[[i]]))
      reported[i] <<- TRUE
    }
    for (i in seq_along(groups)) {
      futures[[i]] <- future::future(
        quote(.run(.group, .work, .arguments, .directory)),
        substitute = FALSE, seed = NULL, packages = needs$packages,
        globals = c(needs$globals, list(
          .run = run_group, .group = groups[[i]], .work = work, .arguments = arguments,
          .directory = getwd()
        ))
      )
      # Once every worker is busy, making a future waits for an earlier one.
      if (i > future::nbrOfWorkers()) report(i - future::nbrOfWorkers())
    }
    do.call(c, lapply(seq_along(futures), function(i) {
      on.exit(report(i))
      future::value(futures[[i]])
    }))
  }))
}

# A worker stays in the folder that it started in, where relative paths mean other files.
run_group <- function(group, work, arguments, directory) {
  in_directory(directory, do.call(lapply, c(list(group, work), arguments), quote = TRUE))
}

# Evaluates `code` in that working directory, unless it is `NULL` or not on this machine.
in_directory <- function(directory, code) {
  if (!is.null(directory) && !identical(directory, getwd()) && dir.exists(directory)) {
    previous <- setwd(directory)
    if (!is.null(previous)) on.exit(setwd(previous))
  }
  code
}

uses_workers <- function() {
  in_use <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  in_use && requireNamespace("future", quietly = TRUE) && !inherits(future::plan(), "sequential")
}

abort_lost_worker <- function(condition) {
  abort(
    "worker", "A worker failed, so there is no result: ", conditionMessage(condition),
    "\nSet the plan again with future::plan(), and rerun. ",
    "If the worker ran out of memory, use smaller chunks."
  )
}

#' The global variables and attached packages that the user's code relies on
#'
#' @param functions List of the user's functions.
#' @param names Character vector of further names to look up from `env`.
#' @noRd
users_globals <- function(functions, names = character(), env = globalenv()) {
  if (!uses_workers()) {
    return(NULL)
  }
  functions <- Filter(is.function, as.list(unclass(functions)))
  names(functions) <- sprintf(".function%d", seq_along(functions))
  uses <- as.call(c(quote(list), lapply(c(names(functions), names), as.name)))
  found <- future::getGlobalsAndPackages(uses, list2env(functions, parent = env), maxSize = Inf)
  globals <- unclass(found$globals)
  list(globals = globals[setdiff(names(globals), names(functions))], packages = found$packages)
}
