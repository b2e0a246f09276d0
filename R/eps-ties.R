# Ties. A fit could slide onto equal values, which any scale fits better than the last,
# so eps = "auto" standardises no row by a scale finer than the data's own step.

# The interval to which the values are rounded, or 0. For an atom, it is the distance
# within which other rows lie, and grows with the atom's share.
rounding_step <- function(values) {
  sample <- values[spaced_rows(length(values))]
  if (!anyDuplicated(sample)) {
    return(0)
  }
  runs <- rle(sort.int(sample, method = "quick"))
  shares <- runs$lengths / sum(runs$lengths)
  if (length(shares) == 1L) {
    distances <- abs(values - runs$values)
    return(if (any(distances > 0)) typical_size(distances) else 0)
  }
  step <- if (length(shares) <= most_distinct * sum(runs$lengths)) min(diff(runs$values)) else 0
  top <- which.max(shares)
  if (shares[top] <= largest_tie || runs$lengths[top] < 3L) {
    return(step)
  }
  distances <- rep(abs(runs$values - runs$values[top])[-top], runs$lengths[-top])
  stats::quantile(distances, shares[top] - largest_tie, names = FALSE, type = 1L)
}

relative_step <- function(values) rounding_step(values) / typical_size(values)

#' The unit in which a response counts
#'
#' It is 1 for whole counts. Otherwise it is that of a Poisson count with as many zeros, so
#' that they are not improbable, whatever the response's own units.
#'
#' @param most Number: the largest that `y` can be, which counts as its zeros do.
#' @noRd
count_step <- function(y, prior, most = Inf) {
  rows <- spaced_rows(length(y))
  counts <- y[rows] * prior[rows]
  if (all(abs(counts - round(counts)) <= 1e-6 * pmin(counts, 1))) {
    return(1)
  }
  zeros <- mean(y[rows] == 0 | y[rows] == most)
  share <- if (zeros == 1) 1 else max((zeros - 1) / log(zeros), finest_count_unit)
  min(typical_size(counts) * share, most * typical_size(prior))
}
