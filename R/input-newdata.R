# From `newdata` to a model frame.

newdata_context <- "`newdata` cannot be used"

# A list whose entries have one length becomes a data frame, which knows its number of rows even
# if the model uses none of its columns.
as_new_rows <- function(newdata) {
  if (is.null(newdata) || is.data.frame(newdata)) {
    return(newdata)
  }
  if (!is.list(newdata) && !is.environment(newdata)) {
    abort_argument("newdata", "a data frame", newdata, "Convert it with as.data.frame().")
  }
  columns <- if (is.list(newdata) && !is.object(newdata)) newdata
  rows <- unique(vapply(columns, NROW, 0L))
  if (length(rows) != 1L || !all(vapply(columns, is.atomic, NA)) || is.null(names(columns))) {
    return(newdata)
  }
  structure(columns, class = "data.frame", row.names = .set_row_names(rows))
}

#' @param terms A fit's terms, without the response.
#' @param na_action A function or its name, or `NULL` for none.
#' @param ... More arguments of model.frame(), as expressions.
#' @noRd
new_frame <- function(terms, newdata, na_action, ...) {
  # A variable that `newdata` lacks may be found outside it, with the values that were fitted.
  check_rows <- function(frame) {
    if (is.data.frame(newdata) && length(frame) > 0L && NROW(frame[[1L]]) != nrow(newdata)) {
      absent <- setdiff(free_variables(attr(terms, "variables")), names(newdata))
      abort(
        "data", "`newdata` has ", counted(nrow(newdata), "row"), ", but the model's variables ",
        "have ", NROW(frame[[1L]]), ".", if (length(absent) > 0L) {
          paste0("\n", describe_absent(absent[1L], newdata))
        }
      )
    }
    match.fun(na_action %||% stats::na.pass)(frame)
  }
  arguments <- Filter(Negate(is.null), list(na.action = check_rows, ...))
  evaluate_frame(terms, newdata, arguments, newdata_context)
}
