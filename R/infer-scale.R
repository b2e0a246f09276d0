#' The factor that makes a fitted normal variance consistent
#'
#' A radius above the true contamination trims the clean tails, so the raw scale
#' is too small. This estimates it again from the rows inside a cut, allowing for
#' the truncation. The cut is the model's 98.76% point (2.5 standard deviations),
#' or further out if that would set aside more than a share `eps` of the rows.
#'
#' @param squares Numeric vector of squared distances in raw units.
#' @param eps Number: the fit's radius.
#' @param dimension Number: the degrees of freedom of a clean row's square.
#' @param spent Number of rows' worth of freedom used by the fitted mean.
#' @param counts Numeric vector: the rows that each square stands for, or `NULL`.
#' @noRd
variance_factor <- function(squares, eps, dimension = 1L, spent = 0L, counts = NULL) {
  n <- if (is.null(counts)) length(squares) else sum(counts)
  least <- max(n - ceiling(n * eps - 1e-9), min(spent + 1L, n))
  if (least == n) {
    return(sum(squares * (counts %||% 1)) / (n - spent) / dimension)
  }
  upper <- upper_squares(squares, least, counts)
  outer <- upper$values
  sums <- upper$sums
  # The cut widens when the scale behind it comes from few rows.
  reach <- dimension * stats::qf(0.9876, dimension, max((least - spent) / 2, 1))
  factor <- sums[1L] / (least - spent) / dimension
  # Rising from the trimmed value stops at the first solution, short of any outliers.
  for (pass in seq_len(200L)) {
    if (factor == 0) break
    cut <- max(reach * factor, outer[1L])
    inside <- findInterval(cut, outer)
    log_shrinkage <- diff(stats::pchisq(cut / factor, dimension + c(0, 2), log.p = TRUE))
    previous <- factor
    factor <- sums[inside] / (upper$rows[inside] - spent) / dimension / exp(log_shrinkage)
    if (abs(factor - previous) <= 1e-10 * previous) break
  }
  factor
}

# The sorted squares from the `least`-th row up, with the sum and count of rows up to each.
upper_squares <- function(squares, least, counts) {
  if (is.null(counts)) {
    squares <- sort.int(squares, partial = least)
    values <- c(squares[least], sort.int(squares[-seq_len(least)], method = "quick"))
    sums <- cumsum(c(sum(squares[seq_len(least)]), values[-1L]))
    return(list(values = values, sums = sums, rows = least:length(squares)))
  }
  order <- order(squares)
  rows <- cumsum(counts[order])
  upper <- rows >= least
  list(
    values = squares[order][upper], sums = cumsum((squares * counts)[order])[upper],
    rows = rows[upper]
  )
}

#' The tail of a normal model, for tail_excess()
#'
#' @inheritParams variance_factor
#' @param surprise Numeric vector: `squares`, or a studentised version.
#' @noRd
normal_tail <- function(squares, eps, dimension = 1L, spent = 0L, surprise = squares) {
  n <- length(squares)
  df <- max(n * (1 - eps) - spent, 1)
  cuts <- dimension * stats::qf(tail_levels, dimension, df, lower.tail = FALSE) *
    variance_factor(squares, eps, dimension, spent)
  widened(
    list(surprise = surprise, cuts = cuts, expected = tail_levels, leeway = 0.05), n, eps, spent,
    dimension
  )
}

# A fit that may choose which rows to keep makes them look tighter than they are,
# the more so with few rows per parameter. The cuts widen to match, by a factor
# calibrated on simulated clean data.
widened <- function(tail, n, eps, spent, dimension = 1L) {
  kept <- n * (1 - eps)
  optimism <- 1 + 30 * (spent + 4) * eps / kept / sqrt(dimension)
  c(tail, optimism = optimism, cautious = optimism > 1.5 || kept < 150)
}

# The share of the mass that was moved: `eps`, in total variation with a tight ball.
lost_share <- function(solution) mean(1 - pmin(solution$weights, 1))
