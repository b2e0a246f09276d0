# Lags and differences: plm's meaning in its panels, and a refusal or a warning where they would
# silently mean something else. A `term` is from term_inputs().

# plm's lag(), diff() and the like need each column with the panel's index, which `[[` adds.
with_panel_series <- function(data, expressions) {
  calls <- Filter(Negate(is_elementwise), expressions)
  names <- intersect(unlist(lapply(calls, all.vars)), names(data))
  if (length(names) > 0L) load_class_methods("plm", "pdata.frame", "data")
  columns <- replace(unclass(data), names, lapply(names, function(name) data[[name]]))
  structure(columns, class = "data.frame")
}

without_panel <- function(values) {
  if (inherits(values, "pseries")) {
    classes <- setdiff(class(values), c("pseries", "numeric", "integer", "logical", "character"))
    values <- unname(structure(values, index = NULL, class = classes))
  }
  values
}

# Some rows of a column. One of a panel keeps its index, which `[` drops, with the individuals in
# the order of their levels, as plm needs them.
series_rows <- function(values, rows) {
  part <- take_rows(list(values), rows)[[1L]]
  if (!inherits(values, "pseries")) {
    return(part)
  }
  index <- attr(values, "index")[rows, ]
  index[[1L]] <- factor(index[[1L]], unique(index[[1L]]))
  structure(part, index = index, class = class(values))
}

# R's own lag() keeps a vector's values and moves only its times, which a model frame ignores.
check_no_time_shift <- function(term, expression = term$expression) {
  for (i in inner_calls(expression)) check_no_time_shift(term, expression[[i]])
  if (!call_name(expression) %in% elementwise_functions && shifts_times(term, expression)) {
    abort(
      c("unsupported", "argument"), describe_value(expression), " would shift no value: R's lag() ",
      "moves only the times of a series.\nFor a panel, give the data as a plm::pdata.frame(). ",
      "Or add the lagged values to the data as a column."
    )
  }
}

# Whether a call gives times other than its operand's, or than 1, 2, ... for what is no series.
shifts_times <- function(term, expression) {
  rows <- as.integer(spaced_rows(term$n, probe_size))
  value <- try_term(term, rows, expression)
  if (!stats::is.ts(value)) {
    return(isTRUE(attr(value, "tsp")[1L] != 1))
  }
  operand <- if (length(expression) > 1L) try_term(term, rows, expression[[2L]])
  stats::is.ts(operand) && identical(c(operand), c(value)) && !identical(operand, value)
}

#' Warn of a term that carries values from one group into the next, as a lag by position does
#'
#' A term that works within groups gives each row the same value when they come in reverse order.
#'
#' @param terms Those of the fit's frame.
#' @param rows Integer vector: the fitted rows' positions in `data`.
#' @param groups Named list with those rows' groups in each factor.
#' @noRd
warn_across_groups <- function(terms, data, rows, groups) {
  if (inherits(data, "pdata.frame")) groups <- c(take_rows(attr(data, "index")[1L], rows), groups)
  tried <- as.integer(spaced_rows(length(rows), 10L * probe_size))
  groups <- take_rows(groups, tried)
  rows <- rows[tried]
  unfixed <- Filter(function(context) is.null(context$fixed), attr(terms, "row_contexts"))
  for (context in if (length(groups) > 0L) unfixed) {
    expression <- context$expression
    term <- term_inputs(expression, plain_scope(list(expression), data, environment(terms)))
    values <- comparable_values(try_term(term, rows))
    keeps_values <- function(own) {
      codes <- value_codes(own)
      reversed <- order(-match(codes, codes))
      again <- comparable_values(try_term(term, rows[reversed]))
      same_values(values[reversed, , drop = FALSE], again)
    }
    # The term may name its own groups, as ave() does.
    named <- Filter(function(own) is.null(dim(own)), take_rows(term$columns, rows))
    if (NROW(values) == length(rows) && is.null(Find(keeps_values, c(groups, named)))) {
      warn(
        "row_context", describe_value(expression), " depends on the order of the rows, and runs ",
        "from one group of ", ticked(names(groups)[1L]), " into the next.\n",
        "For lags within groups, use plm::lag() and a plm::pdata.frame(). If the rows form one ",
        "series, add the term to the data as a column."
      )
    }
  }
}
