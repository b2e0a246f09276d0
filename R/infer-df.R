# Degrees of freedom. Every test is a Wald statistic from the fit's covariance, referred to t or F.
#
# A sandwich that rests on few rows or clusters is noisy, and may be biased. Bell and McCaffrey
# (2002) and Pustejovsky and Tipton (2018) approximate the statistic's distribution from the design.
# The degrees of freedom here are those at which F has the same 5% point as their approximation.
# A mixed model's own covariance has Satterthwaite's.

# A row or cluster with less leverage than this leaves over 200 degrees of freedom, and is ignored.
least_leverage <- 1 / 200

# Those with more cost their number times the squared number of coefficients, up to this much.
most_noise_work <- 2e9

is_affordable_noise <- function(rows, coefficients) {
  length(rows) > 0L && length(rows) * length(coefficients)^2 <= most_noise_work
}

#' Units as the core's SandwichUnits has them
#'
#' @param roots Matrix of whitened roots, with all the rows once for each linear predictor.
#' @param units Vector with each row's.
#' @noRd
sandwich_units <- function(roots, units) {
  units <- rep_len(units, nrow(roots))
  if (!anyDuplicated(units)) {
    return(list(roots = roots, firsts = seq_len(nrow(roots) + 1L)))
  }
  parts <- lapply(split(seq_along(units), units), function(own) {
    axes <- La.svd(roots[own, , drop = FALSE], nu = 0L)
    (axes$d * axes$vt)[axes$d >= 1e-6 * axes$d[1L], , drop = FALSE]
  })
  list(roots = do.call(rbind, parts), firsts = cumsum(c(1L, vapply(parts, nrow, 0L))))
}

#' What says how noisy a sandwich is
#'
#' @param ways List with the sandwich_units() of each way of clustering, or `NULL` for one without.
#' @param whitener Matrix whose crossproduct is the inverse information.
#' @param kept Integer vector: the positions of its coefficients among all.
#' @param power,factor Numbers: the sandwich's corrections, by leverage and in all.
#' @noRd
sandwich_noise <- function(ways, whitener, kept, power, factor = 1) {
  ways <- Filter(Negate(is.null), ways)
  if (length(ways) > 0L) {
    list(ways = ways, whitener = whitener, kept = kept, power = power, factor = factor)
  }
}

# The usual degrees of freedom stay if a 5% test with them has at most this size.
tolerated_size <- 0.055

#' The degrees of freedom of tests that each take `size` of the `contrasts`
#'
#' @param contrasts Matrix whose columns are whitened, and orthonormal within a test.
#' @param usual Number: the most.
#' @noRd
matched_df <- function(contrasts, size, noise, usual) {
  # From 1 degree of freedom, where the 5% point is 161 or more, to the normal.
  inverses <- seq(0, 1, length.out = 65L)^2
  inverse_df <- stats::splinefun(log(stats::qf(0.95, size, 1 / inverses)), inverses, "monoH.FC")
  Reduce(pmin, lapply(noise$ways, function(way) {
    found <- core_wishart(way$roots, way$firsts, noise$power, contrasts, size)
    df <- pmax(found[1L, ] - size + 1, 1)
    scale <- found[2L, ] / noise$factor * (1 + (size - 1) / df)
    rejected <- stats::pf(stats::qf(0.95, size, usual) / scale, size, df, lower.tail = FALSE)
    point <- pmin(scale * stats::qf(0.95, size, df), stats::qf(0.95, size, 1))
    short <- which(rejected > tolerated_size)
    replace(rep(usual, length(df)), short, pmax(1 / inverse_df(log(point[short])), 1))
  }))
}

whitened_contrasts <- function(combinations, noise) {
  t(combinations[, noise$kept, drop = FALSE] %times% t(noise$whitener))
}

# The degrees of freedom of each row of `combinations`, or one number for them all.
combination_df <- function(combinations, covariance) {
  if (!is.null(covariance$satterthwaite)) {
    return(satterthwaite_df(combinations, covariance))
  }
  if (is.null(covariance$noise) || covariance$df == Inf) {
    return(covariance$df)
  }
  contrasts <- whitened_contrasts(combinations, covariance$noise)
  lengths <- sqrt(colSums(contrasts^2))
  known <- which(lengths > 0 & lengths < Inf)
  contrasts <- sweep(contrasts[, known, drop = FALSE], 2L, lengths[known], "/")
  df <- matched_df(contrasts, 1L, covariance$noise, covariance$df)
  if (all(df == covariance$df)) {
    covariance$df
  } else {
    replace(rep(covariance$df, length(lengths)), known, df)
  }
}

# Those of the F test that all rows of `constraints` are 0.
joint_df <- function(constraints, covariance) {
  size <- nrow(constraints)
  if (size <= 1L) {
    return(c(combination_df(constraints, covariance), covariance$df)[[1L]])
  }
  if (!is.null(covariance$satterthwaite)) {
    # By Fai and Cornelius's match of the statistic's mean, or near 2 the least.
    axes <- eigen(constraints %*% covariance$matrix %*% t(constraints), symmetric = TRUE)$vectors
    each <- satterthwaite_df(crossprod(axes, constraints), covariance)
    return(if (any(each <= 2)) min(each) else 2 + 1 / mean(1 / (each - 2)))
  }
  if (is.null(covariance$noise) || size > length(covariance$noise$kept)) {
    return(covariance$df)
  }
  axes <- qr.Q(qr(whitened_contrasts(constraints, covariance$noise), LAPACK = TRUE))
  matched_df(axes, size, covariance$noise, covariance$df)
}

# 2 / the relative variance of the estimate of a variance. That has a part from the variance
# components, and one from any `rows` whose own squares are used; see row_sandwich().
satterthwaite_df <- function(combinations, covariance) {
  parts <- covariance$satterthwaite
  form <- function(matrix) rowSums((combinations %*% matrix) * combinations)
  slopes <- do.call(cbind, lapply(parts$slopes, form)) / form(parts$plain)
  variances <- rowSums((slopes %*% parts$inverse) * slopes)
  if (!is.null(parts$rows)) {
    # Squares of equal weight add nothing to the noise of sigma.
    fourths <- apply(combinations, 1L, function(own) sum(core_product(parts$rows$roots, own)^4))
    uneven <- pmax(fourths - form(parts$rows$total)^2 / parts$rows$count, 0)
    variances <- variances + 2 * uneven / parts$rows$free / form(parts$plain)^2
  }
  pmin(pmax(2 / variances, 1), covariance$df, na.rm = TRUE)
}

# The degrees of freedom of summary(): one number, or one for each coefficient.
coefficient_df <- function(fit) {
  fit <- check_fit(fit)
  if (has_own_errors(fit)) estimate_covariance(fit)$df else reference_df(fit)
}
