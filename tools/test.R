# Builds owl in .build/ and tests it: Rscript tools/test.R [--clang | --sanitize] [filter]
# Tests of a partner package skip when it is not installed. Tests on the public
# data read the folder in OWL_DATA_DIR, and skip when there is none.
source("tools/build.R")
arguments <- commandArgs(trailingOnly = TRUE)
is_option <- startsWith(arguments, "--")
toolchain <- match.arg(c(sub("--", "", arguments[is_option]), "default")[1L], names(toolchains))

install_missing(c("testthat (>= 3.1.0)", "callr", "robustbase", "withr"))
install_owl(file.path(build_folder(toolchain), "library"), toolchain)

beside <- file.path("..", "shared", "data")
if (!nzchar(Sys.getenv("OWL_DATA_DIR")) && dir.exists(beside)) {
  Sys.setenv(OWL_DATA_DIR = normalizePath(beside))
}
Sys.setenv(NOT_CRAN = "true")

run_tests <- function(filter) {
  results <- as.data.frame(testthat::test_dir(
    "tests/testthat",
    filter = filter, package = "owl", load_package = "installed", reporter = "summary",
    stop_on_failure = FALSE
  ))
  failed <- results$failed > 0L | results$error | results$warning > 0L
  skipped <- results$skipped & !failed
  c(passed = sum(!failed & !skipped), failed = sum(failed), skipped = sum(skipped))
}

counts <- callr::r(
  run_tests, list(if (!all(is_option)) arguments[!is_option][1L]),
  show = TRUE, env = toolchains[[toolchain]]$environment()
)
cat(toString(paste(counts, names(counts))), "\n", sep = "")
quit(status = as.integer(counts[["failed"]] > 0L))
