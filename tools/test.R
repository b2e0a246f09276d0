# Builds owl in a temporary library and tests it: Rscript tools/test.R [filter]
# Tests of a partner package skip when it is not installed. Tests on the public
# data read the folder in OWL_DATA_DIR, and skip when there is none.
source("tools/dependencies.R")
install_missing(c("testthat (>= 3.1.0)", "callr", "robustbase", "withr"))
install_owl(tempfile("library"))

beside <- file.path("..", "shared", "data")
if (!nzchar(Sys.getenv("OWL_DATA_DIR")) && dir.exists(beside)) {
  Sys.setenv(OWL_DATA_DIR = normalizePath(beside))
}
Sys.setenv(NOT_CRAN = "true")

filter <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(filter) > 0L) filter[1L], package = "owl", load_package = "installed",
  reporter = "summary", stop_on_failure = FALSE
))
failed <- results$failed > 0L | results$error | results$warning > 0L
skipped <- results$skipped & !failed
cat(
  sprintf("%d passed, %d failed, %d skipped\n", sum(!failed & !skipped), sum(failed), sum(skipped))
)
quit(status = as.integer(any(failed)))
