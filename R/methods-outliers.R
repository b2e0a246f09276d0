#' The rows that lost weight
#'
#' Lists the rows that a fit doubted, worst first, so that you can check them against their source.
#' Weights near 0 mark outliers; weights near 1 mark only the edge of the bulk. Rows below 0.5 are
#' called *distrusted*, and `threshold = 0.5` lists only those. Any numeric `eps` above 0 takes
#' weight from some rows, even in clean data.
#'
#' @param fit An owl fit.
#' @param threshold Number in (0, 1]: rows with a weight below it are listed,
#'   except those within 0.0001 of 1.
#' @param level String, for a mixed model: a grouping factor whose groups to list in place of the
#'   rows. The table then has each `group`, its `weight`, its number of `rows`, its standardised
#'   `distance` from the other groups, and its effects.
#' @return A data frame, worst row first, with the data's row names and
#' * `row`: the position in the data as given, before `subset` and missing
#'   values took any rows out;
#' * for [owl_chunks()], `source`, within which `row` then counts;
#' * `weight`, and `loglik`, the row's log-likelihood under the fit;
#' * for regressions, `observed`, `fitted` and `residual`; for mixtures,
#'   `cluster`; for [owl_gaussian()], `distance`; for [owl_fitdistr()], `observed`;
#' * for survival times, whether it is an `event`; for an ordered response, the fitted `probability`
#'   of its category;
#' * for regressions, the predictors and groups. One named like a column above, such as
#'   `weight`, gets the suffix `.1`;
#' * for their distrusted rows, unless in chunks, what giving that row its full weight would do: the
#'   coefficient that it `moves` most, and `by_se`, that change divided by its standard error.
#'   For all the coefficients, see [dfbeta()][owl_influence].
#' @examples
#' fit <- owl_lm(stack.loss ~ ., stackloss, eps = 0.15)
#' owl_outliers(fit)
#' stackloss[owl_outliers(fit, threshold = 0.05)$row, ]
#' @export
owl_outliers <- function(fit, threshold = 1, level = NULL) {
  fit <- check_fit(fit)
  if (!is_number(threshold) || threshold <= 0 || threshold > 1) {
    abort_argument("threshold", "a weight above 0 and at most 1", threshold)
  }
  below <- min(threshold, 1 - negligible_loss)
  grouping <- find_level(fit, level)
  table <- if (is.null(grouping)) {
    outlier_table(fit, below)
  } else {
    group_outliers(fit, grouping, below)
  }
  structure(
    table, class = c("owl_outliers", "data.frame"), threshold = if (threshold < 1) threshold
  )
}

# A row that lost less than this is not listed or counted as having lost weight.
negligible_loss <- 1e-4

# Summaries and plots call a row distrusted below this weight.
distrusted_below <- 0.5

worst_rows <- function(fit, threshold) {
  worst <- which(fit$weights < threshold)
  worst[order(fit$weights[worst], fit$loglik[worst])]
}

outlier_table <- function(fit, threshold) UseMethod("outlier_table")

#' @export
outlier_table.owl_fit <- function(fit, threshold) {
  worst <- worst_rows(fit, threshold)
  positions <- among_used_rows(fit, seq_along(fit$rows))[worst]
  columns <- c(
    list(row = fit$rows[positions], weight = fit$weights[worst], loglik = fit$loglik[worst]),
    lapply(row_details(fit), function(values) unname(values[positions]))
  )
  labels <- row_names(fit)[positions] %||% fit$rows[positions]
  structure(columns, class = "data.frame", row.names = make.unique(as.character(labels)))
}

# A named list of the model's own columns for owl_outliers(), over all rows.
row_details <- function(fit) UseMethod("row_details")

#' @export
row_details.owl_fit <- function(fit) list()

#' @export
outlier_table.owl_regression <- function(fit, threshold) {
  table <- NextMethod()
  positions <- among_used_rows(fit, seq_along(fit$rows))[worst_rows(fit, threshold)]
  table <- with_predictor_columns(table, explaining_columns(fit), positions)
  table[c("moves", "by_se")] <- restoring_columns(fit, worst_rows(fit, threshold))
  table
}

with_predictor_columns <- function(table, columns, positions) {
  # A term of several columns, such as a spline, says little of its row.
  columns <- Filter(function(values) NCOL(values) == 1L, columns)
  columns <- lapply(take_rows(columns, positions), function(values) {
    if (is.matrix(values)) c(values) else unname(values)
  })
  # A predictor may have the name of one of the table's own columns.
  own <- c(names(table), "moves", "by_se")
  table[make.unique(c(own, names(columns)))[-seq_along(own)]] <- columns
  table
}

# For each of the rows that is distrusted, the coefficient that its full weight would move most.
restoring_columns <- function(fit, rows) {
  columns <- list(moves = rep(NA_character_, length(rows)), by_se = rep(NA_real_, length(rows)))
  distrusted <- which(fit$weights[rows] < distrusted_below)
  if (length(distrusted) == 0L || fit$rank == 0L || !has_own_errors(fit) || !is_regular(fit)) {
    return(columns)
  }
  changes <- coefficient_changes(fit, "restored")[rows[distrusted], , drop = FALSE]
  shifts <- sweep(changes, 2L, sqrt(diag(vcov(fit, complete = FALSE))), "/")
  largest <- max.col(replace(abs(shifts), is.na(shifts), -1), "first")
  columns$by_se[distrusted] <- shifts[cbind(seq_along(largest), largest)]
  columns$moves[distrusted] <- replace(
    colnames(shifts)[largest], is.na(columns$by_se[distrusted]), NA
  )
  columns
}

#' @export
print.owl_outliers <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "print", .passed = "row.names")
  table <- structure(x, class = "data.frame")
  if (nrow(table) == 0L) {
    cat("None lost", if (!is.null(attr(x, "threshold"))) "that much", "weight.\n")
    return(invisible(x))
  }
  if (is.numeric(table[["weight"]])) table$weight <- sprintf("%.3f", table$weight)
  print(table, digits = digits, ...)
  invisible(x)
}
