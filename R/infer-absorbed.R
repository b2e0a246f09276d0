# The sandwich and the scale of a regression with absorbed effects.

# Each row's information, and that times its trust.
effect_weights <- function(spec, solution, eta) {
  trust <- solution$weights / (solution$step$level %||% 1)
  information <- times_mass(spec$absorbed$prior * spec$family$mu.eta(eta), spec[["mass"]])
  list(
    trust = trust, information = information, working = replace(trust * information, trust == 0, 0)
  )
}

demeaned_columns <- function(absorbed, weights) {
  core_demean(absorbed$x, absorbed$groups, weights, core_settings(owl_control()))
}

#' A block in which a solution's hidden effects are an offset
#'
#' @param demean Logical: whether to demean the columns, which profiles the effects out of the
#'   sandwich. The block then has the `demeaned` columns, and without clusters the effects' part
#'   of each row's leverage: `effect_leverage`, or at full weight `effect_reach`.
#' @noRd
settle_effects <- function(block, solution, demean) {
  spec <- block$spec
  rows <- spec$absorbed
  if (demean) {
    weights <- effect_weights(spec, solution, solution$eta)
    rows$x <- demeaned_columns(rows, weights$working)
    if (solution$status == "separated") rows$x <- without_separated(rows$x)
    block$demeaned <- rows$x
    if (is.null(block[["cluster"]])) {
      variances <- effect_variances(rows$groups, weights$working)
      block$effect_reach <- variances * weights$information / (row_copies(spec) %||% 1)
      block$effect_leverage <- replace(weights$trust * block$effect_reach, weights$trust == 0, 0)
    }
  }
  beta <- regression_parameters(solution$theta, spec)$beta
  rows$offset <- solution$eta - core_product(rows$x, beta)
  likelihood <- regression_likelihood(spec$family)
  own <- likelihood$spec(rows, spec, likelihood)
  block$spec[names(own)] <- own
  replace(block, "x", list(own$x))
}

# A column that only separated rows inform is left with a trace of them in the other rows.
without_separated <- function(x) {
  x[abs(x) < sqrt(least_information) * rep(apply(abs(x), 2L, max), each = nrow(x))] <- 0
  x
}

# Under "auto", a weight follows the left-out residual, which the row's own effect does not move.
# So with reported effects, these demeaned columns give the weights' part of the Hessian.
moving_columns <- function(spec, solution) {
  absorbed <- spec$absorbed
  weights <- effect_weights(spec, solution, linear_predictors(solution$theta, spec))$working
  # A linear spec's rows are scaled by their root prior weights.
  roots <- if (is.null(spec[["prior"]])) sqrt(absorbed$prior) else 1
  moving <- matrix(0, nrow(spec$x), ncol(spec$x))
  moving[, absorbed$dense] <- demeaned_columns(absorbed, weights) * roots
  moving
}

# The variance of each row's sum of effects. It is exact for one factor, and for several that are
# balanced or nested.
effect_variances <- function(groups, weights) {
  inverse <- function(own) 1 / pmax(c(rowsum(weights, own)), 1e-300)[own]
  Reduce(`+`, init = inverse(groups[[1L]]), lapply(groups[-1L], function(own) {
    inverse(own) - inverse(close_gaps(core_connected_groups(groups[[1L]], own)[groups[[1L]]]))
  }))
}

# The effects that the correction of a covariance counts: as in fixest, all but those nested in a
# cluster.
counted_effects <- function(spec, clusters) {
  groups <- spec$absorbed$groups
  nested <- vapply(groups, function(own) any(vapply(clusters, is_nested, NA, inner = own)), NA)
  spec$basis$absorbed_rank - if (any(nested)) absorbed_rank(groups[nested]) - 1L else 0L
}
