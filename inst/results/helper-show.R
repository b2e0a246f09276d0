# How the vignettes show the tables and figures of this folder.
knitr::opts_chunk$set(echo = FALSE)

result_file <- function(name) system.file("results", name, package = "owl", mustWork = TRUE)

result <- function(name) {
  lines <- readLines(result_file(paste0(name, ".md")))
  knitr::asis_output(paste(c("", lines, ""), collapse = "\n"))
}

figure <- function(name, description) {
  address <- knitr::image_uri(result_file(paste0(name, ".png")))
  knitr::asis_output(sprintf('<img src="%s" alt="%s" width="100%%">', address, description))
}
