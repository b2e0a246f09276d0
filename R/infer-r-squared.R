# The R-squared of a linear model's trusted rows.

#' Weighted sums of the fitted values, which add up over blocks
#'
#' @param values Numeric vector: the fitted values less any offset, times their root prior weights.
#' @param roots Those roots, or 0 for a model without an intercept.
#' @noRd
fitted_sums <- function(values, roots, robustness) {
  values[robustness == 0] <- 0
  weighted <- robustness * values
  c(
    rows = sum(robustness), weight = sum(robustness * roots^2), sum = sum(roots * weighted),
    squares = sum(weighted * values)
  )
}

# A linear spec's rows are scaled by the roots, which the intercept's column then holds.
block_fitted_sums <- function(block) {
  spec <- block$spec
  values <- core_product(spec$x, regression_parameters(block$theta, spec)$beta)
  roots <- if (length(spec$basis$intercept) > 0L) spec$x[, spec$basis$intercept] else 0
  fitted_sums(values, roots, times_mass(robustness_weights(block), block$mass))
}

# This needs no model matrix. The values are centred, so that their squares keep their digits.
own_fitted_sums <- function(fit) {
  # unname() would make R spell out every row's name first.
  values <- c(fit$fitted.values, use.names = FALSE) - (frame_offset(fit$model) %||% 0)
  values <- among_used_rows(fit, values)
  roots <- sqrt(among_used_rows(fit, fit$prior_weights) %||% 1)
  centred <- attr(fit$terms, "intercept") == 1L
  if (centred) values <- values - values[which.max(fit$weights)]
  fitted_sums(values * roots, roots * centred, times_mass(robustness_weights(fit), fit$mass))
}

#' The share of the trusted rows' variance that a linear model explains
#'
#' @param sums From fitted_sums().
#' @param within Number: the sum of squares that is explained within groups, or `NULL`.
#' @return A list: `r.squared` and `adj.r.squared`, and any `within.r.squared`.
#' @noRd
explained_shares <- function(sums, fit, within = NULL) {
  centred <- sums[["weight"]] > 0
  explained <- sums[["squares"]] - if (centred) sums[["sum"]]^2 / sums[["weight"]] else 0
  rank <- basis_rank(fit$basis)
  explained <- if (rank > centred) max(explained, 0) else 0
  free <- max(sums[["rows"]] - rank, 1)
  share_of <- function(squares) if (squares > 0) 1 / (1 + free * fit$sigma^2 / squares) else 0
  share <- share_of(explained)
  c(
    list(r.squared = share, adj.r.squared = 1 - (1 - share) * (free + rank - centred) / free),
    if (!is.null(within)) list(within.r.squared = share_of(within))
  )
}
