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

#' @param cluster A one-sided formula, a vector or `NULL`.
#' @param data Where a formula's variables are looked up first.
#' @param shown As for evaluate_frame().
#' @param units From column_units().
#' @noRd
cluster_values <- function(cluster, data, shown = data, units = NULL) {
  if (inherits(cluster, "formula")) {
    variables <- as.list(attr(terms(cluster, allowDotAsName = TRUE), "variables"))[-1L]
    if (length(cluster) != 2L || length(variables) != 1L) {
      abort_argument(
        "cluster", "a one-sided formula with one variable, such as `~ id`", cluster,
        "A fit in memory also takes `~ a + b`. To combine several, use `~ interaction(a, b)`."
      )
    }
    env <- environment(cluster)
    cluster <- reading_variables("`cluster` cannot be read", variables, shown, env, {
      # A column that stands alone keeps all its digits.
      scope <- plain_scope(Filter(is.call, variables), data, env, units)
      eval(variables[[1L]], scope$data, scope$env)
    })
  }
  if (!is.null(cluster) && (!is.atomic(cluster) || !is.null(dim(cluster)) || is_string(cluster))) {
    abort_argument("cluster", "a formula such as `~ id`, or a vector with a value per row", cluster)
  }
  if (inherits(cluster, "integer64")) {
    load_class_methods("bit64", "integer64", "cluster")
    return(as.character(cluster))
  }
  plain_column(cluster, "cluster")
}

# The same text for a number, whether its chunk held it as integer, double or integer64.
cluster_labels <- function(cluster) {
  if (!is.numeric(cluster)) {
    return(as.character(cluster))
  }
  numbers <- as.double(unclass(cluster))
  distinct <- unique(numbers)
  sprintf("%.19g", distinct + 0)[match(numbers, distinct)]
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
