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
  utils::install.packages(lacking(), Ncpus = 2L)
  if (length(lacking()) > 0L) stop("Could not install ", toString(lacking()), call. = FALSE)
}

use_writable_library <- function() {
  if (file.access(.libPaths()[1L], 2L) != 0L) {
    personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1L]][1L]
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
}

# Installs the checkout, and makes child processes find it there too.
install_owl <- function(library = NULL) {
  install_missing(described_packages(c("Imports", "LinkingTo")))
  if (!is.null(library)) {
    dir.create(library, showWarnings = FALSE)
    .libPaths(c(library, .libPaths()))
  }
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  if (!nzchar(Sys.getenv("MAKEFLAGS"))) Sys.setenv(MAKEFLAGS = "-j2")
  target <- paste0("--library=", shQuote(.libPaths()[1L]))
  if (tools::Rcmd(c("INSTALL", "--preclean", "--clean", target, ".")) != 0L) {
    stop("owl did not install. It needs a C++17 compiler.", call. = FALSE)
  }
}
