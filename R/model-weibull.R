#' @section Weibull:
#' * Distribution: `"weibull"` (`shape`, `scale`).
#' @name owl_likelihoods
NULL

distributions$weibull <- new_distribution(
  "weibull", function(theta, size) c(shape = 1 / theta[2L], scale = exp(theta[1L])),
  valid = is_positive, rule = "above 0", resolution = log_resolution
)
