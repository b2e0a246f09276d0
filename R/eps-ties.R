# Ties. A fit could slide onto equal values, which any scale fits better than the last,
# so eps = "auto" standardises no row by a scale finer than the data's own step.
#
# Steps are read from all the rows, so their order does not matter. `copies` is from row_copies().

# The interval to which the values are rounded, or 0. For an atom, it is the distance
# within which other rows lie, and grows with the atom's share.
rounding_step <- function(values, copies = NULL) {
  n <- mass_total(length(values), copies)
  if (core_fewest_distinct(as.double(values)) > max(most_distinct, 1 - largest_tie) * n + 1) {
    return(0)
  }
  distinct <- unique(c(values))
  if (length(distinct) == 1L) {
    return(0)
  }
  tally <- tally_values(values, copies, distinct)
  top <- which.max(tally$rows)
  excess <- tally$rows[top] / n - largest_tie
  if (excess > 0 && tally$rows[top] >= 3) {
    distances <- abs(tally$values[-top] - tally$values[top])
    return(order_statistics(distances, tally$rows[-top], ceiling(excess * sum(tally$rows[-top]))))
  }
  if (length(distinct) > most_distinct * n) {
    return(0)
  }
  lattice_step(tally, tally$values[top]) %||% min(diff(tally$values))
}

relative_step <- function(values, copies = NULL) {
  rounding_step(values, copies) / typical_size(values, copies)
}

# The distinct `values` in order, and the `rows` that have each.
tally_values <- function(values, copies, distinct = unique(values)) {
  distinct <- sort(distinct)
  list(values = distinct, rows = tabulate_rows(match(values, distinct), length(distinct), copies))
}

#' The coarsest lattice that holds nearly all the values
#'
#' The steps tried are the commonest gaps between neighbours, the least gap, and the least
#' difference of two gaps, which finds a lattice that the values fill sparsely.
#'
#' @param tally From tally_values().
#' @param origin Number: a point of the lattice. Rows there are no evidence for it.
#' @return Its step, or `NULL` if there is none.
#' @noRd
lattice_step <- function(tally, origin) {
  others <- tally$values != origin
  points <- sort(c(origin, tally$values[others]))
  gaps <- diff(points)
  # Values that differ only in their last digits are one point, and so are such gaps.
  gaps <- sort(gaps[gaps > 1e-13 * abs(points[-1L])])
  firsts <- which(gaps > c(0, gaps[-length(gaps)]) * (1 + 1e-6))
  if (length(firsts) == 0L) {
    return(NULL)
  }
  common <- order(-diff(c(firsts, length(gaps) + 1L)))
  gaps <- gaps[firsts]
  steps <- c(gaps[utils::head(common, 3L)], gaps[1L], if (length(gaps) > 1L) min(diff(gaps)))
  holds <- function(step) {
    multiples <- abs(tally$values[others] - origin) / step
    # Beyond 1e9 multiples, too few digits are left to tell.
    off <- abs(multiples - round(multiples)) > 1e-3 | multiples < 0.5 | multiples > 1e9
    mass_mean(off, tally$rows[others]) <= odd_share
  }
  Find(holds, sort(unique(steps), decreasing = TRUE))
}

#' The unit in which a response counts
#'
#' Counts have the step of their lattice, which is 1 for most whole ones. Amounts have the unit of a
#' Poisson count with as many zeros, so that those are not improbable. Either follows the units of
#' the response and of its prior weights.
#'
#' @param rows As for glm_spec().
#' @param declared Logical: whether the family says that whole numbers are counts.
#' @param most Number: the largest that `y` can be, which counts as its zeros do.
#' @noRd
count_step <- function(rows, declared, most = Inf) {
  inside <- rows$y > 0 & rows$y < most
  counts <- rows$y[inside] * rows$prior[inside]
  if (most < Inf) counts <- c(counts, most * rows$prior[inside] - counts)
  whole <- all(abs(counts - round(counts)) <= 1e-6 * pmin(counts, 1))
  copies <- rep(rows$copies[inside], 1L + (most < Inf))
  tally <- tally_values(if (whole) round(counts) else counts, copies)
  lattice <- lattice_step(tally, 0)
  if (whole && declared) {
    # One or two values may share a factor by chance.
    return(if (length(tally$values) > 2L && !is.null(lattice)) lattice else 1)
  }
  zeros <- count_rows(!inside, rows$copies)
  if (!is.null(lattice)) {
    # A count of 1 must not fall short of it by a rounding error.
    if (!whole) lattice <- lattice * (1 - 1e-9)
    if (sum(tally$rows[round(tally$values / lattice) == 1]) >= least_ones_per_zero * zeros) {
      return(lattice)
    }
  }
  max(lattice, amount_unit(rows, zeros / mass_total(length(inside), rows$copies), most))
}

# `zeros` is their share. Short of an atom they may be errors, which must not hide the others.
amount_unit <- function(rows, zeros, most) {
  size <- typical_size(rows$y * rows$prior, rows$copies)
  unit <- if (zeros == 1) size else size * (zeros - 1) / log(zeros)
  if (zeros > 0 && zeros <= largest_tie) {
    unit <- min(unit, unit_per_dispersion * interior_dispersion(rows, most))
  }
  min(max(unit, finest_count_unit * size), most * typical_prior(rows))
}

# A rough quasi-likelihood dispersion of the rows between 0 and `most`: the median squared Pearson
# residual of a least-squares fit to their logs or logits, over that of a normal.
interior_dispersion <- function(rows, most) {
  inside <- rows$y > 0 & rows$y < most
  y <- ifelse(inside, rows$y, 0.5)
  weights <- times_mass(as.double(inside), rows$copies)
  settings <- core_settings(owl_control())
  columns <- core_demean(
    cbind(log(y / (1 - y / most)) - (rows$offset %||% 0), rows$x),
    rows$groups %||% list(rep(1L, length(y))), weights, settings
  )
  gram <- core_crossproduct(columns, weights, settings)
  # The ridge lets columns be aliased among these rows.
  diag(gram) <- diag(gram) * (1 + 1e-8) + (diag(gram) == 0)
  root <- if (ncol(gram) > 1L) cholesky(gram[-1L, -1L, drop = FALSE])
  slopes <- numeric(ncol(gram) - 1L)
  if (!is.null(root)) slopes <- backsolve(root, backsolve(root, gram[-1L, 1L], transpose = TRUE))
  squares <- core_product(columns, c(1, -slopes))^2 * rows$prior * y * (1 - y / most)
  mass_median(squares[inside], rows$copies[inside]) / stats::qchisq(0.5, 1)
}
