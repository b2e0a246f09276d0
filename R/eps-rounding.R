# Rounded values pile up beyond some cuts of a continuous model's tail, and would
# pass for outliers. eps = "auto" spreads them over their rounding interval first.

# The grid that the values lie on, if ties are common; else 0.
rounding_step <- function(values) {
  sample <- values[spread_rows(length(values))]
  distinct <- sort(unique(sample))
  if (length(distinct) < 3L || length(distinct) > 0.7 * length(sample)) 0 else min(diff(distinct))
}

#' Evenly spread offsets, which use no random numbers
#'
#' @param step From rounding_step().
#' @param spread Number: the fitted standard deviation. Rounding cannot explain a
#'   fit that is far narrower than the step, and the offsets are then 0.
#' @param column Whole number: gives each column a sequence of its own.
#' @noRd
dither <- function(n, step, spread, column = 1L) {
  if (step == 0 || step > 3 * spread) {
    return(0)
  }
  step * ((seq_len(n) * sqrt(4 * column^2 + 1) / 2) %% 1 - 0.5)
}

# `spreads` has a standard deviation for each column of `x`.
dithered_points <- function(x, spreads) {
  for (j in seq_len(ncol(x))) {
    offsets <- dither(nrow(x), rounding_step(x[, j]), spreads[j], j)
    if (length(offsets) > 1L) x[, j] <- x[, j] + offsets
  }
  x
}
