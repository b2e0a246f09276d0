# Shared by the scripts beside it, which run from the package's root.

described_packages <- function(fields) {
  entries <- unlist(strsplit(stats::na.omit(c(read.dcf("DESCRIPTION", fields))), ","))
  trimws(entries)
}

# `entries` are names, each with an optional "(>= version)".
install_missing <- function(entries) {
  names <- sub("\\s*\\(.*", "", entries)
  versions <- ifelse(grepl(">=", entries), gsub(".*>=\\s*|\\)", "", entries), "0.0")
  lacking <- function() {
    present <- mapply(function(name, version) {
      nzchar(system.file(package = name)) && utils::packageVersion(name) >= version
    }, names, versions)
    unique(names[!present])
  }
  use_writable_library()
  if (length(lacking()) == 0L) {
    return(invisible())
  }
  if ("@CRAN@" %in% getOption("repos")) utils::chooseCRANmirror(ind = 1L, local.only = TRUE)
  wanted <- lacking()
  logs <- tempfile("logs")
  dir.create(logs)
  with_step(paste("Installing", toString(wanted)), {
    utils::install.packages(wanted, Ncpus = 2L, quiet = TRUE, keep_outputs = logs)
    if (length(lacking()) > 0L) {
      fail_with_logs(dir(logs, full.names = TRUE), "Could not install ", toString(lacking()), ".")
    }
  })
}

# Shows one line for `code`: its label, and then how long it took.
with_step <- function(label, code) {
  cat(label, "... ")
  utils::flush.console()
  began <- Sys.time()
  force(code)
  cat(sprintf("done (%.0f s)\n", difftime(Sys.time(), began, units = "secs")))
}

fail_with_logs <- function(files, ...) {
  writeLines(c("failed", unlist(lapply(files, readLines, warn = FALSE))))
  stop(..., call. = FALSE)
}

use_writable_library <- function() {
  if (file.access(.libPaths()[1L], 2L) != 0L) {
    personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1L]][1L]
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
}
