# A mixture's specification, parameters and problem.
#
# Read as a matrix, `theta` has a column per component: the proportion, the mean,
# and then a Gaussian's covariance (full, tied) or variances (diagonal, spherical).

#' Check the data against a mixture model, and describe it for the core
#'
#' @param points From read_points().
#' @param k Integer vector; the largest is checked, and the first is stored.
#' @noRd
mixture_spec <- function(points, k, family, covariance, assignment, control) {
  x <- points$x
  family <- check_choice(family, "family", union("gaussian", names(component_families)))
  normal <- component_families[[family]]$normal
  covariance <- check_choice(covariance, "covariance", c("full", "tied", "diagonal", "spherical"))
  if (!normal && covariance != "full") {
    abort_argument("covariance", paste("left out for the", family, "family"), covariance)
  }
  spec <- list(
    k = k[1L], family = family, covariance = covariance,
    assignment = check_choice(assignment, "assignment", c("hard", "soft")),
    columns = column_names(x), max_ratio = control$max_ratio, finite_space = !normal
  )
  check_enough_rows(x, max(k), spec)
  check_support(points, spec)
  if (normal) check_full_rank(x, is_dense(spec))
  x <- typical_rows(x, row_copies(points))
  steps <- vapply(seq_len(ncol(x)), function(j) rounding_step(x[, j]), numeric(1L))
  c(spec, list(scales = component_family(spec)$scales(x), steps = steps))
}

is_dense <- function(spec) has_covariance(spec) && spec$covariance %in% c("full", "tied")

check_support <- function(points, spec) {
  family <- component_family(spec)
  remedy <- "Correct it, or use `family = \"gaussian\"`."
  if (!is.null(family$valid)) check_point_values(points, family$valid, family$rule, remedy)
}

# Rows that `k` components need for a covariance that is not singular.
rows_needed <- function(k, spec) {
  k + if (is_dense(spec)) length(spec$columns) else as.integer(has_covariance(spec))
}

check_enough_rows <- function(x, k, spec) {
  most_columns <- 2000L
  if (is_dense(spec) && ncol(x) > most_columns) {
    abort(
      "size", "A covariance matrix is limited to ", most_columns, " columns, but there are ",
      ncol(x),
      ".\nReduce the dimension, or use `covariance = \"diagonal\"` in owl_mixture()."
    )
  }
  count_distinct <- function(x) round(sum(1 / core_row_counts(x)))
  needed <- rows_needed(k, spec)
  distinct <- count_distinct(x[spread_rows(nrow(x), 4L * needed), , drop = FALSE])
  if (distinct < needed) distinct <- count_distinct(x)
  if (distinct < needed) {
    abort(
      "data", "Fitting ", counted(k, "component"), " to ", counted(ncol(x), "column"),
      " needs at least ", needed, " distinct rows, but there ",
      if (distinct == 1) "is " else "are ",
      distinct, if (distinct == 1) ": the data are constant", ".\nUse a simpler model or more data."
    )
  }
}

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

# Half the log-determinant of each Gaussian component's covariance.
log_volumes <- function(theta, spec) {
  d <- length(spec$columns)
  apply(matrix(theta, ncol = spec$k)[-seq_len(1L + d), , drop = FALSE], 2L, function(spread) {
    if (is_dense(spec)) c(determinant(matrix(spread, d))$modulus) / 2 else sum(log(spread)) / 2
  })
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
    full = k * d * (d + 1) / 2,
    tied = d * (d + 1) / 2,
    diagonal = k * d,
    spherical = k
  )
  k - 1 + k * d + if (has_covariance(spec)) spread else 0
}

with_points <- function(spec, x, mass = NULL) c(spec, list(model = "mixture", x = x, mass = mass))

# As describe_rows(), with plain log-likelihoods even for discrete rows.
mixture_rows <- function(x, spec, theta, control, assignment = "hard",
                         wanted = c("cluster", "loglik", "squares", "memberships")) {
  spec[c("assignment", "finite_space")] <- list(assignment, FALSE)
  describe_rows(with_points(spec, x), theta, wanted, threads = control$threads)
}

bounded_components <- function(parameters, spec) {
  if (!has_covariance(spec) || spec$k == 1L || spec$covariance == "tied") {
    return(integer())
  }
  each <- lapply(seq_len(spec$k), covariance_of, covariances = parameters$covariances)
  pool <- Reduce(`+`, Map(`*`, each, parameters$proportions))
  which(!vapply(each, function(covariance) {
    excess <- covariance - 1.01 * pool / spec$max_ratio
    if (is_dense(spec)) !is.null(cholesky(excess)) else all(diag(excess) > 0)
  }, logical(1L)))
}

#' @param x Double matrix.
#' @param spec From mixture_spec().
#' @param mass Numeric vector with each row's, or `NULL`.
#' @param reference A `theta` whose labels the estimates should follow, or `NULL`.
#' @noRd
mixture_problem <- function(x, spec, control, mass = NULL, reference = NULL) {
  n <- mass_total(nrow(x), mass)
  problem <- new_problem(
    nrow(x), with_points(spec, x, mass),
    estimates = function(solution) {
      mixture_estimates(aligned_with(solution$theta, reference %||% solution$theta, spec), spec)
    },
    excess = function(solution) mixture_excess(solution, x, spec, control),
    control = control, frequencies = if (spec$finite_space) function() core_row_counts(x, mass),
    max_eps = floor((n - rows_needed(spec$k, spec)) / 2) / n,
    remedy = if (spec$k > 1L) {
      paste("The data may not support", spec$k, "components: try a smaller `k` or another `eps`.")
    }
  )
  c(problem, list(spec = spec, x = x))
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
