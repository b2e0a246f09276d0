# Missing values in a mixture's rows. The core fits each row on what it has, by EM.
#
# A row with fewer values has a log-likelihood on another scale, which depends on the columns'
# units. So each gets a fixed offset: what its missing values would typically have added. A spec's
# `gaps` holds each column's `entropies` given all the others, and their scaled `precision`.

check_missing <- function(missing) check_choice(missing, "missing", c("drop", "em")) == "em"

use_gaps <- "To use the values that they have, give `missing = \"em\"`."

check_gaps <- function(x, dense) {
  known <- !is.na(x)
  names <- column_names(x)
  if (any(empty <- colSums(known) == 0L)) {
    abort("data", column_label(names[empty][1L]), " has no values.\nLeave it out.")
  }
  apart <- if (dense) which(crossprod(known) == 0, arr.ind = TRUE)
  if (NROW(apart) > 0L) {
    abort(
      "data", "No row has both ", enumerate(ticked(names[sort(apart[1L, ])])),
      ", so their covariance is unknown.\nLeave one out, or use `covariance = \"diagonal\"` ",
      "in owl_mixture()."
    )
  }
  x
}

# A component with a value or two in some column has no variance there, and is set aside.
warn_sparse_columns <- function(x, k, forms) {
  least_per_component <- 10L
  counts <- colSums(!is.na(x))
  sparse <- counts < pmin(least_per_component * k, nrow(x) / 2)
  if (k > 1L && any(sparse) && any(forms %in% c("full", "shrunk", "diagonal"))) {
    warn(
      "missing", column_label(column_names(x)[sparse][1L]), " has only ",
      counted(counts[sparse][1L], "value"), ", too few for the variances of ", k, " components.\n",
      "Leave it out, or use `covariance = \"tied\"`."
    )
  }
}

check_no_kernel <- function(neighbourhood, x) {
  if (!is.null(neighbourhood$kernel) && anyNA(x)) {
    abort_argument(
      "missing", "\"drop\" with a kernel or \"mmd\", which need distances between rows", "em"
    )
  }
}

with_medians <- function(x) {
  gaps <- which(is.na(x), arr.ind = TRUE)
  replace(x, gaps, apply(x, 2L, stats::median, na.rm = TRUE)[gaps[, 2L]])
}

# Minus the entropy of each row's missing values, or `NULL` if there are none.
gap_offsets <- function(x, gaps) {
  if (is.null(gaps) || !anyNA(x)) {
    return(NULL)
  }
  absent <- is.na(x)
  offsets <- -drop(absent %*% gaps$entropies)
  several <- if (!is.null(gaps$precision)) which(rowSums(absent) > 1L)
  patterns <- do.call(paste0, as.data.frame(1L * absent[several, , drop = FALSE]))
  for (rows in split(as.integer(several), patterns)) {
    own <- absent[rows[1L], ]
    offsets[rows] <- offsets[rows] + c(determinant(gaps$precision[own, own])$modulus) / 2
  }
  unname(offsets)
}

normal_entropies <- function(variances) log(2 * pi * exp(1) * variances) / 2

# A spec's `gaps` under the fit `theta`, from the average of its components.
fitted_gaps <- function(theta, spec) {
  parameters <- mixture_parameters(theta, spec)
  if (!has_covariance(spec)) {
    entropies <- component_family(spec)$entropy(parameters$means)
    return(list(entropies = unname(drop(parameters$proportions %*% entropies))))
  }
  d <- length(spec$columns)
  pool <- matrix(matrix(parameters$covariances, d * d) %*% parameters$proportions, d)
  root <- if (is_dense(spec)) cholesky(pool)
  if (is.null(root)) {
    return(list(entropies = normal_entropies(diag(pool))))
  }
  precision <- chol2inv(root)
  list(entropies = normal_entropies(1 / diag(precision)), precision = stats::cov2cor(precision))
}

# The spec with `gaps`, from a rough fit of `k` components whose own ignore all correlation.
with_gaps <- function(spec, points, k, control, order) {
  if (!anyNA(points$x)) {
    return(spec)
  }
  first <- list(entropies = if (has_covariance(spec)) {
    normal_entropies((spec$scales / stats::qnorm(0.75))^2)
  } else {
    unname(component_family(spec)$entropy(colMeans(points$x, na.rm = TRUE)))
  })
  pilot <- utils::modifyList(spec, list(k = k, gaps = first))
  problem <- mixture_problem(points$x, pilot, control, points$mass, order = order)
  solution <- problem$solve(min(first_selection_radius, problem$max_eps), effort = "short")
  c(spec, list(gaps = if (is_regular(solution)) fitted_gaps(solution$theta, pilot) else first))
}

# A fit to complete rows can still be asked to predict incomplete ones.
predicting_gaps <- function(spec, theta, wanted) {
  if (wanted && is.null(spec$gaps)) c(spec, list(gaps = fitted_gaps(theta, spec))) else spec
}

describe_gaps <- function(fit) {
  if (!is.null(fit$completed)) {
    count <- count_rows(!stats::complete.cases(fit$x), row_copies(fit))
    paste(counted(count, "row"), "with missing values fitted on the other columns, by EM.")
  }
}
