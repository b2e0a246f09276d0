# From the `cluster` argument to a label for each row.
#
# The argument may name columns, as `weights` does, or be an ordinary value of the
# caller's. A caller's own formula or `NULL` comes first, then the columns, and a
# global variable last.

#' Hold both readings of `cluster` until the columns are known
#'
#' @param value The argument, not yet evaluated.
#' @param expression Its expression.
#' @param caller,home The environments of the fitter's caller and of its formula.
#' @return `NULL`, or a list: the `value` or its error, and unless that settles the
#'   matter the `expression` and its `env`.
#' @noRd
capture_cluster <- function(value, expression, caller, home) {
  if (is.null(expression)) {
    return(NULL)
  }
  names <- free_variables(expression)
  defines <- function(env) any(vapply(names, is_local_variable, NA, env))
  own <- defines(caller)
  value <- tryCatch(
    if (!own && defines(home)) eval(expression, home) else value,
    error = identity
  )
  global <- is.symbol(expression) && !own &&
    identical(value, get0(names, globalenv(), ifnotfound = NA))
  if ((is.null(value) || inherits(value, "formula")) && !global) {
    return(list(value = value))
  }
  list(value = value, expression = expression, env = if (own) caller else home)
}

is_local_variable <- function(name, env) {
  shared <- list(globalenv(), .BaseNamespaceEnv, baseenv(), emptyenv())
  while (!any(vapply(shared, identical, NA, env))) {
    if (exists(name, env, inherits = FALSE)) {
      return(TRUE)
    }
    env <- parent.env(env)
  }
  FALSE
}

#' @param cluster From capture_cluster().
#' @param columns Character vector of the data's names.
#' @return A one-sided formula, or the user's value.
#' @noRd
settle_cluster <- function(cluster, columns) {
  if (inherits(cluster$value, "error") || any(free_variables(cluster$expression) %in% columns)) {
    term <- if (is.call(cluster$expression)) call("identity", cluster$expression)
    return(stats::as.formula(call("~", term %||% cluster$expression), cluster$env))
  }
  cluster$value
}

cluster_columns <- c("(cluster)", "(cluster2)")

# A list with `cluster`, or if it is a sum of two variables, a formula for each.
cluster_ways <- function(cluster) {
  sum <- if (inherits(cluster, "formula") && length(cluster) == 2L) cluster[[2L]]
  if (call_name(sum) != "+" || length(sum) != 3L || call_name(sum[[2L]]) == "+") {
    return(list(cluster))
  }
  lapply(as.list(sum)[-1L], function(part) stats::as.formula(call("~", part), environment(cluster)))
}

#' Read one way of clustering
#'
#' @param cluster A one-sided formula, terms from an earlier reading, a vector or `NULL`.
#' @param data Where a formula's variables are looked up first.
#' @param shown As for evaluate_frame().
#' @return A list: the `values`, one for each row; the `columns` that they come from; and a
#'   formula's `terms`.
#' @noRd
read_cluster <- function(cluster, data, shown = data) {
  if (inherits(cluster, "formula")) {
    context <- "`cluster` cannot be read"
    read <- if (length(cluster) == 2L) read_factors(cluster, data, context, shown)
    if (length(read$factors) != 1L) {
      abort_argument(
        "cluster", "a one-sided formula with one variable, such as `~ id`", cluster,
        "To combine several, write `~ a:b`. A fit in memory also takes `~ a + b`, for two ways."
      )
    }
    columns <- .subset(read$columns, read$factors[[1L]])
  } else {
    read <- NULL
    columns <- plain_columns(list(cluster = cluster), labels = "cluster")
  }
  for (values in Filter(Negate(is.null), columns)) {
    is_name <- is_string(values) && !identical(nrow(data), 1L)
    if (!is.atomic(values) || !is.null(dim(values)) || is_name) {
      rule <- "a formula such as `~ id`, or a vector with a value per row"
      abort_argument("cluster", rule, values)
    }
  }
  list(values = joined_labels(columns), columns = columns, terms = attr(read$columns, "terms"))
}

# One column for the combinations of several. Its labels are the same in any chunk.
joined_labels <- function(columns) {
  if (length(columns) == 1L) {
    return(columns[[1L]])
  }
  codes <- crossed_codes(columns)
  members <- take_rows(columns, match(seq_len(max(codes, 0L, na.rm = TRUE)), codes))
  parts <- lapply(unname(members), function(values) quoted(enc2utf8(exact_text(values))))
  structure(codes, levels = do.call(paste, c(parts, sep = ":")), class = "factor")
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
