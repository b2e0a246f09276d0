# Predictions that the data do not identify. A row's is identified if the row is a combination of
# fitted rows. With aliased coefficients, or absorbed effects that no rows connect, some are not.

aliased_names <- function(fit) names(fit$coefficients)[!fit$basis$estimable]

#' Make `NA`, with a warning, the linear predictors that are not identified
#'
#' @param rows From add_effects(). Without a `frame`, they are known to be identified.
#' @noRd
identified_only <- function(fit, rows) {
  if (is.null(rows$frame)) {
    return(rows)
  }
  aliasing <- fit$basis$aliasing
  if (is.null(aliasing) && !all(fit$basis$estimable)) {
    warn(
      "aliased", "The fit has aliased coefficients (", enumerate(aliased_names(fit)),
      "), which count as 0.\nPredictions hold only for rows with the same collinearity."
    )
  }
  unknown <- rows$unidentified %||% if (!is.null(aliasing)) off_span(aliasing, rows$x)
  unknown <- which(unknown & is.finite(rows$eta))
  if (length(unknown) > 0L) warn_unidentified(fit, rows, unknown)
  rows$eta[unknown] <- NA
  rows
}

# A row that is off the span of the fitted rows by less than this share of its size is within it,
# but for rounding and for the tolerance of lm()'s pivoting and of the demeaning.
span_tolerance <- 1e-6

off_span <- function(aliasing, x) {
  x <- sweep(x, 2L, aliasing$centre[seq_len(ncol(x))])
  directions <- aliasing$directions[seq_len(ncol(x)), , drop = FALSE]
  allowed <- span_tolerance * abs(x) %*% abs(directions)
  rowSums(abs(x %*% directions) > sweep(allowed, 2L, 2 * aliasing$slack, "+")) > 0L
}

warn_unidentified <- function(fit, rows, unknown) {
  aliased <- !all(fit$basis$estimable)
  involved <- if (aliased) fit$assign[rowSums(abs(fit$basis$aliasing$directions)) > 0]
  holds <- model_terms(fit)$variables
  terms <- involved[involved > 0L]
  variables <- if (length(terms) > 0L) rownames(holds)[rowSums(holds[, terms, drop = FALSE]) > 0]
  labels <- vapply(frame_variables(attr(rows$frame, "terms")), deparse1, "", backtick = TRUE)
  columns <- c(rows$groups, .subset(rows$frame, which(labels %in% variables)))
  columns <- Filter(function(values) is.null(dim(values)), take_rows(columns, unknown))
  cells <- Map(function(values, name) paste(name, "=", quoted(values)), columns, names(columns))
  cases <- if (length(cells) > 0L) {
    unique(do.call(paste, c(unname(cells), sep = " with ")))
  } else {
    paste("row", rownames(rows$x)[unknown])
  }
  warn(
    c("unidentified", "aliased"), "The data do not identify the prediction for ",
    counted(length(unknown), "row"), ", so it is NA: ", enumerate(cases), ".\n",
    if (aliased) paste0("The fit has aliased coefficients (", enumerate(aliased_names(fit)), "). "),
    if (!is.null(rows$groups)) "Effects can be added only if fitted rows connect their levels. ",
    "Leave such rows out, or fit a simpler model."
  )
}
