# The stacked sandwich. A fit solves three estimating equations:
#
#   sum w s = 0                  s: a row's score, w: its weight
#   sum (1 - w)+ = n eps         the rows below the lower threshold lose eps
#   sum (w - 1)+ = n eps         the rows above the upper one gain it
#
# With m the weighted mean score of the rows on each side, profiling out the two
# thresholds leaves
#
#   estfun   w s + m_lower ((1 - w)+ - eps) - m_upper ((w - 1)+ - eps)
#   hessian  -sum w s' - sum over both sides of w (s - m) (s - m)'
#
# where s' is the score's derivative. Every step is a sum over rows, which runs
# over blocks. In the contamination neighbourhood, weights over their `level` solve
# the first two equations, and no row is above the upper threshold.
#
# Under "auto", a weight falls with the row's squared residual, whose slope is `weight_slopes` times
# the score. The equations of its cut and scale are in infer-stacked.R. Without them the cut is
# given, `phi` stands for the scale, and pooling with the S-estimate's adds `anchor` to its
# curvature. Binary labels keep their threshold, but their `eps` follows the number of improbable
# rows, so a far one leaves the threshold alone.
#
# A row's `mass` is its `copies`, which are independent, times its `size`, which is not.

# A weight this close to 1 differs from it by rounding alone.
weight_rounding <- 1e-9

#' A block's rows as the sandwich needs them
#'
#' The log-likelihood depends on the coefficients through K linear predictors, and on at most one
#' more parameter, `phi`, which is taken here as a last predictor. The first predictor has the
#' block's `x`, and each other the columns that its spec has, or an intercept alone.
#'
#' @param block Its `derivatives` are those of the core's Derivatives.
#' @param excluded Logical vector: rows whose derivatives count as 0.
#' @param columns Logical vector: the coefficients to keep, or `TRUE`.
#' @return A list: `x`, with each predictor's columns; the `score`, with a column for each
#'   predictor; minus the `hessian`, with a column for each of the `pairs` of predictors; the
#'   `information`, for the first of those pairs, which leave out `phi`; and the rows' weights.
#' @noRd
sandwich_rows <- function(block, excluded, columns) {
  weights <- block$weights / (block$step$level %||% 1)
  parts <- block$derivatives
  by_reference <- length(block$weight_slopes) > 0L
  has_cut <- !is.null(block$rule_state) && !isTRUE(block$rule_state$ranks_only)
  is_regression <- !is.null(block$spec$basis)
  # A distribution reports its own `phi`, which no anchor holds.
  anchor <- if (by_reference && is_regression) block$anchor_rows else 0
  if (is_regression && !is.null(block$equations)) anchor <- Inf
  k <- NCOL(parts[["eta"]])
  # At eps = 0 and with one predictor, the information stands in for the Hessian, as in glm().
  if (is_regression && block$eps == 0 && k == 1L) parts$eta_eta <- parts$information
  # `phi` reaches the coefficients only through weights that depend on it.
  has_phi <- !is.null(parts[["phi"]]) && !(is_regression && (block$eps == 0 || anchor == Inf))
  rows <- list(
    score = cbind(parts[["eta"]], if (has_phi) parts[["phi"]]),
    hessian = cbind(parts$eta_eta, if (has_phi) cbind(parts$eta_phi, parts$phi_phi)),
    information = cbind(parts$information),
    weight_slopes = if (by_reference) cbind(block$weight_slopes)
  )
  gone <- which(weights == 0 | excluded)
  for (name in if (length(gone) > 0L) names(Filter(length, rows))) rows[[name]][gone, ] <- 0
  predictors <- function(x) {
    x <- c(list(x), spec_further(block$spec))
    x <- c(x, rep(list(matrix(1, nrow(x[[1L]]))), k - length(x) + has_phi))
    owners <- coefficient_owners(x[seq_len(k)])
    kept <- split(rep_len(columns, length(owners)), owners)
    for (j in which(!vapply(kept, all, NA))) x[[j]] <- x[[j]][, kept[[j]], drop = FALSE]
    x
  }
  c(rows, list(
    x = predictors(block$x), moving = if (!is.null(block$moving)) predictors(block$moving),
    pairs = rbind(parts$entries %||% c(1, 1), if (has_phi) cbind(k + 1, seq_len(k + 1L))),
    predictors = k, w = weights, gone = gone, equations = block$equations,
    anchor = if (anchor < Inf) anchor else 0, lower = weights < 1 - weight_rounding,
    upper = weights > 1 + weight_rounding, eps_follows = has_cut,
    cut_given = by_reference && has_cut, mass = block$mass, copies = row_copies(block),
    size = if (is.null(row_copies(block))) block$mass
  ))
}

# For each column of a list of matrices in turn, the one that it is in.
coefficient_owners <- function(x) factor(rep(seq_along(x), vapply(x, ncol, 0L)), seq_along(x))

# How fast each row's log weight follows its log-likelihood.
moving_rows <- function(rows) (rows$lower | rows$upper) * c(rows$weight_slopes %||% 1)

# Derivatives in the coefficients, from a matrix of those in each of the predictors `x`.
by_coefficient <- function(x, values) {
  parts <- lapply(seq_len(ncol(values)), function(k) x[[k]] * values[, k])
  if (length(parts) == 1L) parts[[1L]] else do.call(cbind, parts)
}

row_scores <- function(rows) by_coefficient(rows$x, rows$score)

# The sum over rows of a symmetric matrix in the predictors, as one in the coefficients. `values`
# has a column for each of the first of the rows' `pairs`.
outer_sum <- function(rows, values) {
  pairs <- rows$pairs[seq_len(ncol(values)), , drop = FALSE]
  x <- rows$x[seq_len(max(pairs))]
  own <- split(seq_along(coefficient_owners(x)), coefficient_owners(x))
  total <- diag(0, length(unlist(own)))
  for (e in seq_len(nrow(pairs))) {
    j <- pairs[e, 1L]
    k <- pairs[e, 2L]
    if (j == k) {
      total[own[[j]], own[[j]]] <- weighted_gram(x[[j]], values[, e])
    } else {
      total[own[[j]], own[[k]]] <- crossprod(x[[j]] * values[, e], x[[k]])
      total[own[[k]], own[[j]]] <- t(total[own[[j]], own[[k]], drop = FALSE])
    }
  }
  total
}

#' Rows whose crossproduct is the information, by a Cholesky factor of each row's own
#'
#' @param weights Numeric vector that multiplies each row's information.
#' @return A matrix with a column for each coefficient, and all the rows once for each predictor.
#' @noRd
information_roots <- function(rows, weights) {
  k <- rows$predictors
  left <- matrix(list(0), k, k)
  for (e in seq_len(ncol(rows$information))) {
    left[[rows$pairs[e, 1L], rows$pairs[e, 2L]]] <- weights * rows$information[, e]
  }
  diagonal <- left[cbind(seq_len(k), seq_len(k))]
  roots <- vector("list", k)
  for (j in seq_len(k)) {
    # A row's information is often singular, and then leaves a pivot of rounding error.
    scale <- ifelse(left[[j, j]] > 1e-10 * diagonal[[j]], 1 / sqrt(abs(left[[j, j]])), 0)
    column <- lapply(seq_len(k), function(a) (a >= j) * left[[a, j]] * scale)
    for (a in j:k) for (b in j:a) left[[a, b]] <- left[[a, b]] - column[[a]] * column[[b]]
    roots[[j]] <- by_coefficient(rows$x, do.call(cbind, column))
  }
  `dimnames<-`(if (k == 1L) roots[[1L]] else do.call(rbind, roots), NULL)
}

# First sums. Those of several sets of rows add up, element by element.
sandwich_sums <- function(rows) {
  sides <- lapply(rows[c("lower", "upper")], side_sums, rows)
  w <- times_mass(rows$w, rows$mass)
  n <- mass_total(length(w), rows$mass) + 0
  c(sides, list(
    n = n, units = mass_total(length(w), rows$copies) + 0,
    information = outer_sum(rows, w * rows$information),
    curvature = outer_sum(rows, w * rows$hessian),
    cut_given = rows$cut_given + 0, anchored = rows$anchor * n,
    several = (rows$predictors > 1L && length(rows$x) == rows$predictors) + 0,
    rule = rule_sums(rows)
  ))
}

# Those over the rows beyond one threshold, which are usually few.
side_sums <- function(member, rows) {
  own <- which(member)
  fields <- intersect(c("score", "w", "weight_slopes", "mass", "size"), names(rows))
  side <- take_rows(rows[fields], own)
  scores <- by_coefficient(take_rows(rows$x, own), side$score)
  moving <- if (!is.null(rows$moving)) by_coefficient(take_rows(rows$moving, own), side$score)
  w <- times_mass(side$w, side$mass)
  rates <- w * c(side$weight_slopes %||% 1)
  list(
    weight = sum(w), score = drop(crossprod(scores, w)),
    rate = sum(rates), rate_score = drop(crossprod(scores, rates)),
    moved = sum(times_mass(abs(1 - side$w), side$mass)),
    noise = weighted_gram(scores, times_mass(w * side$w, side$size)),
    scatter = weighted_gram(moving %||% scores, rates)
  )
}

#' What the second pass needs from the first
#'
#' @param sums From sandwich_sums().
#' @param slack Logical: whether the constraint is slack, so that no threshold binds.
#' @return `NULL` if the information is singular.
#' @noRd
sandwich_bread <- function(sums, slack) {
  information_inverse <- stable_inverse(sums$information)
  if (is.null(information_inverse)) {
    return(NULL)
  }
  given <- slack || sums$cut_given > 0
  sides <- lapply(sums[c("lower", "upper")], function(side) {
    c(
      side, list(mean = if (given || side$weight == 0) 0 * side$score else side$score / side$weight)
    )
  })
  hessian <- sums$curvature - sums$lower$scatter - sums$upper$scatter
  for (side in sides) {
    if (!given && side$rate > 0) hessian <- hessian + tcrossprod(side$rate_score) / side$rate
  }
  if (sums$anchored > 0 && sums$lower$weight > 0) {
    last <- length(hessian)
    hessian[last] <- hessian[last] + sums$curvature[last] * sums$anchored / sums$n^2
  }
  # Where a further predictor runs to infinity, the curvature itself need not be positive definite.
  inverse <- floored_inverse(hessian, sums$curvature) %||%
    if (sums$several > 0) floored_inverse(hessian, sums$information)
  list(
    inverse = inverse, information_inverse = information_inverse,
    gains = rule_gains(sums$rule, inverse),
    means = lapply(sides, shrunk_mean, information_inverse), eps = sides$lower$moved / sums$n,
    n = sums$units
  )
}

# At a kink, or short of convergence, the Hessian need not be positive definite. In
# no direction may it fall below a fiftieth of the curvature at fixed weights.
floored_inverse <- function(hessian, curvature) {
  least_steep <- 0.05
  steep <- if (!is.null(cholesky(hessian - least_steep * curvature))) stable_inverse(hessian)
  if (!is.null(steep)) {
    return(structure(steep, flat = FALSE))
  }
  root <- if (all(is.finite(curvature))) cholesky(curvature)
  if (is.null(root)) {
    return(stable_inverse(hessian))
  }
  whitener <- backsolve(root, diag(nrow(root)))
  relative <- eigen(crossprod(whitener, hessian %*% whitener), symmetric = TRUE)
  scales <- diag(pmax(relative$values, 0.02)^-0.5, nrow(root))
  structure(
    tcrossprod(whitener %*% relative$vectors %*% scales),
    flat = min(relative$values) < least_steep
  )
}

# When eps equals the share of gross outliers, a row or two carry all the weight
# below the threshold, and their mean score is pure noise that every outlier
# would inherit. It is shrunk by the share of its size that noise explains,
# for the coefficients and for `phi` apart.
shrunk_mean <- function(side, information_inverse) {
  shrink <- function(part, metric) {
    signal <- sum(side$score[part] * metric %*% side$score[part])
    noise <- sum(metric * side$noise[part, part])
    if (signal > noise) side$mean[part] * (1 - noise / signal) else 0 * side$mean[part]
  }
  coefficients <- seq_len(nrow(information_inverse))
  c(
    shrink(coefficients, information_inverse),
    if (length(side$mean) > length(coefficients)) shrink(length(side$mean), 1)
  )
}

# `eps` is taken to follow this power of a label's lost weight. With 1 the standard errors of
# slopes are 8% too small on flipped labels, and with none followed, 60% too large.
followed_power <- 2

#' Each row's estimating function, with the thresholds profiled out
#'
#' @param finite_space Logical. Under that estimator, a value beyond a threshold
#'   ends with the model's mass however often it occurs, so one more row of it
#'   acts through the threshold alone.
#' @noRd
profiled_scores <- function(rows, bread, finite_space = FALSE) {
  if (bread$eps == 0) {
    return(row_scores(rows))
  }
  means <- cbind(bread$means$lower, bread$means$upper)
  if (finite_space && is.null(rows$weight_slopes)) {
    scores <- row_scores(rows) * !(rows$lower | rows$upper) +
      tcrossprod(cbind(rows$lower, rows$upper), means)
    return(sweep(scores, 2L, apply(scores, 2L, mass_mean, rows$mass)))
  }
  moved <- cbind(pmax(1 - rows$w, 0) - bread$eps, bread$eps - pmax(rows$w - 1, 0))
  if (rows$eps_follows) {
    moved[, 1L] <- (1 - rows$w) * (1 - (1 - rows$w)^followed_power)
  }
  with_rule_equations(row_scores(rows) * rows$w + tcrossprod(moved, means), rows, bread$gains)
}

# Each row's share of the information (`plain`) and of the Hessian (`moving`). With several
# predictors a leverage is a matrix, and this is its value along the row's own score.
row_leverages <- function(rows, bread) {
  own <- seq_len(rows$predictors)
  x <- rows$x[own]
  score <- rows$score[, own, drop = FALSE]
  several <- length(own) > 1L
  direction <- if (several) score / pmax(rowSums(abs(score)), 1e-300) else 1
  directed <- if (several) by_coefficient(x, direction) else x[[1L]]
  # What a step of one standard error that way does to each of the row's predictors.
  shifts <- do.call(cbind, lapply(own, function(k) {
    inverse <- bread$information_inverse[, coefficient_owners(x) == k, drop = FALSE]
    row_forms(directed, inverse, x[[k]])
  }))
  lengths <- rowSums(direction * shifts)
  shifts <- shifts * sqrt(times_mass(rows$w, rows$size) / pmax(lengths, 1e-300))
  # Such rows may hold values that overflow when squared.
  shifts[rows$gone, ] <- 0
  pairs <- rows$pairs[seq_len(ncol(rows$information)), , drop = FALSE]
  products <- shifts[, pairs[, 1L], drop = FALSE] * shifts[, pairs[, 2L], drop = FALSE]
  form <- function(values) c((values * products) %*% (1 + (pairs[, 1L] != pairs[, 2L])))
  plain <- form(rows$information)
  # Along its own score, a row of a rare category has most of the Hessian, whatever the weights.
  held <- if (several) plain else form(rows$hessian[, 1L, drop = FALSE])
  moving <- held - moving_rows(rows) * rowSums(score * shifts)^2
  list(plain = plain, moving = replace(moving, rows$w < exact_share, 0))
}
