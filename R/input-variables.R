# Evaluating a formula's variables, for fits, chunks and new rows alike.

#' model.frame() on plain columns
#'
#' Variables are converted before the formula's functions see them, and so are the
#' results, since a difference of times picks its own unit.
#'
#' @param formula A formula, or terms, with any of the `reading_attributes`.
#' @param data A data frame, list or environment, or `NULL`.
#' @param arguments Named list of further arguments of model.frame(), as expressions.
#' @param context String that opens an error's message.
#' @param shown The data that an error describes, if `data` has only some columns.
#' @return A model frame, whose terms have the `reading_attributes` that apply.
#' @noRd
evaluate_frame <- function(formula, data, arguments, context, shown = data) {
  force(shown)
  home <- environment(formula)
  units <- attr(formula, "column_units")
  labels <- attr(formula, "group_variables")
  contexts <- attr(formula, "row_contexts")
  fitted <- attr(formula, "predvars")
  expressions <- c(formula_sides(formula), arguments)
  frame <- reading_variables(context, expressions, shown, home, {
    scope <- plain_scope(expressions, data, home, units, labels)
    environment(formula) <- scope$env
    attr(formula, "predvars") <- with_context_values(fitted, contexts, scope)
    eval(as.call(c(
      quote(stats::model.frame), quote(formula),
      data = quote(scope$data), with_context_values(arguments, contexts, scope)
    )))
  })
  terms <- attr(frame, "terms")
  frame <- plain_columns(frame, units, labels = labels)
  for (j in which(vapply(frame, inherits, NA, "pseries"))) frame[[j]] <- without_panel(frame[[j]])
  environment(terms) <- home
  if (is.null(fitted)) {
    fitted <- attr(terms, "predvars")
    per_row <- c(as.list(fitted)[-1L], arguments[names(arguments) %in% c("weights", "offset")])
    contexts <- find_contexts(per_row, scope)
  }
  units <- c(units, scope$units, column_units(frame))
  attr(terms, "predvars") <- fitted
  attr(terms, "group_variables") <- labels
  if (length(contexts) > 0L) attr(terms, "row_contexts") <- contexts
  if (length(units) > 0L) attr(terms, "column_units") <- units[!duplicated(names(units))]
  attr(frame, "terms") <- terms
  frame
}

# What terms remember, so that other rows are read as the fitted ones were: the columns' units
# (input-numbers.R), the variables that only label groups, and the contexts of input-context.R.
reading_attributes <- c("column_units", "group_variables", "row_contexts")

# as.list() alone would keep the class of terms, and with it their `[` method.
formula_sides <- function(formula) as.list(unclass(formula))[-1L]

# The `data` and `env` in which the expressions find plain columns, and the `units` found.
# `labels` is as for plain_columns().
plain_scope <- function(expressions, data, env, units = NULL, labels = NULL) {
  names <- unique(as.character(unlist(lapply(expressions, all.vars))))
  if (is.environment(data)) {
    env <- data
    data <- NULL
  } else if (is.object(data) && !is.data.frame(data)) {
    data <- as.data.frame(data)
  }
  if ("." %in% names) names <- union(setdiff(names, "."), names(data))
  inside <- names %in% names(data)
  data <- plain_columns(data, units, names, labels)
  if (inherits(data, "pdata.frame")) data <- with_panel_series(data, expressions)
  outside <- lapply(stats::setNames(nm = names[!inside]), function(name) {
    value <- find_variable(name, env)
    if (is.data.frame(value)) plain_columns(value, NULL, names, labels) else value
  })
  outside <- plain_columns(outside[vapply(outside, is.object, NA)], units, labels = labels)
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
    if (!inherits(e, "owl_error")) {
      abort("data", context, ": ", users_names(conditionMessage(e)), advice)
    }
  })
}

# Text in which a model frame's extra columns, such as "(absorbed firm)", have the user's names.
users_names <- function(text) {
  extra <- "\\((?:absorbed (.*)|(weights|offset|cluster)2?)\\)"
  text <- sub(paste0("^", extra, "$"), "\\1\\2", text, perl = TRUE)
  sub(paste0("'", extra, "'"), "'\\1\\2'", text, perl = TRUE)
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
