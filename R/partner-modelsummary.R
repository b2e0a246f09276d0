# modelsummary prints the columns of glance() that it does not know as they are.

glance_custom.owl_fit <- function(x, ...) {
  check_dots(...)
  data.frame(eps = format(glance(x)$eps, digits = 3L), okl = format(x$okl, digits = 4L))
}
