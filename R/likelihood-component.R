# What a family of mixture components must say of itself. Each `model-` file adds its own
# to this list, under the name that users give.
component_families <- list()

#' @param label String, for titles.
#' @param draw Function of a matrix with each row's means, and their covariance matrix.
#' @param density Function of one column's value, and each component's mean and variance there.
#' @param valid,rule A function that tests a column, and its rule in words.
#' @param entropy For a discrete family, a function from means to their entropies.
#' @param scales Function of the data: each column's typical spread.
#' @param normal Logical: whether components have a covariance. If not, they are discrete.
#' @param bounded Logical: whether its means are probabilities.
#' @noRd
new_component_family <- function(label, draw, density, valid = NULL, rule = NULL, entropy = NULL,
                                 scales = column_scales, normal = FALSE, bounded = FALSE) {
  as.list(environment())
}

component_family <- function(spec) component_families[[spec$family]]

has_covariance <- function(spec) component_family(spec)$normal

#' The likelihoods that owl fits
#'
#' Each section says how to ask for one likelihood: as a `family` of [owl_glm()], with its
#' links and the default link first; as a `distribution` of [owl_fitdistr()], with the names
#' of its estimates; or as a `family` of [owl_mixture()]. For any other, see [owl_model()].
#'
#' @name owl_likelihoods
#' @order 1
#' @examples
#' owl_glm(breaks ~ wool + tension, Gamma("log"), warpbreaks)
#' owl_fitdistr(precip, "gamma")
NULL
