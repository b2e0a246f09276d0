# Tied values in a Gaussian mixture. Each stands for a value drawn evenly from an interval about it,
# and the core takes the mean of the log-density over that interval. That is at most the log of the
# interval's probability over its width, so no component can gain by shrinking onto ties.

#' A spec's `ties`
#'
#' @param copies From row_copies().
#' @return A list with each column's tied `values` and their intervals' `variances`, or `NULL` if no
#'   column has any.
#' @noRd
find_ties <- function(x, copies) {
  ties <- lapply(seq_len(ncol(x)), function(j) {
    known <- !is.na(x[, j])
    if (anyDuplicated(x[known, j]) || any(copies > 1)) column_ties(x[known, j], copies[known])
  })
  if (any(lengths(ties) > 0L)) ties
}

column_ties <- function(values, copies) {
  tally <- tally_values(values, copies)
  # Values that differ only in their last digits are one value.
  first <- c(TRUE, diff(tally$values) > 1e-13 * abs(tally$values[-1L]))
  same <- cumsum(first)
  rows <- c(rowsum(tally$rows, same))
  tied <- rows[same] > 1
  widths <- interval_widths(tally$values[first], rows)
  list(values = tally$values[tied], variances = widths[same][tied]^2 / 12)
}

# At most this share of the other rows count as beside a pile. As many are passed over, so only the
# nearer half of the rows has a say in its width.
beside_pile <- 0.25

#' The width of the interval that each value stands for
#'
#' It is the stretch over which the rows beside the value, on the denser side, number half its own.
#' For rounded values that is the step, and a pile at a floor or a ceiling gets more.
#'
#' @param values,rows Numeric vectors: the distinct values in order, and how many rows have each.
#' @noRd
interval_widths <- function(values, rows) {
  wanted <- pmin(rows / 2, beside_pile * (sum(rows) - rows))
  above <- function(values, rows, wanted) {
    totals <- cumsum(rows)
    onwards <- function(from) findInterval(totals[from] + wanted, totals, left.open = TRUE) + 1L
    # As many rows are passed over first, since a gap or a few strays may lie next to the value.
    near <- onwards(seq_along(values))
    abs(values[onwards(near)] - values[near])
  }
  below <- rev(above(rev(values), rev(rows), rev(wanted)))
  stretches <- pmin(above(values, rows, wanted), below, na.rm = TRUE)
  # A column of two or three values has only its gaps.
  gaps <- pmin(c(Inf, diff(values)), c(diff(values), Inf))
  ifelse(is.na(stretches), gaps, stretches)
}

# A matrix like `x` of the variances of its values' intervals, or `NULL` without `ties`.
tie_variances <- function(x, ties) {
  if (!is.null(ties)) {
    for (j in seq_along(ties)) {
      x[, j] <- c(0, ties[[j]]$variances)[1L + match(x[, j], ties[[j]]$values, 0L)]
    }
    x
  }
}

# Densities and clusters are those of the values as they stand, whether or not they were tied.
without_ties <- function(spec) spec[names(spec) != "ties"]
