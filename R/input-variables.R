# Evaluating a formula's variables, for fits, chunks and new rows alike.

#' model.frame() on plain columns
#'
#' Variables are converted before the formula's functions see them, and so are the
#' results, since a difference of times picks its own unit.
#'
#' @param formula A formula, or terms. Terms from an earlier frame bring its units.
#' @param data A data frame, list or environment, or `NULL`.
#' @param arguments Named list of further arguments of model.frame(), as expressions.
#' @param context String that opens an error's message.
#' @param shown The data that an error describes, if `data` has only some columns.
#' @return A model frame, whose terms have the attribute "column_units" if any has a unit.
#' @noRd
evaluate_frame <- function(formula, data, arguments, context, shown = data) {
  force(shown)
  home <- environment(formula)
  units <- attr(formula, "column_units")
  expressions <- c(formula_sides(formula), arguments)
  frame <- reading_variables(context, expressions, shown, home, {
    scope <- plain_scope(expressions, data, home, units)
    environment(formula) <- scope$env
    eval(as.call(c(quote(stats::model.frame), quote(formula), data = quote(scope$data), arguments)))
  })
  terms <- attr(frame, "terms")
  frame <- plain_columns(frame, units)
  environment(terms) <- home
  units <- c(units, scope$units, column_units(frame))
  if (length(units) > 0L) attr(terms, "column_units") <- units[!duplicated(names(units))]
  attr(frame, "terms") <- terms
  frame
}

# as.list() alone would keep the class of terms, and with it their `[` method.
formula_sides <- function(formula) as.list(unclass(formula))[-1L]

# The `data` and `env` in which the expressions find plain columns, and the `units` found.
plain_scope <- function(expressions, data, env, units = NULL) {
  names <- unique(as.character(unlist(lapply(expressions, all.vars))))
  if (is.environment(data)) {
    env <- data
    data <- NULL
  } else if (is.object(data) && !is.data.frame(data)) {
    data <- as.data.frame(data)
  }
  if ("." %in% names) names <- union(setdiff(names, "."), names(data))
  inside <- names %in% names(data)
  data <- plain_columns(data, units, names)
  outside <- lapply(stats::setNames(nm = names[!inside]), function(name) {
    value <- find_variable(name, env)
    if (is.data.frame(value)) plain_columns(value, wanted = names) else value
  })
  outside <- plain_columns(outside[vapply(outside, is.object, NA)], units)
  list(
    data = data, env = if (length(outside) > 0L) list2env(outside, parent = env) else env,
    units = column_units(c(.subset(data, names[inside]), outside))
  )
}

# `NULL` if there is none, or if it is an argument that cannot be evaluated.
find_variable <- function(name, env) tryCatch(get(name, env), error = function(e) NULL)

# all.vars() without the names after `$`, `@` and `::`, or inside a formula or function.
free_variables <- function(expression) {
  if (!is.call(expression)) {
    return(if (is.symbol(expression)) all.vars(expression))
  }
  operands <- as.list(expression)[-1L]
  operands <- switch(call_name(expression),
    `$` = ,
    `@` = operands[1L],
    `::` = ,
    `~` = ,
    `function` = NULL,
    operands
  )
  unique(unlist(lapply(operands, free_variables)))
}

call_name <- function(expression) {
  if (is.call(expression) && is.symbol(expression[[1L]])) as.character(expression[[1L]]) else ""
}

# Evaluates `code`, and gives R's own errors a class, a context and any `advice`.
as_data_error <- function(context, code, advice = NULL) {
  withCallingHandlers(code, error = function(e) {
    if (!inherits(e, "owl_error")) abort("data", context, ": ", conditionMessage(e), advice)
  })
}

# as_data_error() for code that evaluates a list of `expressions` in `data` and `env`.
reading_variables <- function(context, expressions, data, env, code) {
  as_data_error(context, code, advice = variable_advice(expressions, data, env))
}

variable_advice <- function(expressions, data, env) {
  names <- setdiff(unlist(lapply(expressions, free_variables)), ".")
  if (is.environment(data)) env <- data
  columns <- if (is.list(data)) data
  values <- lapply(stats::setNames(nm = names), function(name) {
    if (name %in% names(columns)) columns[[name]] else find_variable(name, env)
  })
  # A missing `time` or `df` finds the function of that name.
  absent <- c(names(Filter(is.null, values)), names(Filter(is.function, values)))
  advice <- if (length(absent) > 0L && !is.null(columns)) {
    describe_absent(absent[1L], columns)
  } else {
    unlist(Map(describe_numbers_as_text, values, ticked(names)))
  }
  if (length(advice) > 0L) paste0("\n", advice[1L])
}
