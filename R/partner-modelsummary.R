# modelsummary prints the columns of glance() that it does not know as they are.

glance_custom.owl_fit <- function(x, ...) {
  check_dots(...)
  fit <- check_fit(x, "x")
  table <- data.frame(
    eps = format(glance(fit)$eps, digits = 3L), okl = format(fit$okl, digits = 4L)
  )
  if (!inherits(fit, "owl_chunked")) {
    table$Distrusted <- as_count(count_rows(fit$weights < distrusted_below, row_copies(fit)))
  }
  table[sprintf("FE: %s", names(fit[["absorbed"]]))] <- "X"
  table
}
