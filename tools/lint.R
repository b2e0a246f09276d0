# Runs lintr on all R code: Rscript tools/lint.R
# lintr looks names up in the installed owl, so install the checkout first.
source("tools/dependencies.R")
install_missing("lintr (>= 3.1.0)")

# Tests and scripts call functions from these files, which lintr does not follow.
library(testthat)
anything <- function(...) NULL
shared <- c(Sys.glob("tests/testthat/helper-*.R"), Sys.glob("inst/*/helper*.R"))
for (definition in unlist(lapply(shared, function(file) as.list(parse(file))))) {
  if (identical(definition[[1L]], quote(`<-`))) assign(deparse(definition[[2L]]), anything)
}

lints <- lintr::lint_dir(".", pattern = "\\.(R|Rmd|Rmd\\.orig)$")
print(lints)
quit(status = as.integer(length(lints) > 0L))
