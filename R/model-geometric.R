#' @section Geometric:
#' * Distribution: `"geometric"` (`prob`), of the failures before the first success.
#' @name owl_likelihoods
NULL

distributions$geometric <- new_distribution(
  "geom", function(theta, size) c(prob = 1 / (1 + theta)),
  discrete = TRUE
)
