# From the `x` of a fitter without a response to one checked numeric matrix.

#' Read rows of numbers
#'
#' @param x A vector, matrix, data frame or one-sided formula.
#' @param data A data frame for the formula, or `NULL`.
#' @param name String: the argument that `x` came from.
#' @param weights From capture_weights().
#' @param gaps Logical: whether to keep incomplete rows that have any value; `NULL` if the
#'   fitter cannot.
#' @return A list: `x`, a double matrix of the rows that can be used; `rows`,
#'   `row_names` and `na.action` as new_fit() takes them; `terms`; `units`,
#'   a list with each column's column_unit(); and the fields of weighed_rows().
#' @noRd
read_points <- function(x, data = NULL, name = "x", weights = NULL, gaps = NULL) {
  terms <- NULL
  if (inherits(x, "formula")) {
    if (length(x) != 2L) abort_argument(name, "a one-sided formula, such as `~ a + b`", x)
    check_no_groups(x, data)
    x <- formula_columns(x, data)
    terms <- with_light_environment(attr(x, "terms"), NULL, data)
  } else if (!is.null(data)) {
    abort_argument("data", paste0("left out unless `", name, "` is a formula"), data)
  }
  points <- as_numeric_matrix(x, name)
  doubtful <- nrow(points) == 0L || !is.finite(sum(points))
  complete <- if (doubtful) usable_rows(points, isTRUE(gaps)) else rep(TRUE, nrow(points))
  if (!any(complete)) abort_no_rows(stats::setNames(asplit(points, 2L), column_names(points)))
  remedy <- if (isFALSE(gaps) && ncol(points) > 1L) paste("", use_gaps)
  rows <- kept_rows(complete, weights, rownames(points), ncol(points), remedy)
  if (!is.null(rows$na.action)) points <- points[rows$rows, , drop = FALSE]
  if (doubtful) {
    check_finite_points(replace(points, is.na(points), 0), rows$row_names %||% rows$rows)
  }
  c(rows, list(
    x = points, terms = terms, units = lapply(if (is.data.frame(x)) x else list(x), column_unit)
  ))
}

usable_rows <- function(x, gaps) if (gaps) rowSums(!is.na(x)) > 0L else stats::complete.cases(x)

#' Leave out the rows that are incomplete or have no weight
#'
#' @param complete Logical vector.
#' @param labels Character vector of row names, or `NULL`.
#' @param weights,parameters As for weighed_rows().
#' @param remedy String to end the warning with, or `NULL`.
#' @noRd
kept_rows <- function(complete, weights, labels, parameters, remedy = NULL) {
  if (length(weights$values) == length(complete)) complete <- complete & !is.na(weights$values)
  weighed <- if (!is.null(weights)) weighed_rows(weights, complete, parameters)
  if (!all(complete)) {
    warn(
      "missing", "Left out ", counted(sum(!complete), "row"), " with missing values: ",
      enumerate(labels[!complete] %||% which(!complete)), ".\nResults for such rows are NA.", remedy
    )
  }
  kept <- weighed$kept %||% complete
  rows <- if (all(kept)) seq_along(kept) else which(kept)
  c(weighed[names(weighed) != "kept"], list(
    rows = rows, row_names = labels[rows], n_incomplete = sum(!complete),
    na.action = if (!all(kept)) structure(which(!kept), names = labels[!kept], class = "exclude")
  ))
}

# The variables that the formula's terms use, so that `~ . - id` leaves `id` out.
formula_columns <- function(formula, data) {
  frame <- evaluate_frame(
    formula, data, list(na.action = stats::na.pass), "The formula's variables cannot be read"
  )
  terms <- attr(frame, "terms")
  if (length(attr(terms, "order")) == 0L || any(attr(terms, "order") > 1L)) {
    abort_argument("x", "a sum of variables", formula(terms), "Write a product as `I(a * b)`.")
  }
  structure(frame[rowSums(attr(terms, "factors")) > 0L], terms = terms)
}

# `units` is a list with the unit wanted for each column in turn.
as_numeric_matrix <- function(x, name, units = NULL) {
  for (values in if (is.data.frame(x)) x else list(x)) check_not_censored(values, ticked(name))
  remedy <- "Leave it out, or code it as numbers."
  if (is.data.frame(x)) {
    for (j in seq_along(x)) check_numeric_column(x[[j]], column_label(names(x)[j]), remedy)
    labels <- if (.row_names_info(x) > 0L) row.names(x)
    columns <- Map(plain_column, x, names(x), as.list(units)[seq_along(x)])
    x <- do.call(cbind, lapply(columns, unclass))
    if (!is.null(x) && !identical(rownames(x), labels)) rownames(x) <- labels
  } else if (is.atomic(x) && !is.null(x) && length(dim(x)) <= 2L) {
    check_numeric_column(x, ticked(name), remedy)
    x <- plain_column(x, name, units[[1L]])
    if (!is.matrix(x)) x <- matrix(unclass(x), dimnames = list(names(x), NULL))
    if (is.object(x)) {
      attributes(x) <- attributes(x)[c("dim", "dimnames")[seq_len(1L + !is.null(dimnames(x)))]]
    }
  } else {
    abort_argument(name, "a numeric vector, matrix, data frame or one-sided formula", x)
  }
  if (is.null(x) || ncol(x) == 0L) {
    abort("data", ticked(name), " has no columns.\nGive at least one.")
  }
  if (!is.double(x)) storage.mode(x) <- "double"
  x
}

column_names <- function(x) {
  made_up <- if (ncol(x) == 1L) "x" else paste0("x", seq_len(ncol(x)))
  given <- colnames(x) %||% made_up
  ifelse(is.na(given) | given == "", made_up, given)
}

column_label <- function(name) paste("The column", ticked(name))

check_finite_points <- function(x, row_names) {
  for (j in seq_len(ncol(x))) check_finite_column(
    x[, j], column_label(column_names(x)[j]), row_names
  )
}

#' @param is_valid Function from a column to a logical vector.
#' @param points From read_points().
#' @noRd
check_point_values <- function(points, is_valid, rule, remedy) {
  for (j in seq_len(ncol(points$x))) {
    column <- points$x[, j]
    check_values(
      column, is_valid(column) | is.na(column), column_label(column_names(points$x)[j]),
      rule, remedy, points$row_names %||% points$rows
    )
  }
}

is_count <- function(values) values >= 0 & values == round(values)

# Each column's typical distance from its median; never 0.
column_scales <- function(x) {
  sample <- x[spaced_rows(nrow(x)), , drop = FALSE]
  vapply(seq_len(ncol(x)), function(j) {
    column <- if (all(sample[, j] == sample[1L, j])) x[, j] else sample[, j]
    typical_size(column - stats::median(column))
  }, numeric(1L))
}

#' Refuse columns that leave a normal model without a density
#'
#' @param collinear Logical: whether collinear columns do so too.
#' @noRd
check_full_rank <- function(x, collinear) {
  dependent <- function(x) {
    centred <- sweep(x, 2L, apply(x, 2L, stats::median))
    constant <- colSums(centred != 0) == 0L
    if (any(constant) || !collinear) {
      return(list(columns = which(constant), problem = "is constant"))
    }
    # Shrinking far rows keeps one of them from making all columns look alike.
    scaled <- cbind(1, sweep(centred, 2L, column_scales(x), "/"))
    decomposition <- qr(scaled / pmax(rowMeans(abs(scaled)), 1), tol = 1e-6)
    columns <- decomposition$pivot[-seq_len(decomposition$rank)] - 1L
    list(columns = columns, problem = "is a linear combination of other columns")
  }
  found <- dependent(x[spaced_rows(nrow(x), max(201L, 2L * ncol(x))), , drop = FALSE])
  if (length(found$columns) > 0L) found <- dependent(x)
  if (length(found$columns) > 0L) {
    abort(
      "data", column_label(column_names(x)[found$columns[1L]]), " ", found$problem,
      ", so a normal model has no density.\nLeave it out."
    )
  }
}

fitted_points <- function(fit, rows = NULL) take_rows(list(fit$x), rows)[[1L]]

fitted_mass <- function(fit, rows = NULL) fit$mass[rows %||% TRUE]
