# The sandwich and the scale of a regression with absorbed effects.

# Each row's information, and that times its robustness weight.
effect_weights <- function(spec, solution, eta) {
  robustness <- solution$weights / (solution$step$level %||% 1)
  information <- times_mass(spec$absorbed$prior * spec$family$mu.eta(eta), spec[["mass"]])
  list(
    robustness = robustness, information = information,
    working = replace(robustness * information, robustness == 0, 0)
  )
}

demeaned_columns <- function(absorbed, weights) {
  core_demean(absorbed$x, absorbed$groups, weights, core_settings(owl_control()))
}

#' A block in which a solution's hidden effects are an offset
#'
#' @param demean Logical: whether to demean the columns, which profiles the effects out of the
#'   sandwich. The block then has the `demeaned` columns, and without clusters the effects' part
#'   of each row's leverage: `effect_leverage`, or at full weight `effect_full_leverage`.
#' @param ignored Logical vector: rows that take no part in the groups' means, or `NULL`.
#' @noRd
settle_effects <- function(block, solution, demean, ignored = NULL) {
  spec <- block$spec
  if (!has_hidden_effects(spec)) {
    return(block)
  }
  rows <- spec$absorbed
  if (demean) {
    weights <- effect_weights(spec, solution, solution$eta)
    weights$working[ignored] <- 0
    rows$x <- demeaned_columns(rows, weights$working)
    if (!is.null(ignored)) {
      rows$x[!ignored, is_absorbed(spec$absorbed$x, rows$x, weights$working)] <- 0
    }
    if (solution$status == "separated") rows$x <- without_separated(rows$x)
    block$demeaned <- rows$x
    if (is.null(block[["cluster"]])) {
      variances <- effect_variances(rows$groups, weights$working)
      block$effect_full_leverage <- variances * weights$information / (row_copies(spec) %||% 1)
      block$effect_leverage <- weights$robustness * block$effect_full_leverage
      block$effect_leverage[weights$working == 0] <- 0
    }
  }
  beta <- regression_parameters(solution$theta, spec)$beta
  rows$offset <- solution$eta - core_product(rows$x, beta)
  likelihood <- regression_likelihood(spec$family)
  own <- likelihood$spec(rows, spec, likelihood)
  block$spec[names(own)] <- own
  replace(block, "x", list(own$x))
}

#' A settled block, demeaned again without the rows that only fit themselves
#'
#' Those are the rows of a lost level, and those that alone determine a coefficient. Demeaning
#' spreads their columns over the rest of their groups, where they would pass for information.
#' @noRd
without_self_fitted <- function(block, solution) {
  weights <- effect_weights(block$spec, solution, solution$eta)$working
  rows <- list(weights = solution$weights, mass = block$spec[["mass"]])
  rows$weight_type <- block$spec$weight_type
  ignored <- Reduce(`|`, init = has_full_leverage(block, weights, solution), lapply(
    block$factors, function(values) is_lost_level(level_counts(values, rows))[values]
  ))
  if (any(ignored)) settle_effects(block, solution, demean = TRUE, unname(ignored)) else block
}

# Flags the rows whose leverage, with that of the effects, is 1. The effects' part costs a
# demeaning, so it is found only for rows that are fitted exactly and bear on the coefficients.
has_full_leverage <- function(block, weights, solution) {
  absorbed <- block$spec$absorbed
  residuals <- abs(absorbed$y - block$spec$family$linkinv(solution$eta))
  exact <- which(weights > 0 & residuals < exact_residual * typical_size(residuals))
  full <- logical(length(weights))
  inverse <- if (length(exact) > 0L) stable_inverse(weighted_gram(block$demeaned, weights))
  if (!is.null(inverse)) {
    x <- block$demeaned[exact, , drop = FALSE]
    shares <- weights[exact] * rowSums((x %*% inverse) * x)
    for (i in which(shares > least_own_share)) {
      absorbed$x <- cbind(replace(numeric(length(weights)), exact[i], 1))
      left <- demeaned_columns(absorbed, weights)[exact[i]]
      full[exact[i]] <- shares[i] > (1 - 1e-6) * left
    }
  }
  full & (row_copies(block$spec) %||% 1) == 1
}

# A residual below this share of the typical one is 0 but for the tolerance of the iterations.
exact_residual <- 1e-4

# A row that alone determines a coefficient has all the leverage that the effects leave it, and
# they leave more than this unless its weight is a hundred times that of the rest of its group.
least_own_share <- 0.01

# A column that only separated rows inform is left with a trace of them in the other rows.
without_separated <- function(x) {
  x[abs(x) < sqrt(least_information) * rep(apply(abs(x), 2L, max), each = nrow(x))] <- 0
  x
}

# If a weight follows the `left_out` residual, the row's own effect does not move it.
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
  inverse <- function(own) 1 / pmax(group_sums(weights, own), 1e-300)
  Reduce(`+`, init = inverse(groups[[1L]]), lapply(groups[-1L], function(own) {
    inverse(own) - inverse(close_gaps(core_connected_groups(groups[[1L]], own)[groups[[1L]]]))
  }))
}

# The effects that the correction of a covariance counts. As in fixest, they are a constant and all
# but one level of each factor that is not nested in a cluster; but no more than there are.
counted_effects <- function(spec, clusters) {
  groups <- spec$absorbed$groups
  nested <- vapply(groups, function(own) any(vapply(clusters, is_nested, NA, inner = own)), NA)
  min(1L + sum(vapply(groups[!nested], max, 0L) - 1L), spec$basis$absorbed_rank)
}
