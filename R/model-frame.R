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

#' Evaluate a model frame
#'
#' @param call The fitter's matched call, for `subset`, `weights`, `offset` and
#'   `cluster`, which are evaluated in `data` as in lm().
#' @param formula A two-sided formula, or terms.
#' @param data A data frame, list or environment, or `NULL`.
#' @param na_action A function or its name, or `NULL` for none.
#' @param may_be_empty Logical: whether a frame without rows is acceptable.
#' @param ... Passed to model.frame().
#' @return A list: `frame`, and `rows`, each row's position in `data`.
#' @noRd
build_frame <- function(call, formula, data, na_action, may_be_empty = FALSE, ...) {
  if (!is.null(data) && !is.list(data) && !is.environment(data) && !is.object(data)) {
    abort_argument("data", "a data frame", data, "Convert it with as.data.frame().")
  }
  extras <- as.list(call)[intersect(c("subset", "weights", "offset"), names(call))]
  if (!is.null(extras$subset)) extras$row <- bquote(base::seq_len(base::NROW(.(formula[[2L]]))))
  # Skipping complete frames saves na.omit()'s copy of every column.
  handle_missing <- function(frame) {
    complete <- !any(vapply(frame, anyNA, logical(1L)))
    kept <- if (complete || is.null(na_action)) frame else match.fun(na_action)(frame)
    if (nrow(kept) == 0L && !may_be_empty) abort_no_rows(frame)
    kept
  }
  frame <- as_data_error("The model's variables cannot be read", {
    extras$cluster <- cluster_values(call$cluster, data, environment(formula))
    eval(as.call(c(
      quote(stats::model.frame), quote(formula),
      data = quote(data), extras,
      na.action = handle_missing, list(...)
    )))
  })
  omitted <- attr(frame, "na.action")
  rows <- frame[["(row)"]] %||% seq_len(nrow(frame) + length(omitted))
  if (length(rows) > nrow(frame)) rows <- rows[-omitted]
  frame[["(row)"]] <- NULL
  check_frame_extras(frame)
  list(frame = frame, rows = rows)
}

# Evaluates `code`, and gives R's own errors a class and a context.
as_data_error <- function(context, code) {
  withCallingHandlers(code, error = function(e) {
    if (!inherits(e, "owl_error")) abort("data", context, ": ", conditionMessage(e))
  })
}

# `expression` is `~ id`, a column's name, or anything that gives a vector.
cluster_values <- function(expression, data, env, formula_data = data) {
  values <- eval(expression, data, env)
  if (inherits(values, "formula")) {
    variables <- as.list(attr(terms(values), "variables"))[-1L]
    if (length(values) != 2L || length(variables) != 1L) {
      abort_argument(
        "cluster", "a one-sided formula with one variable, such as `~ id`", values,
        "Combine several with `~ interaction(a, b)`."
      )
    }
    values <- eval(variables[[1L]], formula_data, environment(values))
  }
  if (!is.null(values) && (!is.atomic(values) || !is.null(dim(values)) || is_string(values))) {
    abort_argument("cluster", "a formula such as `~ id`, or a vector with a value per row", values)
  }
  values
}

check_cluster_count <- function(cluster) {
  if (!is.null(cluster) && all(cluster == cluster[1L])) {
    abort(
      "data", "`cluster` must have two or more values, but it is always ", quoted(cluster[1L]),
      ".\nLeave it out."
    )
  }
  cluster
}

check_frame_extras <- function(frame) {
  prior <- stats::model.weights(frame)
  if (!is.null(prior)) {
    check_numeric_column(prior, "`weights`", "Give a number for each row.")
    check_finite_column(prior, "`weights`", row.names(frame))
    check_values(prior, prior >= 0, "`weights`", "0 or more", "Correct it.", row.names(frame))
  }
  offset <- as_data_error("The offset cannot be used", stats::model.offset(frame))
  if (!is.null(offset)) check_finite_column(offset, "The offset", row.names(frame))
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
  if (!is.null(prior)) as.double(unclass(prior))
}

frame_offset <- function(frame) {
  offset <- stats::model.offset(frame)
  if (!is.null(offset)) as.double(unclass(offset))
}
