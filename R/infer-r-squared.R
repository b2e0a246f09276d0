# The R-squared of a linear model's trusted rows.

# Weighted sums of a linear model's fitted values, less any offset. Its rows are scaled by
# their root prior weights, which the intercept's column then holds.
fitted_sums <- function(block) {
  spec <- block$spec
  trust <- row_trust(block)
  values <- core_product(spec$x, regression_parameters(block$theta, spec)$beta)
  values[trust == 0] <- 0
  roots <- if (length(spec$basis$intercept) > 0L) spec$x[, spec$basis$intercept] else 0
  c(
    rows = sum(trust), weight = sum(trust * roots^2), sum = sum(trust * roots * values),
    squares = sum(trust * values^2)
  )
}

#' The share of the trusted rows' variance that a linear model explains
#'
#' @param sums From fitted_sums().
#' @return A list: `r.squared` and `adj.r.squared`.
#' @noRd
explained_shares <- function(sums, fit) {
  centred <- sums[["weight"]] > 0
  explained <- sums[["squares"]] - if (centred) sums[["sum"]]^2 / sums[["weight"]] else 0
  explained <- if (fit$rank > centred) max(explained, 0) else 0
  free <- max(sums[["rows"]] - fit$rank, 1)
  share <- if (explained > 0) 1 / (1 + free * fit$sigma^2 / explained) else 0
  list(r.squared = share, adj.r.squared = 1 - (1 - share) * (free + fit$rank - centred) / free)
}

# Nothing for other fits, or for one from chunks that was saved without the sums.
r_squared <- function(fit) {
  if (inherits(fit, "owl_lm")) {
    sums <- if (inherits(fit, "owl_chunked")) {
      fit$fitted_sums
    } else {
      memory_totals(fit, fit_block(fit)$spec, "fitted")$fitted
    }
    if (!is.null(sums)) explained_shares(sums, fit)
  }
}
