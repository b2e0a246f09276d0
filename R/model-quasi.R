#' @section Quasi-likelihoods:
#' * Regression: `quasipoisson` and `quasibinomial`, with the links of `poisson` and `binomial`.
#'
#' The response need not be whole. A row is judged by its deviance over the fitted dispersion.
#' `$dispersion` is Pearson's estimate from the rows that kept their weight, so it is too small
#' when a fixed `eps` trims clean rows.
#' @name owl_likelihoods
NULL

quasi_regression <- function(plain, spec = glm_spec, first_means = plain$first_means) {
  new_regression_likelihood(
    paste0("quasi", plain$name), plain$links, first_means,
    response = plain$response, valid = plain$valid, rule = plain$rule, remedy = plain$remedy,
    scale = function(phi, totals, family) {
      list(sigma = sqrt(totals$pearson), sigma_raw = exp(phi / 2))
    },
    step = plain$step, needs = "pearson", parameter = "dispersion", describe = describe_dispersion,
    edges = plain$edges, tail = plain$tail, spec = spec, absorbing = plain$absorbing
  )
}

regression_likelihoods$quasibinomial <- quasi_regression(regression_likelihoods$binomial)

regression_likelihoods$quasipoisson <- quasi_regression(
  regression_likelihoods$poisson,
  first_means = function(y, prior, link) y + typical_size(y) / 10,
  spec = function(rows, shared, likelihood) {
    unit <- shared[["unit"]] %||% typical_size(rows$y, rows$copies)
    c(glm_spec(rows, shared, likelihood, rounding = 1e-14 * unit), unit = unit)
  }
)
