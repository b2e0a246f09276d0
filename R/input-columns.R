# Checks on users' columns, shared by every fitter. Each signals an `owl_error_data`.

#' @param values The column.
#' @param label String naming it at the start of a sentence.
#' @param remedy String offered for factors and for text that is not numbers.
#' @noRd
check_numeric_column <- function(values, label, remedy) {
  if (!is.character(values) && !is.factor(values)) {
    if (is.numeric(unclass(values)) || is.logical(values)) {
      return(invisible())
    }
    abort("data", label, " must be numeric, not of type ", typeof(values), ".\n", remedy)
  }
  text <- valid_text(values[!is.na(values)])
  if (is.character(values) && any(grepl("^\\s*[-+]?[0-9]", text))) remedy <- reread_numbers
  abort(
    "data", label, " must be numeric, but it is ", if (is.factor(values)) "a factor" else "text",
    ", such as ", quoted(unreadable_cell(text) %||% text[1L]), ".\n", remedy
  )
}

check_finite_column <- function(values, label, row_names = NULL) {
  values <- unclass(values)
  if (if (is.double(values)) is.finite(sum(values)) else !anyNA(values)) {
    return(invisible())
  }
  bad <- which(is.na(values) | is.infinite(values))
  if (length(bad) > 0L) {
    row <- (bad[1L] - 1L) %% NROW(values) + 1L
    abort(
      "data", label, " must be finite, but it is ", format(values[bad[1L]]), " in row ",
      row_names[row] %||% row, ".\nCorrect the value or leave the row out."
    )
  }
}

#' @param valid Logical vector: which of `values` keep the rule.
#' @param rule String that completes "must be".
#' @noRd
check_values <- function(values, valid, label, rule, remedy, row_names = NULL) {
  if (!all(valid)) {
    first <- which(!valid)[1L]
    row <- (first - 1L) %% NROW(values) + 1L
    abort(
      "data", label, " must be ", rule, ", but it is ", format(values[first], digits = 15L),
      " in row ", row_names[row] %||% row, ".\n", remedy
    )
  }
}

# `columns` is a list of the columns before incomplete rows were dropped.
abort_no_rows <- function(columns) {
  if (length(columns) == 0L || NROW(columns[[1L]]) == 0L) {
    abort("data", "There are no rows to fit.\nCheck the data and any `subset`.")
  }
  gaps <- vapply(columns, function(column) sum(!stats::complete.cases(column)), numeric(1L))
  abort(
    "data", "No row is complete: ", ticked(users_names(names(columns)[which.max(gaps)])),
    " is missing in ", max(gaps), " of ", counted(NROW(columns[[1L]]), "row"),
    ".\nLeave that column out or fill it in."
  )
}
