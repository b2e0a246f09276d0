# From the variables that name groups to a number for each row.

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
  attr(terms, "column_units") <- attr(whole, "column_units")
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
    min(values) > 0L && max(values) <= 4 * length(values)
  if (is.factor(values) || small) {
    close_gaps(as.integer(values))
  } else {
    match(values, sort(unique(values)))
  }
}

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
    label <- paste("The grouping variable", ticked(name))
    if (!is.null(dim(columns[[name]]))) {
      abort("data", label, " must be one column, but it is a matrix.\nJoin its columns with `:`.")
    }
    check_finite_column(columns[[name]], label, row.names(columns))
  }
  codes <- Reduce(
    function(outer, inner) value_codes((outer - 1) * max(inner) + inner),
    lapply(columns, value_codes)
  )
  present <- tabulate(codes[used %||% TRUE], max(codes)) > 0L
  groups <- if (all(present)) codes else replace(cumsum(present), !present, NA)[codes]
  known <- which(!is.na(groups))
  members <- take_rows(columns, replace(integer(sum(present)), groups[known], known))
  list(
    groups = groups, keys = members, terms = attr(columns, "terms"),
    labels = make.unique(do.call(paste, c(unname(lapply(members, as.character)), sep = ":")))
  )
}

#' The fitted group of each new row
#'
#' @param grouping From read_groups().
#' @param unseen Function of the labels of groups that the fit never saw.
#' @return Integer vector: 0 for an unseen group, and `NA` for a missing one.
#' @noRd
new_groups <- function(grouping, newdata, unseen) {
  columns <- evaluate_frame(
    with_original_environment(grouping$terms), newdata, list(na.action = stats::na.pass),
    "`newdata` cannot be used"
  )
  known <- lapply(grouping$keys, cluster_labels)
  key <- function(texts) do.call(paste, unname(Map(match, texts, known)))
  groups <- match(key(lapply(columns, cluster_labels)), key(known), nomatch = 0L)
  groups[!stats::complete.cases(columns)] <- NA
  new <- which(groups == 0L)
  if (length(new) > 0L) {
    unseen(unique(do.call(paste, c(unname(take_rows(columns, new)), sep = ":"))))
  }
  groups
}

# Whether each group of `inner` lies within one of `outer`.
is_nested <- function(inner, outer) all(outer == replace(integer(max(inner)), inner, outer)[inner])
