# The scripts in inst/bench and inst/studies write their tables to this folder,
# and the evidence vignette shows them. A run with --quick only prints.
quick <- "--quick" %in% commandArgs(trailingOnly = TRUE)

report <- function(table, name, digits = 3L) {
  numbers <- vapply(table, is.numeric, logical(1L))
  table[numbers] <- lapply(table[numbers], function(values) {
    rounded <- ifelse(values == round(values), values, signif(values, digits))
    ifelse(is.na(values), "", vapply(rounded, format, "", big.mark = ",", scientific = 3L))
  })
  lines <- knitr::kable(table, "pipe", row.names = FALSE, align = ifelse(numbers, "r", "l"))
  cat("", name, "", lines, sep = "\n")
  if (!quick) writeLines(lines, file.path("inst", "results", paste0(name, ".md")))
}
