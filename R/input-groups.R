# From the variables that name groups, in `absorb`, `cluster` and `(1 | g)`, to a number for each
# row. Two rows share a group if their values are equal, however those would print.

#' Read a one-sided formula of factors, such as `~ firm + region:year`
#'
#' @param context,shown As for evaluate_frame().
#' @return A list: the variables' `columns`, a model frame of all rows; and the `factors`, each
#'   with the positions of its variables.
#' @noRd
read_factors <- function(formula, data, context, shown = data) {
  terms <- formula
  if (!inherits(terms, "terms")) {
    formula[[2L]] <- with_colons(formula[[2L]])
    terms <- as_data_error(context, terms(formula))
    attr(terms, "group_variables") <- variable_names(frame_variables(terms))
  }
  holds <- attr(terms, "factors") > 0L
  list(
    columns = evaluate_frame(terms, data, list(na.action = stats::na.pass), context, shown),
    factors = lapply(stats::setNames(nm = colnames(holds)), function(label) which(holds[, label]))
  )
}

# The names of some variables in a model frame, and of the columns that they are made from.
variable_names <- function(variables) {
  unique(unlist(c(lapply(variables, all.vars), lapply(variables, deparse1))))
}

# fixest joins factors with `^`. Inside a function, or before a number, it keeps R's meaning.
with_colons <- function(expression) {
  if (call_name(expression) %in% formula_operators) {
    joins <- call_name(expression) == "^" && !is.numeric(expression[[3L]])
    if (joins) expression[[1L]] <- quote(`:`)
    for (i in inner_calls(expression)) expression[[i]] <- with_colons(expression[[i]])
  }
  expression
}

# The variables that `:` joins in an expression.
crossed_variables <- function(expression) {
  if (call_name(expression) %in% c(":", "(")) {
    return(do.call(c, lapply(as.list(expression)[-1L], crossed_variables)))
  }
  list(expression)
}

frame_variables <- function(terms) as.list(attr(terms, "variables"))[-1L]

#' The part of a model frame that another formula needs
#'
#' @param terms Terms whose variables are all in `frame`.
#' @param extras Character vector of other columns to keep.
#' @return A model frame, whose terms can evaluate new rows.
#' @noRd
sub_frame <- function(frame, terms, extras = NULL) {
  whole <- attr(frame, "terms")
  own <- match(frame_variables(terms), frame_variables(whole))
  attr(terms, "predvars") <- attr(whole, "predvars")[c(1L, own + 1L)]
  attr(terms, "dataClasses") <- attr(whole, "dataClasses")[own] # nolint: object_name_linter.
  for (name in reading_attributes) attr(terms, name) <- attr(whole, name)
  environment(terms) <- environment(whole)
  structure(
    .subset(frame, c(own, which(names(frame) %in% extras))),
    class = "data.frame", row.names = .row_names_info(frame, 0L), terms = terms
  )
}

# The terms of `~ a + b` for a list of expressions.
sum_terms <- function(expressions) {
  terms(stats::as.formula(call("~", Reduce(function(a, b) call("+", a, b), expressions))))
}

close_gaps <- function(codes) {
  present <- tabulate(codes) > 0L
  if (all(present)) codes else cumsum(present)[codes]
}

# Numbers a column's values in their own order without gaps, quicker than factor() does.
value_codes <- function(values) {
  small <- is.integer(values) && !is.object(values) && !anyNA(values) &&
    length(values) > 0L && min(values) > 0L && max(values) <= 4 * length(values)
  if (is.factor(values) || small) {
    close_gaps(as.integer(values))
  } else {
    # match() would compare the printed forms of values with a class.
    values <- as.vector(unclass(values))
    match(values, sort(unique(values)))
  }
}

# The same for the combinations of a list of columns.
crossed_codes <- function(columns) {
  cross <- function(outer, inner) value_codes((outer - 1) * max(inner, 0L, na.rm = TRUE) + inner)
  Reduce(cross, lapply(columns, value_codes))
}

# Text that is equal only for equal values, whether they are held as integers, doubles or times.
exact_text <- function(values) {
  if (is.factor(values) || !is.numeric(unclass(values))) {
    return(as.character(values))
  }
  numbers <- as.double(unclass(values))
  distinct <- unique(numbers)
  replace(sprintf("%.19g", distinct + 0), is.na(distinct), NA)[match(numbers, distinct)]
}

# match() for group labels. A number or time also matches the text that it prints as.
match_labels <- function(values, known) {
  is_text <- function(labels) is.factor(labels) || is.character(labels)
  if (!is_text(values) && !is_text(known)) {
    return(match(unclass(values), unclass(known)))
  }
  exact <- match(exact_text(values), exact_text(known))
  rest <- which(is.na(exact))
  replace(exact, rest, match(as.character(values[rest]), as.character(known)))
}

# Above this, not every whole number is a double.
largest_exact_id <- 2^53

#' Warn of labels that may not be the groups that were meant, and of terms that cross groups
#'
#' @param columns Named list of grouping variables, for the rows of `frame`. One that comes
#'   twice is checked once.
#' @param rows Integer vector: those rows' positions in `data`.
#' @noRd
check_groups <- function(columns, frame, data, rows) {
  warn_across_groups(attr(frame, "terms"), data, rows, columns)
  check_group_labels(lapply(columns[!duplicated(names(columns))], label_summary))
}

# What check_group_labels() needs of a variable. Those of several chunks are joined by Map(c).
label_summary <- function(values) {
  numbers <- if (is.double(values)) unclass(values)
  list(
    counts = spelling_counts(values),
    long = max(abs(numbers %||% 0), 0, na.rm = TRUE) >= largest_exact_id,
    part_days = inherits(values, "Date") && any(numbers %% 1 != 0, na.rm = TRUE)
  )
}

# `summaries` is a named list of label_summary() of each variable.
check_group_labels <- function(summaries) {
  Map(function(summary, label) {
    counts <- summary$counts
    if (anyDuplicated(names(counts))) counts <- rowsum(counts, names(counts), FALSE)[, 1L]
    warn_similar_levels(counts, label)
    if (any(summary$long)) {
      warn(
        "precision", label, " has numbers of over 15 digits, whose last digits may be lost, ",
        "so that groups merge.\nRead identifiers as text or as integer64."
      )
    }
    if (any(summary$part_days)) {
      warn(
        "similar_levels", label, " has dates with fractions of a day, which print alike but are ",
        "separate groups.\nTo group by day, use trunc()."
      )
    }
  }, summaries, group_label(names(summaries))[seq_along(summaries)])
}

group_label <- function(name) paste("The grouping variable", ticked(name))

# The result of column_groups() for variables joined by `:`.
read_groups <- function(expression, frame, used) {
  variables <- unique(crossed_variables(expression))
  if (anyNA(match(variables, frame_variables(attr(frame, "terms"))))) {
    abort_argument("formula", "one whose groups are variables joined by `:` or `/`", expression)
  }
  column_groups(sub_frame(frame, sum_terms(variables)), used)
}

#' The groups that the combinations of some columns form
#'
#' @param columns A model frame.
#' @param used Logical vector of the rows that take part, or `NULL` for all.
#' @return A list: each row's number in `groups`, which is `NA` for a group without a used row;
#'   the groups' `labels`; their `keys`, a list of columns; and the frame's `terms`.
#' @noRd
column_groups <- function(columns, used) {
  for (name in names(columns)) {
    label <- group_label(name)
    if (!is.null(dim(columns[[name]]))) {
      abort("data", label, " must be one column, but it is a matrix.\nJoin its columns with `:`.")
    }
    check_finite_column(columns[[name]], label, row.names(columns))
  }
  codes <- crossed_codes(columns)
  present <- tabulate(if (is.null(used)) codes else codes[used], max(codes)) > 0L
  groups <- if (all(present)) codes else replace(cumsum(present), !present, NA)[codes]
  known <- which(!is.na(groups))
  members <- take_rows(columns, replace(integer(sum(present)), groups[known], known))
  list(
    groups = groups, keys = members, terms = attr(columns, "terms"),
    labels = distinct_names(members)
  )
}

# The labels of distinct rows. Distinct integers print apart, and R spells them out only if asked.
distinct_names <- function(columns) {
  plain <- length(columns) == 1L && is.integer(columns[[1L]]) && !is.object(columns[[1L]])
  if (plain) as.character(columns[[1L]]) else make.unique(group_names(columns))
}

# The printed labels of some rows, with all their digits if distinct numbers would print alike.
group_names <- function(columns) {
  texts <- lapply(unname(columns), function(values) {
    text <- as.character(values)
    alike <- is.double(values) && !is.object(values) && anyDuplicated(text[!duplicated(values)])
    if (alike) exact_text(values) else text
  })
  do.call(paste, c(texts, sep = ":"))
}

#' The fitted group of each new row
#'
#' @param grouping From read_groups().
#' @param unseen Function of the labels of groups that the fit never saw.
#' @return Integer vector: 0 for an unseen group, and `NA` for a missing one.
#' @noRd
new_groups <- function(grouping, newdata, unseen) {
  columns <- new_frame(with_original_environment(grouping$terms), newdata, stats::na.pass)
  key <- function(columns) do.call(paste, unname(Map(match_labels, columns, grouping$keys)))
  groups <- match(key(columns), key(grouping$keys), nomatch = 0L)
  groups[!stats::complete.cases(columns)] <- NA
  new <- which(groups == 0L)
  if (length(new) > 0L) {
    labels <- unique(group_names(take_rows(columns, new)))
    unseen(labels)
    warn_similar_groups(labels, grouping$labels)
  }
  groups
}

warn_similar_groups <- function(new, known) {
  twins <- known[match(spelling_key(new), spelling_key(known))]
  if (!all(is.na(twins))) {
    warn(
      "similar_levels", "`newdata` has groups that differ from fitted ones only in case, outer ",
      "spaces, a last dot or Unicode form: ",
      enumerate(paste(quoted(new), "and", quoted(twins))[!is.na(twins)]),
      ".\nThey are taken as new groups. If they are the same, give them one spelling."
    )
  }
}

# Whether each group of `inner` lies within one of `outer`.
is_nested <- function(inner, outer) all(outer == replace(integer(max(inner)), inner, outer)[inner])
