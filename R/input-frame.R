# From a regression fitter's call to one checked model frame.

# In `owl_lm(y ~ x, 0.05)` the number that lands in `data` is the radius.
is_bare_radius <- function(data) is.numeric(data) && length(data) == 1L && !is.object(data)

with_radius_named <- function(call, misplaced) {
  if (!is.null(call$eps)) {
    abort_argument(misplaced, "left out when `eps` is named", call[[misplaced]])
  }
  names(call)[names(call) == misplaced] <- "eps"
  call
}

check_formula <- function(formula, env) {
  if (is_string(formula)) {
    formula <- tryCatch(stats::as.formula(formula, env), error = function(e) formula)
  }
  if (!inherits(formula, "formula") || length(formula) != 3L) {
    abort_argument("formula", "a formula with a response, such as `y ~ x`", formula)
  }
  formula
}

#' The function that `na.action` stands for, or `NULL` for none
#'
#' @param env The environment in which a name is looked up.
#' @noRd
check_na_action <- function(na_action, env) {
  found <- if (is_string(na_action) && nzchar(na_action)) {
    get0(na_action, env, mode = "function") %||% get0(na_action, mode = "function")
  } else {
    na_action
  }
  if (!is.null(na_action) && !is.function(found)) {
    abort_argument("na.action", "a function such as na.omit, or its name", na_action)
  }
  found
}

#' Evaluate a regression's model frame
#'
#' @param call A call with `subset`, `weights` and `offset`, which are evaluated in
#'   `data` as in lm(), and with `cluster` from settle_cluster().
#' @param formula A two-sided formula, or terms.
#' @param data A data frame, list or environment, or `NULL`.
#' @param na_action A function or its name, or `NULL` for none.
#' @param may_be_empty Logical: whether a frame without rows is acceptable.
#' @param shown As for evaluate_frame().
#' @param ... Passed to model.frame().
#' @return A list: `frame`; `rows`, each row's position among the `size` rows of `data`; and the
#'   result of read_cluster() as `cluster`.
#' @noRd
build_frame <- function(call, formula, data, na_action, may_be_empty = FALSE, shown = data, ...) {
  if (!is.null(data) && !is.list(data) && !is.environment(data) && !is.object(data)) {
    abort_argument("data", "a data frame", data, "Convert it with as.data.frame().")
  }
  check_no_groups(formula, data)
  na_action <- match.fun(na_action %||% stats::na.pass)
  # R's own actions leave a complete frame as it is, and record the rows that they drop.
  standard <- identical(environment(na_action), environment(stats::na.omit))
  extras <- as.list(call)[intersect(c("subset", "weights", "offset"), names(call))]
  if (length(formula) == 3L && (!is.null(extras$subset) || !standard)) {
    n <- bquote(base::NROW(.(formula[[2L]])))
    extras[c("row", "size")] <- list(bquote(base::seq_len(.(n))), bquote(base::rep(.(n), .(n))))
  }
  cluster <- read_cluster(call$cluster, data, shown)
  extras$cluster <- cluster$values
  # Skipping complete frames saves na.omit()'s copy of every column.
  handle_missing <- function(frame) {
    kept <- if (standard && !any(vapply(frame, anyNA, logical(1L)))) frame else na_action(frame)
    if (nrow(kept) == 0L && !may_be_empty) abort_no_rows(frame)
    kept
  }
  frame <- evaluate_frame(
    formula, data, c(extras, na.action = handle_missing, list(...)),
    "The model's variables cannot be read", shown
  )
  omitted <- attr(frame, "na.action")
  size <- frame[["(size)"]][1L] %||% (nrow(frame) + length(omitted))
  rows <- frame[["(row)"]] %||% seq_len(size)
  if (length(rows) > nrow(frame)) rows <- rows[-omitted]
  frame[["(row)"]] <- frame[["(size)"]] <- NULL
  check_frame_extras(frame)
  list(frame = frame, rows = rows, size = size, cluster = cluster)
}

check_frame_extras <- function(frame) {
  prior <- frame_weights(frame)
  if (!is.null(prior)) check_weight_values(prior, row.names(frame))
  check_finite_column(frame_offset(frame), "The offset", row.names(frame))
  check_finite_column(frame[["(cluster)"]], "`cluster`", row.names(frame))
}

response_label <- function(frame) paste("The response", ticked(names(frame)[1L]))

numeric_response <- function(frame, remedy) {
  response <- frame[[1L]]
  label <- response_label(frame)
  if (NCOL(response) != 1L) {
    abort(
      "data", label, " must be one column, but it is a matrix with ", NCOL(response), ".\n",
      "Fit each column separately."
    )
  }
  check_numeric_column(response, label, remedy)
  check_finite_column(response, label, row.names(frame))
  as.double(unclass(response))
}

frame_weights <- function(frame) {
  prior <- stats::model.weights(frame)
  if (!is.null(prior)) row_numbers(prior, "`weights`")
}

# The sum of the offsets in the formula and the argument, or `NULL`.
frame_offset <- function(frame) {
  columns <- c(attr(attr(frame, "terms"), "offset"), which(names(frame) == "(offset)"))
  if (length(columns) > 0L) Reduce(`+`, lapply(.subset(frame, columns), row_numbers, "The offset"))
}

row_numbers <- function(values, label) {
  remedy <- "Give a number for each row."
  check_numeric_column(values, label, remedy)
  if (NCOL(values) != 1L) {
    abort("data", label, " must be one column, but it has ", NCOL(values), ".\n", remedy)
  }
  as.double(unclass(values))
}
