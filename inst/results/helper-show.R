# How the vignettes show the tables of this folder.
knitr::opts_chunk$set(echo = FALSE)

result <- function(name) {
  lines <- readLines(system.file("results", paste0(name, ".md"), package = "owl", mustWork = TRUE))
  knitr::asis_output(paste(c("", lines, ""), collapse = "\n"))
}
