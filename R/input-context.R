# Terms whose value in one row depends on the other rows, such as `x - mean(x)`, `lag(x)` and
# fixest's i(). A formula's terms keep a `context` for each, so that new rows and chunks get the
# values that they would have had among the fitted rows. It is a list with
#
#   expression   the term
#   fixed        the term with its summaries of the fitted rows, such as mean(x), written in
#   anchors      fitted rows beside which `fixed` is evaluated, for their levels or their range
#
# If neither is enough, as for ranks and lags, there is no `fixed`. There is then a `signature` of
# the term's values, by which the fitted rows are known again.

# A term is tried on parts of so many rows.
probe_size <- 200L

# A variable with more distinct values is no factor, and they are not kept.
most_anchors <- 2000L

# A term made of these alone needs no trial.
elementwise_functions <- c(
  "(", "$", "+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "I", "abs", "cbind", "exp",
  "log", "log1p", "log2", "log10", "offset", "sqrt"
)

is_elementwise <- function(expression) {
  if (!is.call(expression)) {
    return(TRUE)
  }
  operands <- as.list(expression)[-1L]
  call_name(expression) %in% elementwise_functions && all(vapply(operands, is_elementwise, NA))
}

#' A term with the variables that it is computed from
#'
#' @param scope From plain_scope().
#' @return A list: the `expression`; the number of rows, `n`; the `columns` that have a value for
#'   each; and the `env` in which all else is found.
#' @noRd
term_inputs <- function(expression, scope) {
  names <- as.character(free_variables(expression))
  inside <- .subset(scope$data, intersect(names, names(scope$data)))
  env <- list2env(as.list(inside), parent = scope$env)
  values <- lapply(stats::setNames(nm = names), find_variable, env)
  values <- Filter(function(value) is.atomic(value) || is.data.frame(value), values)
  sizes <- vapply(values, NROW, 0L)
  n <- if (is.data.frame(scope$data)) nrow(scope$data) else max(sizes, 0L)
  term <- list(expression = expression, n = n, columns = values[sizes == n], env = env)
  # A table outside the data, as in `v[id]` or `mean(train$x)`, may have as many rows by chance.
  own <- replace(term, "columns", list(term$columns[names(term$columns) %in% names(inside)]))
  mixed <- length(own$columns) > 0L && length(own$columns) < length(term$columns) && n > 2L
  if (mixed && NROW(try_term(own, 1:2)) == 2L) own else term
}

# The term's value on some of its rows, or `NULL` if it has none. A trial leaves no trace.
try_term <- function(term, rows = NULL, expression = term$expression) {
  columns <- if (!is.null(rows)) lapply(term$columns, series_rows, rows) else term$columns
  keeping_seed(tryCatch(
    suppressMessages(suppressWarnings(eval(expression, columns, term$env))),
    error = function(e) NULL
  ))
}

# A row for each row of a term's value, in a form that does not depend on unused levels or units.
comparable_values <- function(values) {
  if (inherits(values, "difftime")) values <- as.double(values, units = "secs")
  if (is.factor(values)) values <- as.character(values)
  if (is.atomic(values) && length(values) > 0L) matrix(unclass(values), NROW(values))
}

same_values <- function(first, second) {
  !is.null(first) && identical(dim(first), dim(second)) &&
    (identical(first, second) || isTRUE(all.equal(c(first), c(second), tolerance = 1e-10)))
}

#' Whether a term gives some rows the same values in any company
#'
#' @param rows Integer vector.
#' @param expected From comparable_values(): what those rows must get.
#' @param anchors Integer vector of rows that are always in the company.
#' @noRd
reproduces <- function(term, rows, expected, anchors = NULL, expression = term$expression) {
  if (NROW(expected) != length(rows)) {
    return(FALSE)
  }
  ends <- unique(c(0L, ceiling(length(rows) * 1:3 / 3)))
  thirds <- Map(seq, utils::head(ends, -1L) + 1L, ends[-1L])
  first <- utils::head(expected, probe_size)
  singles <- as.list(c(utils::head(which(!duplicated(first)), 3L), match(term$gaps, rows)))
  for (part in c(singles, thirds)) {
    values <- comparable_values(try_term(term, c(rows[part], anchors), expression))
    if (NROW(values) != length(part) + length(anchors) ||
          !same_values(values[seq_along(part), , drop = FALSE], expected[part, , drop = FALSE])) {
      return(FALSE)
    }
  }
  TRUE
}

# A term with the `probe`, the rows that it is tried on. They are all rows if it holds a summary,
# which may bear on a few only. They include the `gaps`: each variable's first missing value.
with_probe <- function(term) {
  gaps <- lapply(Filter(function(values) is.null(dim(values)), term$columns), function(values) {
    if (anyNA(values)) which.max(is.na(values))
  })
  term$gaps <- unique(unlist(gaps))
  term$probe <- sort(unique(c(as.integer(spaced_rows(term$n, probe_size)), term$gaps)))
  part <- list(columns = lapply(term$columns, series_rows, term$probe), n = length(term$probe))
  sampled <- replace(term, names(part), part)
  summarised <- !identical(with_summaries(term$expression, sampled, FALSE), term$expression)
  if (summarised) term$probe <- seq_len(term$n)
  term
}

is_row_wise <- function(term) {
  reproduces(term, term$probe, comparable_values(try_term(term, term$probe)))
}

# The contexts of those of a list of expressions that need one.
find_contexts <- function(expressions, scope) {
  terms <- lapply(Filter(Negate(is_elementwise), unname(expressions)), term_inputs, scope)
  terms <- Filter(function(term) length(term$columns) > 0L && term$n > 1L, terms)
  for (term in terms) check_no_time_shift(term)
  lapply(Filter(Negate(is_row_wise), lapply(terms, with_probe)), term_context)
}

term_context <- function(term) {
  whole <- comparable_values(try_term(term))
  if (NROW(whole) == term$n) {
    expected <- whole[term$probe, , drop = FALSE]
    forms <- unique(list(with_summaries(term$expression, term), term$expression))
    for (fixed in forms) {
      if (reproduces(term, term$probe, expected, NULL, fixed)) {
        return(list(expression = term$expression, fixed = fixed))
      }
    }
    for (anchors in anchor_choices(term$columns)) {
      for (fixed in forms) {
        if (reproduces(term, term$probe, expected, anchors, fixed)) {
          kept <- lapply(take_rows(term$columns, anchors), without_panel)
          return(list(expression = term$expression, fixed = fixed, anchors = kept))
        }
      }
    }
  }
  list(expression = term$expression, signature = values_signature(whole))
}

values_signature <- function(values) list(NROW(values), values[spaced_rows(NROW(values), 20L), ])

# Replaces each summary of the rows by its value, and may fix `bases` such as poly()'s.
with_summaries <- function(expression, term, bases = TRUE) {
  if (!any(free_variables(expression) %in% names(term$columns)) || !is.call(expression)) {
    return(expression)
  }
  value <- try_term(term, NULL, expression)
  if (is.atomic(value) && length(value) %in% seq_len(most_anchors) && NROW(value) != term$n) {
    return(value)
  }
  if (bases && !is.null(value)) expression <- stats::makepredictcall(value, expression)
  for (i in inner_calls(expression)) expression[[i]] <- with_summaries(expression[[i]], term, bases)
  expression
}

inner_calls <- function(expression) which(vapply(as.list(expression)[-1L], is.call, NA)) + 1L

# Sets of rows, the smallest first: each variable's extremes, its distinct values, and all those.
anchor_choices <- function(columns) {
  if (!all(vapply(columns, function(values) is.null(dim(values)), NA))) {
    return(NULL)
  }
  columns <- lapply(unname(columns), unclass)
  extremes <- lapply(Filter(is.numeric, columns), function(own) c(which.min(own), which.max(own)))
  levels <- lapply(columns, function(own) which(!duplicated(own) & !is.na(own)))
  levels <- Filter(function(rows) length(rows) <= most_anchors, levels)
  choices <- unique(c(extremes, levels, list(unique(unlist(c(extremes, levels))))))
  Filter(length, choices[order(lengths(choices))])
}

# The term's values for the rows of `scope`, which are not the fitted ones.
context_values <- function(context, scope) {
  term <- term_inputs(context$fixed %||% context$expression, scope)
  if (is.null(context$anchors)) {
    if (is.null(context$fixed)) check_no_time_shift(term)
    values <- eval(term$expression, term$env)
    if (is.null(context$fixed)) warn_other_rows(context, values)
    return(values)
  }
  anchors <- list2DF(context$anchors)
  new <- list2DF(lapply(stats::setNames(nm = names(anchors)), get, term$env))
  values <- eval(term$expression, rbind(anchors, new), term$env)
  before <- comparable_values(try_term(replace(term, "columns", list(anchors))))
  own <- seq_len(nrow(anchors))
  if (!same_values(comparable_values(values)[own, , drop = FALSE], before)) {
    abort(
      c("new_level", "data"), describe_value(context$expression), " depends on the levels or the ",
      "range of the rows, and these have others.\nWrite in its levels or constants, or add it to ",
      "the data as a column."
    )
  }
  take_rows(list(values), -own)[[1L]]
}

warn_other_rows <- function(context, values) {
  if (!identical(values_signature(comparable_values(values)), context$signature)) {
    warn(
      "row_context", describe_value(context$expression), " depends on the other rows, and is ",
      "computed from the new rows alone.\nTo choose its values, add it to the data as a column."
    )
  }
}

# A list or call of expressions, with the values of those that have a context in their place.
with_context_values <- function(expressions, contexts, scope) {
  for (context in contexts) {
    own <- which(vapply(as.list(expressions), identical, NA, context$expression))
    if (length(own) > 0L) expressions[own] <- list(context_values(context, scope))
  }
  expressions
}
