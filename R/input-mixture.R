# Checking a mixture's arguments and data.

#' Check the data against a mixture model, and describe it for the core
#'
#' @param points From read_points().
#' @param k,forms Vectors of the numbers of components and of the forms of covariance. All are
#'   checked, and the first are stored.
#' @param order From row_order().
#' @noRd
mixture_spec <- function(points, k, family, forms, assignment, control, order) {
  normal <- component_families[[family]]$normal
  if (!normal && !identical(forms, "full")) {
    abort_argument("covariance", paste("left out for the", family, "family"), forms)
  }
  spec <- list(
    k = k[1L], family = family, covariance = forms[1L],
    assignment = check_choice(assignment, "assignment", c("hard", "soft")),
    columns = column_names(points$x), max_ratio = control$max_ratio,
    finite_space = !normal && !anyNA(points$x)
  )
  richest <- replace(spec, "covariance", intersect(covariance_forms, forms)[1L])
  x <- points$x
  if (anyNA(x)) x <- with_medians(check_gaps(x, is_dense(richest)))
  check_enough_rows(x, max(k), richest)
  check_support(points, spec)
  if (normal) check_full_rank(x, is_dense(richest))
  copies <- row_copies(points)[order]
  spreads <- vapply(seq_len(ncol(x)), function(j) {
    column <- points$x[order, j, drop = FALSE]
    known <- if (anyNA(column)) !is.na(column) else TRUE
    column <- column[known, , drop = FALSE]
    scale <- component_family(spec)$scales(typical_rows(column, copies[known]))
    c(scale, rounding_step(c(column), copies[known]))
  }, numeric(2L))
  c(spec, list(scales = spreads[1L, ], steps = spreads[2L, ]))
}

check_components <- function(k) {
  if (!is.numeric(k) || length(k) == 0L || anyNA(k) || any(k < 1 | k > 1000 | k != round(k))) {
    abort_argument("k", "one or more whole numbers from 1 to 1000", k)
  }
  sort(unique(as.integer(k)))
}

covariance_forms <- c("full", "shrunk", "tied", "diagonal", "spherical")

check_forms <- function(covariance) {
  if (!is.character(covariance) || length(covariance) == 0L) covariance <- list(covariance)
  unique(unname(vapply(covariance, check_choice, "", "covariance", covariance_forms)))
}

# An order of the rows that depends on their values alone. The search goes by it, so that
# shuffling the data changes nothing.
row_order <- function(x) {
  columns <- if (anyDuplicated(x[, 1L])) seq_len(ncol(x)) else 1L
  as.double(do.call(order, lapply(columns, function(j) x[, j])))
}

is_dense <- function(spec) has_covariance(spec) && spec$covariance %in% c("full", "shrunk", "tied")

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
  distinct <- count_distinct(x[spaced_rows(nrow(x), 4L * needed), , drop = FALSE])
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
