# The sandwich of type "sandwich", which is also the base of "refit".
#
# Under "auto", the cut and the reference's scale, lambda, solve lambda = G(sums over rows). With
# H the Hessian at a given lambda, stacking those equations adds to each row's estimating function
#
#   B (I - J - C H^-1 B)^-1 (g + C H^-1 w s)
#
# where g is the row's part in G, J and C are the derivatives of G in lambda and in the parameters,
# and B is that of the weighted score in lambda.

# As core_rule_equations(), with the rows' `slopes`; or `NULL` if the weights follow no such rule.
rule_equations <- function(spec, solution, rows) {
  if (is.null(solution$rule_state) || isTRUE(solution$left_out) || solution$eps == 0) {
    return(NULL)
  }
  equations <- core_rule_equations(spec, solution$theta, solution$rule_state, one_thread)
  if (length(equations) == 0L) {
    return(NULL)
  }
  # A distribution reports its `phi`, which then stands for the scale.
  if (is.null(spec$basis) && rows$anchor_rows < Inf) {
    equations <- lapply(equations, function(values) values[, 1L, drop = FALSE])
    equations$jacobian <- equations$jacobian[1L, , drop = FALSE]
  }
  c(equations, list(slopes = rows$weight_slopes))
}

# B, C and J, for rows from sandwich_rows().
rule_sums <- function(rows) {
  equations <- rows$equations
  if (!is.null(equations)) {
    scores <- times_mass(row_scores(rows), rows$mass)
    square_slopes <- -2 * equations$slopes * equations$square_slopes
    list(
      pull = crossprod(scores, equations$weight_slopes), jacobian = equations$jacobian,
      push = crossprod(replace(square_slopes, !is.finite(square_slopes), 0), scores)
    )
  }
}

# Where a fixed point is about to vanish, its feedback nears 1 and the linear approximation has no
# bound. The feedback is limited to this, and refits find the rest.
most_feedback <- 0.8

# The matrices by which the rows' g add to their estimating functions, and their w s to those g.
rule_gains <- function(sums, inverse) {
  if (is.null(sums) || is.null(inverse) || !all(is.finite(unlist(sums)))) {
    return(NULL)
  }
  through <- sums$push %*% inverse
  feedback <- sums$jacobian + through %*% sums$pull
  radius <- max(Mod(eigen(feedback, only.values = TRUE)$values))
  gain <- sums$pull %*% solve(diag(nrow(feedback)) - feedback * min(most_feedback / radius, 1))
  list(terms = t(gain), through = t(through))
}

with_rule_equations <- function(scores, rows, gains) {
  if (is.null(gains)) {
    scores
  } else {
    scores + (rows$equations$terms + scores %*% gains$through) %*% gains$terms
  }
}

#' The stacked sandwich of a fit in memory, with what refits and tests need of it
#'
#' @return A list: that of block_covariances(), `df`, the `noise` of sandwich_noise(), and the
#'   function `linearised()`, which gives what new_population() takes.
#' @noRd
stacked_covariance <- function(fit) {
  type <- usual_covariance_type(fit)
  size <- fit$rank %||% length(fit$theta)
  blocks <- memory_blocks(c(fit_block(fit), stacked = TRUE), fit, "derivatives")
  correction <- own_covariance_types(fit)[type]
  round <- solve_sandwich(blocks, fit, correction)
  covariance <- round_covariances(round, fit, correction, size, blocks$spent)[[1L]]
  covariance$df <- reference_df(fit)
  whitener <- if (!is.null(round$second)) cholesky(round$bread$information_inverse)
  if (is.null(whitener)) {
    return(covariance)
  }
  kept <- which(c(round$spanning, TRUE)[seq_len(size)])
  block <- blocks$pass(identity)[[1L]]
  # A label's squared score follows from its fitted chance, so it adds no noise.
  if (!is.null(block$spec$basis) && (is.finite(covariance$df) || block$spec$step > 0)) {
    covariance$noise <- block_noise(block, round, whitener, kept, correction)
  }
  c(covariance, linearised = function() linearised_block(block, round, whitener, kept))
}

# The roots of the information of some of a block's rows, in the coordinates of `whitener`.
whitened_roots <- function(rows, weights, whitener, own = NULL) {
  if (!is.null(own)) {
    rows$x <- take_rows(rows$x, own)
    rows$information <- rows$information[own, , drop = FALSE]
    weights <- weights[own]
  }
  information_roots(rows, weights) %times% t(whitener)
}

block_noise <- function(block, round, whitener, kept, correction) {
  leverages <- round$second$leverages
  copies <- row_copies(block)
  ways <- Filter(Negate(is.null), block[c("cluster", "cluster2")])
  roots_of <- function(own, size) {
    rows <- round_rows(block, round)
    whitened_roots(rows, times_mass(rows$w, size), whitener, own)
  }
  units <- if (length(ways) == 0L) {
    own <- which(leverages > least_leverage)
    own <- rep(own, copies[own] %||% 1L)
    list(if (is_affordable_noise(own, kept)) {
      sandwich_units(roots_of(own, if (is.null(copies)) block$mass), seq_along(own))
    })
  } else {
    lapply(ways, function(cluster) {
      own <- which(group_sums(times_mass(leverages, copies), cluster) > least_leverage)
      if (is_affordable_noise(own, kept)) sandwich_units(roots_of(own, block$mass), cluster[own])
    })
  }
  factor <- sandwich_factor(round$bread, round$second, correction, length(kept))
  sandwich_noise(units, whitener, kept, leverage_powers[[correction]], factor)
}

# The sandwich row by row, for one copy of each. `whitener` may lack the last parameter, `phi`.
linearised_block <- function(block, round, whitener, kept) {
  rows <- round_rows(block, round)
  inverse <- round$bread$inverse[, seq_along(kept), drop = FALSE]
  roots <- function(weights) {
    values <- whitened_roots(rows, times_mass(weights, rows$size), whitener)
    cbind(values, matrix(0, nrow(values), length(kept) - ncol(values)))
  }
  whole <- diag(sqrt(diag(inverse)), length(kept))
  whole[seq_len(nrow(whitener)), seq_len(nrow(whitener))] <- whitener
  influence <- times_mass(round_scores(block, round, rows), rows$size) %times% inverse
  lost <- which(rows$w < distrusted_below)
  list(
    kept = kept, open = round$open, whitener = whole,
    influence = t(backsolve(whole, t(influence), transpose = TRUE)),
    roots = roots(rows$w), distrusted = lost,
    distrusted_roots = full_weight_roots(block, round, lost, whole),
    squares = row_squares(block$spec, block$theta)
  )
}

# The roots that rows would have at full weight, along their first linear predictor.
full_weight_roots <- function(block, round, own, whitener) {
  x <- block$x[own, round$spanning[seq_len(ncol(block$x))], drop = FALSE]
  information <- cbind(block$derivatives$information)[own, 1L]
  x <- x * sqrt(times_mass(information, if (is.null(row_copies(block))) block$mass[own]))
  x %*% t(whitener[, seq_len(ncol(x)), drop = FALSE])
}
