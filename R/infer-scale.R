# Scales that allow for the trimming of clean rows.

# A block reports its squares as at most `most` values.
scale_sums <- function(block, needs, most) {
  spec <- block$spec
  pearson <- if ("pearson" %in% needs) {
    robustness <- times_mass(robustness_weights(block), block$mass)
    means <- spec$family$linkinv(linear_predictors(block$theta, spec))
    terms <- robustness * spec$prior * (spec$y - means)^2 / spec$family$variance(means)
    c(sum = sum(terms[robustness > 0]), rows = sum(robustness))
  }
  fitted <- if ("fitted" %in% needs) block_fitted_sums(block)
  squares <- if (is.null(block$squares) || most == Inf) {
    list(values = block$squares, counts = block$mass)
  } else {
    runs <- value_runs(block$squares, most, block$mass, means = TRUE)
    # A run that holds both clean rows and gross outliers counts as clean.
    clean <- runs[, "least"] + if (block$eps > 0) 2 else Inf
    list(values = pmin(runs[, "mean"], clean), counts = runs[, "count"])
  }
  n <- mass_total(length(block$weights), row_copies(block)) + 0
  c(list(sums = list(n = n, pearson = pearson, fitted = fitted)), squares)
}

#' What a regression's likelihood needs in order to find its scale
#'
#' @param parts List with scale_sums() of each block.
#' @return A list: `n`, `eps`, `pearson`, the Pearson dispersion of the trusted rows,
#'   `fitted`, and `factor`, from variance_factor(). The last three are found only if needed.
#' @noRd
scale_totals <- function(parts, solution, rank) {
  sums <- add_up(lapply(parts, `[[`, "sums"))
  joined <- function(name) {
    pieces <- lapply(parts, `[[`, name)
    if (length(pieces) == 1L) pieces[[1L]] else unlist(pieces, FALSE, FALSE)
  }
  squares <- joined("values")
  list(
    n = as_count(sums$n), eps = solution$eps,
    pearson = sums$pearson[["sum"]] / max(sums$pearson[["rows"]] - rank, 1),
    fitted = sums$fitted,
    factor = if (!is.null(squares) && solution$status != "collapsed") {
      variance_factor(squares, solution$eps, spent = rank, counts = joined("counts"))
    }
  )
}

memory_totals <- function(solution, spec, needs = regression_likelihood(spec$family)$needs) {
  blocks <- memory_blocks(list(spec = spec), solution, intersect(needs, "squares"))
  scale_totals(blocks$pass(scale_sums, needs, Inf), solution, basis_rank(spec$basis))
}

regression_scale <- function(solution, spec, totals) {
  if (solution$status == "collapsed") {
    return(list(sigma = 0, sigma_raw = 0))
  }
  phi <- regression_parameters(solution$theta, spec)$phi
  regression_likelihood(spec$family)$scale(phi, totals, spec$family)
}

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
  unit_cut <- dimension * stats::qf(reweighted_share, dimension, max((least - spent) / 2, 1))
  factor <- (sums[1L] - (upper$rows[1L] - least) * outer[1L]) / (least - spent) / dimension
  # Rising from the trimmed value stops at the first solution, short of any outliers.
  for (pass in seq_len(200L)) {
    if (factor == 0) break
    cut <- max(unit_cut * factor, outer[1L])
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
    values <- sort.int(squares[least:length(squares)], method = "quick")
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

# Each row's weight, over that of a row which neither lost nor gained any; at most 1.
robustness_weights <- function(solution) pmin(solution$weights / (solution$step$level %||% 1), 1)

# The share of the rows' mass that was moved: `eps`, in an exact ball that is tight.
lost_share <- function(solution, rows = TRUE) {
  mass_mean(1 - robustness_weights(solution)[rows], solution[["mass"]][rows])
}

# variance_factor() for each normal component. `rows` has their `cluster` and `squares`.
mixture_inflation <- function(solution, rows, spec) {
  vapply(seq_len(spec$k), function(j) {
    own <- which(rows$cluster == j)
    mass <- solution[["mass"]][own]
    if (solution$eps == 0 || mass_total(length(own), mass) < 2 || !is_regular(solution)) {
      return(1)
    }
    lost <- lost_share(solution, own)
    max(variance_factor(rows$squares[own], lost, length(spec$columns), counts = mass), 1)
  }, numeric(1L))
}
