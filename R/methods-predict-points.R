# What the predict() methods of the fitters without a response share.

#' Apply a function to the rows that the fit can use, and give the others `NA`
#'
#' @param newdata The user's, or `NULL` for the fitted rows.
#' @param compute Function from a double matrix to a vector or matrix.
#' @noRd
predict_points <- function(fit, newdata, compute) {
  x <- if (is.null(newdata)) fit$x else new_points(fit, newdata)
  complete <- usable_rows(x, !is.null(fit$spec$gaps))
  values <- compute(x[complete, , drop = FALSE])
  values <- take_rows(list(values), replace(cumsum(complete), !complete, NA))[[1L]]
  if (is.matrix(values)) rownames(values) <- rownames(x) else names(values) <- rownames(x)
  if (is.null(newdata)) stats::napredict(fit$na.action, values) else values
}

# The weights that a mixture's fit gives to new rows, whose log-likelihoods are `loglik`.
weight_at <- function(fit, x, loglik) {
  if (!is_exact(fit$neighbourhood)) {
    abort(
      "unsupported",
      "A kernel, \"l2\" and \"mmd\" cannot weigh new rows.\nRefit without `kernel` and `distance`."
    )
  }
  rows <- if (!is.null(fit$rule_state)) {
    describe_rows(with_points(fit$spec, x), fit$theta, "robustness", fit$rule_state)
  }
  solution_weights(fit, c(rows, list(loglik = loglik)))
}

# Minus the log frequency of each new row among the fitted ones; an unseen row counts once.
new_rarities <- function(fit, new) {
  mass <- fit$mass %||% rep(1, nrow(fit$x))
  counts <- core_row_counts(rbind(new, fit$x), c(numeric(nrow(new)), mass))[seq_len(nrow(new))]
  log(sum(mass) / replace(counts, counts == 0, 1))
}

#' The fitted columns of `newdata`, incomplete rows included
#'
#' Columns are matched by name where both sides have names, else by position.
#' @noRd
new_points <- function(fit, newdata) {
  wanted <- colnames(fit$x)
  newdata <- plain_column(newdata, "newdata")
  shown <- newdata
  if (!is.null(fit$terms)) {
    if (is.matrix(newdata)) newdata <- as.data.frame(newdata)
    newdata <- formula_columns(with_original_environment(fit$terms), newdata)
  } else if (is.null(dim(newdata)) && is.atomic(newdata) && ncol(fit$x) > 1L) {
    newdata <- t(newdata)
  }
  by_name <- !is.null(wanted) && !is.null(colnames(newdata)) && !anyDuplicated(wanted)
  if (is.data.frame(newdata) && !all(wanted %in% names(newdata))) {
    # A matrix column has a name for each of its own columns.
    numbers <- Filter(function(column) is.numeric(column) || is.logical(column), newdata)
    if (length(numbers) > 0L) newdata <- as_numeric_matrix(numbers, "newdata")
  }
  if (by_name && all(nzchar(wanted))) {
    absent <- setdiff(wanted, colnames(newdata))
    if (length(absent) > 0L) {
      abort(
        "data", "`newdata` lacks the numeric column ", enumerate(ticked(absent)), ".\n",
        if (absent[1L] %in% colnames(shown)) reread_numbers else describe_absent(absent[1L], shown)
      )
    }
    if (is.data.frame(newdata)) newdata <- as.data.frame(newdata)
    newdata <- newdata[, wanted, drop = FALSE]
  }
  x <- as_numeric_matrix(newdata, "newdata", fit[["units"]])
  if (ncol(x) != ncol(fit$x)) {
    abort(
      "data", "`newdata` must have ", counted(ncol(fit$x), "column"), ", not ", ncol(x), ".\n",
      "Give the columns that the model was fitted to."
    )
  }
  usable <- usable_rows(x, !is.null(fit$spec$gaps))
  check_finite_points(replace(x, is.na(x), 0)[usable, , drop = FALSE], which(usable))
  x
}
