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
# Under "auto", the threshold is given and is not profiled out. A weight then falls with
# the row's surprise, whose slope is `steepness` times the score, and an anchor adds
# some rows' worth to the curvature in `phi`. Binary labels keep their threshold, but their
# `eps` follows the number of surprising rows, so the loss of a far one leaves the threshold alone.
#
# A row's `mass` is its `copies`, which are independent, times its `size`, which is not.

# A weight this close to 1 differs from it by rounding alone.
weight_rounding <- 1e-9

#' A block's rows as the sandwich needs them
#'
#' The log-likelihood depends on the coefficients through `eta = x %*% beta`, and
#' on at most one more parameter, `phi`.
#'
#' @param block Its `derivatives` are the first ones, `eta` and `phi`; minus the second
#'   ones, `eta_eta`, `eta_phi` and `phi_phi`; and `information`, the expected `eta_eta`.
#' @param excluded Logical vector: rows whose derivatives count as 0.
#' @param columns Logical vector: the columns of `x` to keep.
#' @noRd
sandwich_rows <- function(block, excluded, columns) {
  weights <- block$weights / (block$step$level %||% 1)
  rows <- block$derivatives
  judged <- length(block$steepness) > 0L
  if (judged) rows$steepness <- block$steepness
  # A distribution reports its own `phi`, which no anchor holds.
  anchor <- if (judged && !is.null(block$spec$basis)) block$anchor_rows else 0
  if (!is.null(block$spec$basis)) {
    # At eps = 0 a regression's expected information stands in, as it does in glm().
    if (block$eps == 0) rows$eta_eta <- rows$information
    # `phi` reaches the coefficients only through weights that depend on it.
    if (block$eps == 0 || anchor == Inf) rows[c("phi", "eta_phi", "phi_phi")] <- NULL
  }
  gone <- which(weights == 0 | excluded)
  if (length(gone) > 0L) rows <- lapply(rows, replace, gone, 0)
  c(rows, list(
    x = if (all(columns)) block$x else block$x[, columns, drop = FALSE], w = weights, gone = gone,
    moving = if (!is.null(block$moving)) block$moving[, columns, drop = FALSE],
    anchor = if (anchor < Inf) anchor else 0, lower = weights < 1 - weight_rounding,
    upper = weights > 1 + weight_rounding, eps_follows = !is.null(block$verdict),
    mass = block$mass, copies = row_copies(block),
    size = if (is.null(row_copies(block))) block$mass
  ))
}

# How fast each row's log weight follows its log-likelihood.
moving_rows <- function(rows) (rows$lower | rows$upper) * (rows$steepness %||% 1)

row_scores <- function(rows) {
  scores <- rows$x * rows[["eta"]]
  if (is.null(rows[["phi"]])) scores else cbind(scores, rows[["phi"]])
}

weighted_gram <- function(x, weights) core_crossproduct(x, weights, list(threads = 1L))

# The sum over rows of a matrix with the given entries for (eta, phi).
outer_sum <- function(rows, eta_eta, eta_phi, phi_phi) {
  block <- weighted_gram(rows$x, eta_eta)
  if (is.null(rows[["phi"]])) {
    return(block)
  }
  border <- drop(crossprod(rows$x, eta_phi))
  rbind(cbind(block, border), c(border, sum(phi_phi)))
}

# First sums. Those of several sets of rows add up, element by element.
sandwich_sums <- function(rows) {
  sides <- lapply(rows[c("lower", "upper")], side_sums, rows)
  w <- times_mass(rows$w, rows$mass)
  n <- mass_total(length(w), rows$mass) + 0
  c(sides, list(
    n = n, units = mass_total(length(w), rows$copies) + 0,
    information = weighted_gram(rows$x, w * rows$information),
    curvature = outer_sum(rows, w * rows$eta_eta, w * rows$eta_phi, w * rows$phi_phi),
    judged = length(rows$steepness), anchored = rows$anchor * n
  ))
}

# Those over the rows beyond one threshold, which are usually few.
side_sums <- function(member, rows) {
  kept <- intersect(c("x", "eta", "phi", "w", "steepness", "mass", "size", "moving"), names(rows))
  side <- take_rows(rows[kept], which(member))
  scores <- row_scores(side)
  moving <- if (is.null(side$moving)) scores else row_scores(replace(side, "x", side["moving"]))
  w <- times_mass(side$w, side$mass)
  list(
    weight = sum(w), score = drop(crossprod(scores, w)),
    moved = sum(times_mass(abs(1 - side$w), side$mass)),
    noise = weighted_gram(scores, times_mass(w * side$w, side$size)),
    spread = weighted_gram(moving, w * (side$steepness %||% 1))
  )
}

# The inverse of a positive definite matrix in any units, or `NULL`.
stable_inverse <- function(matrix) {
  if (length(matrix) == 0L) {
    return(matrix)
  }
  root <- if (all(is.finite(matrix))) cholesky(matrix)
  if (!is.null(root) && all(diag(root) > 1e-9 * sqrt(diag(matrix)))) chol2inv(root)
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
  given <- slack || sums$judged > 0
  sides <- lapply(sums[c("lower", "upper")], function(side) {
    c(
      side, list(mean = if (given || side$weight == 0) 0 * side$score else side$score / side$weight)
    )
  })
  hessian <- sums$curvature - sums$lower$spread - sums$upper$spread
  for (side in sides) hessian <- hessian + side$weight * tcrossprod(side$mean)
  if (sums$anchored > 0 && sums$lower$weight > 0) {
    last <- length(hessian)
    hessian[last] <- hessian[last] + sums$curvature[last] * sums$anchored / sums$n^2
  }
  list(
    inverse = floored_inverse(hessian, sums$curvature), information_inverse = information_inverse,
    means = lapply(sides, shrunk_mean, information_inverse), eps = sides$lower$moved / sums$n,
    n = sums$units
  )
}

# At a kink, or short of convergence, the Hessian need not be positive definite. In
# no direction may it fall below a fiftieth of the curvature at fixed weights.
floored_inverse <- function(hessian, curvature) {
  root <- if (all(is.finite(curvature))) cholesky(curvature)
  if (is.null(root)) {
    return(stable_inverse(hessian))
  }
  whitener <- backsolve(root, diag(nrow(root)))
  relative <- eigen(crossprod(whitener, hessian %*% whitener), symmetric = TRUE)
  scales <- diag(pmax(relative$values, 0.02)^-0.5, nrow(root))
  structure(
    tcrossprod(whitener %*% relative$vectors %*% scales),
    flat = min(relative$values) < 0.05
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
  if (finite_space && is.null(rows$steepness)) {
    scores <- row_scores(rows) * !(rows$lower | rows$upper) +
      tcrossprod(cbind(rows$lower, rows$upper), means)
    return(sweep(scores, 2L, apply(scores, 2L, mass_mean, rows$mass)))
  }
  moved <- cbind(pmax(1 - rows$w, 0) - bread$eps, bread$eps - pmax(rows$w - 1, 0))
  if (rows$eps_follows) {
    moved[, 1L] <- (1 - rows$w) * (1 - (1 - rows$w)^followed_power)
  }
  row_scores(rows) * rows$w + tcrossprod(moved, means)
}

# Each row's share of the information (`plain`) and of the Hessian (`moving`).
row_leverages <- function(rows, bread) {
  norms <- times_mass(rows$w, rows$size) * rowSums((rows$x %*% bread$information_inverse) * rows$x)
  # Such rows may hold values that overflow when squared.
  norms[rows$gone] <- 0
  bend <- rows$eta_eta - rows[["eta"]]^2 * moving_rows(rows)
  list(plain = norms * rows$information, moving = norms * bend)
}
