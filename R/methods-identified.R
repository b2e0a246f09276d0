# Predictions that the data do not identify. A row's is identified if the row is a combination of
# fitted rows. With aliased coefficients, or absorbed effects that no rows connect, some are not.

aliased_names <- function(fit) names(fit$coefficients)[!fit$basis$estimable]

# The result of column_aliasing(). It is `NULL` if no column is aliased, or if the fit came from
# chunks and was saved without it.
fit_aliasing <- function(fit) {
  if (all(fit$basis$estimable) || !is.null(fit$basis$aliasing) || inherits(fit, "owl_chunked")) {
    return(fit$basis$aliasing)
  }
  x <- take_rows(list(model.matrix(fit)), fit$used)[[1L]]
  control <- check_control(fit$control)
  basis <- if (is.null(fit[["absorbed"]])) {
    choose_basis(x, NULL, control)
  } else {
    suppressWarnings(absorbed_basis(x, NULL, used_groups(fit), control), "owl_warning_absorbed")
  }
  basis$aliasing
}

#' Linear predictors, with `NA` and a warning for those that are not identified
#'
#' @param design From new_design().
#' @noRd
identified_only <- function(eta, fit, design) {
  aliasing <- fit_aliasing(fit)
  absorbed <- !is.null(fit[["absorbed"]])
  if (is.null(aliasing) && !all(fit$basis$estimable)) {
    warn(
      "aliased", "The fit has aliased coefficients (", enumerate(aliased_names(fit)),
      "), which count as 0.\nPredictions hold only for rows with the same collinearity."
    )
  }
  rows <- which(is.finite(eta))
  unknown <- if (absorbed) {
    rows[off_absorbed_span(fit, aliasing, design, rows)]
  } else if (!is.null(aliasing)) {
    rows[off_span(aliasing, design$x[rows, , drop = FALSE])]
  }
  if (length(unknown) > 0L) warn_unidentified(fit, aliasing, design, unknown)
  replace(eta, unknown, NA)
}

# A row that is off the span of the fitted rows by less than this share of its size is within it,
# but for rounding and for the tolerance of lm()'s pivoting and of the demeaning.
span_tolerance <- 1e-6

off_span <- function(aliasing, x) {
  x <- sweep(x, 2L, aliasing$centre)
  allowed <- span_tolerance * abs(x) %*% abs(aliasing$directions)
  rowSums(abs(x %*% aliasing$directions) > sweep(allowed, 2L, 2 * aliasing$slack, "+")) > 0L
}

# The effects can fit, in the fitted rows, the aliasing directions and any sum of effects. A new
# row is identified if they then fit it too. Two random sums stand for all.
off_absorbed_span <- function(fit, aliasing, design, rows) {
  eta <- fit$linear.predictors %||% fit$fitted.values
  known <- is.finite(eta) & (given_weights(fit) %||% 1) > 0
  groups <- Map(function(own, new) c(own$groups[known], new[rows]), fit$absorbed, design$groups)
  is_new <- rep(c(FALSE, TRUE), c(sum(known), length(rows)))
  cells <- crossed_codes(groups)
  if (is.null(aliasing) && all(cells[is_new] %in% cells[!is_new])) {
    return(logical(length(rows)))
  }
  groups <- lapply(groups, close_gaps)
  columns <- with_seed(1L, Reduce(`+`, lapply(groups, function(own) {
    matrix(stats::runif(2L * max(own)), ncol = 2L)[own, , drop = FALSE]
  })))
  if (!is.null(aliasing)) {
    x <- rbind(model.matrix(fit)[known, , drop = FALSE], design$x[rows, , drop = FALSE])
    x <- centred_columns(unname(x))$x
    sizes <- apply(abs(x[!is_new, , drop = FALSE]) %*% abs(aliasing$directions), 2L, max)
    columns <- cbind(columns, sweep(x %*% aliasing$directions, 2L, pmax(sizes, 1e-300), "/"))
  }
  left <- abs(demeaned_columns(list(x = columns, groups = most_levels_first(groups)), 1 - is_new))
  rowSums(left[is_new, , drop = FALSE] > span_tolerance + 2 * max(left[!is_new, ])) > 0L
}

warn_unidentified <- function(fit, aliasing, design, rows) {
  involved <- fit$assign[rowSums(abs(aliasing$directions %||% matrix(0))) > 0]
  holds <- attr(fit$terms, "factors")
  variables <- if (any(involved > 0L)) rownames(holds)[rowSums(holds[, involved, drop = FALSE]) > 0]
  frame <- design$frame %||% fit$model
  labels <- vapply(frame_variables(attr(frame, "terms")), deparse1, "", backtick = TRUE)
  columns <- c(
    Map(function(factor, own) factor$labels[own], fit[["absorbed"]], design$groups),
    .subset(frame, which(labels %in% variables))
  )
  columns <- Filter(function(values) is.null(dim(values)), take_rows(columns, rows))
  cells <- Map(function(values, name) paste(name, "=", quoted(values)), columns, names(columns))
  cases <- if (length(cells) > 0L) {
    unique(do.call(paste, c(unname(cells), sep = " with ")))
  } else {
    paste("row", rownames(design$x)[rows])
  }
  warn(
    c("unidentified", "aliased"), "The data do not identify the prediction for ",
    counted(length(rows), "row"), ", so it is NA: ", enumerate(cases), ".\n",
    if (!is.null(aliasing)) {
      paste0("The fit has aliased coefficients (", enumerate(aliased_names(fit)), "). ")
    },
    if (!is.null(design$groups)) "Effects can be added only if fitted rows connect their levels. ",
    "Leave such rows out, or fit a simpler model."
  )
}
