# modelsummary prints the columns of glance() that it does not know as they are.

#' @exportS3Method modelsummary::glance_custom owl_fit
glance_custom.owl_fit <- function(x, ...) {
  data.frame(eps = format(glance(x)$eps, digits = 3L), okl = format(x$okl, digits = 4L))
}
