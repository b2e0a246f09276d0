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

#' The model matrix and offset of new rows, from the stored terms
#'
#' @param fit A fit, or a mixed model's block of random effects.
#' @param columns Function of the terms, the frame and the contrasts that gives the matrix.
#' @return A list: `x`, `offset`, `na.action` and the model `frame`.
#' @noRd
new_rows <- function(fit, newdata, na_action, columns = model.matrix) {
  terms <- stats::delete.response(with_original_environment(fit$terms))
  frame <- new_frame(terms, newdata, na_action, offset = fit$call$offset)
  reading_variables(newdata_context, formula_sides(terms), newdata, environment(terms), {
    frame <- with_fitted_levels(frame, fit$xlevels, attr(terms, "dataClasses"))
    stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
    list(
      x = columns(terms, frame, fit$contrasts), offset = frame_offset(frame),
      na.action = attr(frame, "na.action"), frame = frame
    )
  })
}

with_fitted_levels <- function(frame, levels, classes) {
  for (name in intersect(names(levels), names(frame))) {
    values <- as.character(frame[[name]])
    unseen <- setdiff(values, c(levels[[name]], NA))
    if (length(unseen) > 0L) {
      abort(
        "new_level", ticked(name), " has a level that the fit never saw: ",
        enumerate(quoted(unseen)), ".\nThe fit knows ", enumerate(quoted(levels[[name]])), "."
      )
    }
    frame[[name]] <- factor(values, levels[[name]], exclude = NULL)
  }
  # A column of nothing but NA arrives as logical.
  for (name in intersect(names(classes)[classes == "numeric"], names(frame))) {
    if (all(is.na(frame[[name]]))) frame[[name]] <- as.double(frame[[name]])
  }
  frame
}
