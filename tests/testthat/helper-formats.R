# What a saved fit must still give. A method that does not apply gives NULL.
method_results <- function(fit) {
  methods <- list(
    coef = coef, weights = weights, vcov = vcov, predict = function(fit) predict(fit),
    outliers = owl_outliers, glance = glance, path = function(fit) coef(owl_path(fit, fit$eps))
  )
  if (inherits(fit, c("owl_fitdistr", "owl_custom"))) methods$predict <- NULL
  lapply(methods, function(method) tryCatch(method(fit), owl_error = function(e) NULL))
}
