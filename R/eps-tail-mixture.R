# What eps = "auto" and the consistent covariances need to know of a mixture.

#' Apply a function to each Gaussian component's own rows
#'
#' @param rows From mixture_rows(), under hard assignment.
#' @param summarise Function of the rows' squared Mahalanobis distances and the
#'   share of their mass that they lost.
#' @noRd
by_component <- function(solution, rows, spec, summarise) {
  lapply(seq_len(spec$k), function(j) {
    mine <- which(rows$cluster == j)
    summarise(rows$squares[mine], mean(1 - pmin(solution$weights[mine], 1)))
  })
}

mixture_inflation <- function(solution, rows, spec) {
  unlist(by_component(solution, rows, spec, function(squares, lost) {
    if (solution$eps == 0 || length(squares) < 2L || !is_regular(solution)) {
      return(1)
    }
    max(variance_factor(squares, lost, length(spec$columns)), 1)
  }))
}

dithered_for <- function(x, theta, spec) {
  if (has_covariance(spec)) {
    dithered_points(x, apply(component_spreads(theta, spec), 2L, max))
  } else {
    x
  }
}

mixture_tail <- function(solution, x, spec, control) {
  if (!has_covariance(spec)) {
    return(discrete_mixture_tail(solution, x, spec, control))
  }
  d <- length(spec$columns)
  spent <- switch(spec$covariance,
    full = d + 1,
    tied = 1 + d %/% spec$k,
    diagonal = 2,
    spherical = 1
  )
  # Each component has its own cuts, so rows are pooled by how many they pass.
  x <- dithered_for(x, solution$theta, spec)
  rows <- mixture_rows(x, spec, solution$theta, control)
  tails <- by_component(solution, rows, spec, function(squares, lost) {
    if (length(squares) <= spent + 1) {
      return(list(passed = numeric(length(squares)), cautious = FALSE))
    }
    tail <- normal_tail(squares, lost, d, spent)
    list(
      passed = findInterval(squares, tail$cuts * tail$optimism, left.open = TRUE),
      cautious = tail$cautious
    )
  })
  list(
    surprise = unlist(lapply(tails, `[[`, "passed")), cuts = seq_along(tail_levels) - 0.5,
    expected = tail_levels, leeway = 0.05,
    cautious = all(vapply(tails, `[[`, logical(1L), "cautious"))
  )
}

# Half a pseudo-count keeps a value that the kept rows happen to lack from
# looking impossible.
smoothed_theta <- function(theta, n, spec) {
  columns <- matrix(theta, ncol = spec$k)
  sizes <- rep(n * columns[1L, ], each = nrow(columns) - 1L)
  columns[-1L, ] <- (columns[-1L, ] * sizes + 0.5) / (sizes + (spec$family == "bernoulli"))
  c(columns)
}

discrete_mixture_tail <- function(solution, x, spec, control) {
  theta <- smoothed_theta(solution$theta, nrow(x), spec)
  draws <- with_seed(control$seed, {
    draw_mixture(reference_size(nrow(x), ncol(x)), mixture_parameters(theta, spec), spec)
  })
  surprise <- function(x) -mixture_rows(x, spec, theta, control)$loglik
  sampled_tail(surprise(x), surprise(draws))
}

#' Mean log-likelihood when the lost mass goes to a broad background component
#'
#' The background is at least as wide as the whole data. It explains scattered
#' outliers well, and a real cluster that the fit has dropped badly.
#' @noRd
mixture_merit <- function(solution, x, spec, control) {
  if (has_clump(solution$theta, spec)) {
    return(-Inf)
  }
  sample <- spread_rows(nrow(x), 20001L)
  x <- dithered_for(x[sample, , drop = FALSE], solution$theta, spec)
  # Gained weight narrows the components, so they are refitted without it.
  kept <- x[solution$weights[sample] >= distrusted_below, , drop = FALSE]
  refit <- core_solve(with_points(spec, kept), core_settings(control, 0, list(solution$theta), tol = 0.01))
  theta <- if (is_regular(refit)) refit$theta else solution$theta
  if (!has_covariance(spec)) theta <- smoothed_theta(theta, nrow(kept), spec)
  fitted <- mixture_rows(x, spec, theta, control, "soft")$loglik
  if (solution$eps == 0) {
    return(mean(fitted))
  }
  lost <- pmax(1 - solution$weights[sample], 0) + 1e-300
  background <- rowSums(apply(x, 2L, background_density, lost / sum(lost), spec$family))
  both <- cbind(log1p(-solution$eps) + fitted, log(solution$eps) + background)
  highest <- pmax(both[, 1L], both[, 2L])
  mean(highest + log(rowSums(exp(both - highest))))
}

# A small component with a collapsing variance outscores any other explanation of its rows.
has_clump <- function(theta, spec) {
  if (!has_covariance(spec)) {
    return(FALSE)
  }
  volumes <- log_volumes(theta, spec) / length(spec$columns)
  proportions <- matrix(theta, ncol = spec$k)[1L, ]
  collapsing <- 2 * (volumes - sum(proportions * volumes)) < log(1 / 50)
  collapsing[bounded_components(mixture_parameters(theta, spec), spec)] <- TRUE
  any(collapsing & proportions <= 0.1)
}

# One column's log-density under the background; `shares` sum to 1.
background_density <- function(values, shares, family) {
  if (family == "bernoulli") {
    return(stats::dbinom(values, 1L, 0.5, log = TRUE))
  }
  if (family == "poisson") {
    return(stats::dgeom(values, 1 / (1 + max(sum(shares * values), mean(values))), log = TRUE))
  }
  unit <- max(abs(values - stats::median(values)), 1e-300)
  values <- (values - stats::median(values)) / unit
  variance <- max(sum(shares * values^2), mean(values^2), 1e-300)
  stats::dnorm(values, 0, sqrt(variance), log = TRUE) - log(unit)
}
