# Builds the checkout in .build/, where objects outlive the run, so that only
# what has changed is compiled again.
source("tools/dependencies.R")

# `make` has lines of a Makevars file, and `environment()` the variables that R needs
# in order to load the result.
toolchains <- list(
  default = list(make = "CXX17FLAGS += -g0", environment = character),
  clang = list(make = c("CXX17 = clang++", "CXX17FLAGS += -g0"), environment = character),
  sanitize = list(
    make = c(
      "CXX17 = clang++ -fsanitize=address,undefined -fno-sanitize-recover=all -shared-libasan",
      "CXX17FLAGS = -O1 -gline-tables-only -fno-omit-frame-pointer"
    ),
    environment = function() {
      locate <- function(file) system2("clang++", paste0("-print-file-name=", file), stdout = TRUE)
      runtimes <- c(paste0("libclang_rt.asan-", R.version$arch, ".so"), "libstdc++.so")
      # R itself frees little at exit, so leaks cannot be told from that.
      c(
        LD_PRELOAD = paste(vapply(runtimes, locate, ""), collapse = " "),
        ASAN_OPTIONS = "detect_leaks=0", UBSAN_OPTIONS = "print_stacktrace=1"
      )
    }
  )
)

build_folder <- function(toolchain) file.path(getwd(), ".build", toolchain)

# Writes the folder's Makevars. Objects that were built in another way are discarded.
prepare_folder <- function(toolchain) {
  headers <- described_packages("LinkingTo")
  versions <- vapply(headers, utils::packageDescription, "", fields = "Version")
  lines <- c(
    paste("#", R.version.string, R.version$platform, toString(versions)),
    paste("#", tools::md5sum("src/Makevars"), toString(dir("src", "\\.cpp$"))),
    unlist(lapply(tools::makevars_user(), readLines)), toolchains[[toolchain]]$make,
    "CXX17FLAGS += -MMD -MP", "-include $(wildcard *.d)"
  )
  folder <- build_folder(toolchain)
  makevars <- file.path(folder, "Makevars")
  if (!file.exists(makevars) || !identical(readLines(makevars), lines)) {
    unlink(folder, recursive = TRUE)
    dir.create(folder, recursive = TRUE)
    writeLines(lines, makevars)
  }
  makevars
}

# Makes `copy` match the package's files, and leaves the dates of unchanged ones alone.
mirror_package <- function(copy) {
  sources <- function(root) {
    folders <- c("R", "src", "man", "inst")
    files <- unlist(lapply(folders, function(folder) {
      file.path(folder, dir(file.path(root, folder), recursive = TRUE))
    }))
    c("DESCRIPTION", "NAMESPACE", "LICENSE", files[!grepl("\\.(o|d|so|dll)$", files)])
  }
  files <- sources(".")
  unlink(file.path(copy, setdiff(sources(copy), files)))
  targets <- file.path(copy, files)
  changed <- !(tools::md5sum(files) == tools::md5sum(targets)) %in% TRUE
  for (folder in unique(dirname(targets))) dir.create(folder, FALSE, recursive = TRUE)
  stopifnot(file.copy(files[changed], targets[changed], overwrite = TRUE))
}

# Installs the checkout, and makes child processes find it there too. `library` is a
# folder, or `NULL` for the user's own.
install_owl <- function(library = NULL, toolchain = "default", options = NULL) {
  install_missing(described_packages(c("Imports", "LinkingTo")))
  makevars <- prepare_folder(toolchain)
  copy <- file.path(build_folder(toolchain), "owl")
  mirror_package(copy)
  if (!is.null(library)) {
    dir.create(library, showWarnings = FALSE)
    .libPaths(c(library, .libPaths()))
  }
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_MAKEVARS_USER = makevars)
  on.exit(Sys.unsetenv("R_MAKEVARS_USER"))
  if (!nzchar(Sys.getenv("MAKEFLAGS"))) Sys.setenv(MAKEFLAGS = "-j2")
  log <- file.path(build_folder(toolchain), "install.log")
  target <- paste0("--library=", shQuote(.libPaths()[1L]))
  with_step("Compiling and installing owl", {
    command <- c("INSTALL", "--no-test-load", "--no-multiarch", options, target, shQuote(copy))
    if (tools::Rcmd(command, stdout = log, stderr = log) != 0L) {
      fail_with_logs(log, "owl did not install. It needs a C++17 compiler.")
    }
  })
}
