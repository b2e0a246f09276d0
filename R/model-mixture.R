# A mixture's parameters and problem.
#
# Read as a matrix, `theta` has a column per component: the proportion, the mean,
# and then a Gaussian's covariance (full, shrunk, tied) or variances (diagonal, spherical).

mixture_parameters <- function(theta, spec) {
  d <- length(spec$columns)
  columns <- matrix(theta, ncol = spec$k)
  rest <- columns[-seq_len(1L + d), , drop = FALSE]
  labels <- as.character(seq_len(spec$k))
  list(
    proportions = stats::setNames(columns[1L, ], labels),
    means = matrix(t(columns[1L + seq_len(d), ]), spec$k, dimnames = list(labels, spec$columns)),
    covariances = if (has_covariance(spec)) {
      entries <- if (is_dense(spec)) rest else apply(rest, 2L, diag, nrow = d)
      array(entries, c(d, d, spec$k), list(spec$columns, spec$columns, labels))
    }
  )
}

covariance_of <- function(covariances, component) {
  matrix(covariances[, , component], nrow(covariances), dimnames = dimnames(covariances)[1:2])
}

# Standard deviations, with a row per component.
component_spreads <- function(theta, spec) {
  d <- length(spec$columns)
  diagonal <- 1L + d + if (is_dense(spec)) (seq_len(d) - 1L) * d + seq_len(d) else seq_len(d)
  spreads <- sqrt(t(matrix(theta, ncol = spec$k)[diagonal, , drop = FALSE]))
  structure(spreads, dimnames = list(seq_len(spec$k), spec$columns))
}

largest_first <- function(theta, spec) {
  columns <- matrix(theta, ncol = spec$k)
  c(columns[, order(-columns[1L, ], columns[2L, ])])
}

# Orders the components to match those of `reference`, nearest means first.
aligned_with <- function(theta, reference, spec) {
  columns <- matrix(theta, ncol = spec$k)
  means <- function(theta) matrix(theta, ncol = spec$k)[1L + seq_along(spec$scales), , drop = FALSE]
  both <- t(cbind(means(reference), means(theta)) / spec$scales)
  costs <- as.matrix(stats::dist(both))[seq_len(spec$k), spec$k + seq_len(spec$k), drop = FALSE]
  matched <- integer(spec$k)
  for (pair in seq_len(spec$k)) {
    best <- arrayInd(which.min(costs), dim(costs))
    matched[best[1L]] <- best[2L]
    costs[best[1L], ] <- costs[, best[2L]] <- NA
  }
  c(columns[, matched])
}

# Each component's proportion, means and, if Gaussian, standard deviations.
mixture_estimates <- function(theta, spec) {
  gaussian <- has_covariance(spec)
  values <- matrix(theta, ncol = spec$k)[seq_len(1L + length(spec$columns)), , drop = FALSE]
  if (gaussian) values <- rbind(values, t(component_spreads(theta, spec)))
  labels <- c(
    "proportion", paste0("mean_", spec$columns), if (gaussian) paste0("sd_", spec$columns)
  )
  stats::setNames(c(values), paste0(labels, "[", c(col(values)), "]"))
}

free_parameters <- function(spec) {
  d <- length(spec$columns)
  k <- spec$k
  spread <- switch(spec$covariance,
    full = ,
    shrunk = k * d * (d + 1) / 2,
    tied = d * (d + 1) / 2,
    diagonal = k * d,
    spherical = k
  )
  k - 1 + k * d + if (has_covariance(spec)) spread else 0
}

with_points <- function(spec, x, mass = NULL, variances = tie_variances(x, spec[["ties"]])) {
  c(spec, list(
    model = "mixture", x = x, mass = mass, offsets = gap_offsets(x, spec$gaps),
    tie_variances = variances
  ))
}

# As describe_rows(), with plain log-likelihoods even for discrete rows.
mixture_rows <- function(x, spec, theta, control, assignment = "hard",
                         wanted = c("cluster", "loglik", "squares", "memberships")) {
  spec[c("assignment", "finite_space")] <- list(assignment, FALSE)
  describe_rows(with_points(spec, x), theta, wanted, threads = control$threads)
}

#' @param x Double matrix.
#' @param spec From mixture_spec().
#' @param mass Numeric vector with each row's, or `NULL`.
#' @param reference A `theta` whose labels the estimates should follow, or `NULL`.
#' @param order From row_order().
#' @param variances From tie_variances(), so that problems can share them.
#' @noRd
mixture_problem <- function(x, spec, control, mass = NULL, reference = NULL,
                            order = row_order(x), variances = tie_variances(x, spec[["ties"]])) {
  n <- mass_total(nrow(x), mass)
  # Among optima that are nearly as good, chance should not decide.
  own <- if (is.null(control$starts)) replace(control, "seed", 1L) else control
  model <- with_points(spec, x, mass, variances)
  problem <- new_problem(
    nrow(x), c(model, list(order = order)),
    estimates = function(solution) {
      mixture_estimates(aligned_with(solution$theta, reference %||% solution$theta, spec), spec)
    },
    excess = function(solution) mixture_excess(solution, x, spec, own),
    control = own, frequencies = if (spec$finite_space) function() core_row_counts(x, mass),
    max_eps = floor((n - rows_needed(spec$k, spec)) / 2) / n,
    remedy = if (spec$k > 1L) {
      paste("The data may not support", spec$k, "components: try a smaller `k` or another `eps`.")
    }
  )
  problem$control <- control
  loglik <- function(theta, assignment) {
    model[c("assignment", "finite_space")] <- list(assignment, FALSE)
    describe_rows(model, theta, "loglik", threads = control$threads)$loglik
  }
  c(problem, list(spec = spec, x = x, loglik = loglik))
}

# Draws rows, with the component of each as attribute "cluster".
draw_mixture <- function(n, parameters, spec) {
  cluster <- sample.int(spec$k, n, replace = TRUE, prob = parameters$proportions)
  x <- parameters$means[cluster, , drop = FALSE]
  rownames(x) <- NULL
  draw <- component_family(spec)$draw
  if (!has_covariance(spec)) x[] <- draw(x, NULL)
  for (j in seq_len(spec$k * has_covariance(spec))) {
    own <- cluster == j
    x[own, ] <- draw(x[own, , drop = FALSE], covariance_of(parameters$covariances, j))
  }
  structure(x, cluster = cluster)
}
