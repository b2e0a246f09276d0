#' @section Beta:
#' * Distribution: `"beta"` (`shape1`, `shape2`), for values strictly between 0 and 1.
#' @name owl_likelihoods
NULL

distributions$beta <- new_distribution(
  "beta", function(theta, size) c(shape1 = theta[1L], shape2 = 1 - theta[1L]) / theta[2L]^2,
  valid = function(x) x > 0 & x < 1, rule = "strictly between 0 and 1",
  resolution = function(x) 1e-7
)
