#' The rows that lost weight
#'
#' Any numeric `eps` above 0 takes weight from some rows, even in clean data. Weights
#' near 0 mark outliers; weights near 1 mark only the edge of the bulk. Rows below 0.5 are
#' called *distrusted*, and `threshold = 0.5` lists only those.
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
#' * `weight` and `loglik`;
#' * for regressions, `observed`, `fitted` and `residual`; for mixtures,
#'   `cluster`; for [owl_gaussian()], `distance`; for [owl_fitdistr()], `observed`.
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
  threshold <- min(threshold, 1 - negligible_loss)
  grouping <- find_level(fit, level)
  if (is.null(grouping)) outlier_table(fit, threshold) else group_outliers(fit, grouping, threshold)
}

# A row that lost less than this is not listed or counted as having lost weight.
negligible_loss <- 1e-4

# Summaries and plots call a row distrusted below this weight.
distrusted_below <- 0.5

outlier_table <- function(fit, threshold) UseMethod("outlier_table")

#' @export
outlier_table.owl_fit <- function(fit, threshold) {
  worst <- which(fit$weights < threshold)
  worst <- worst[order(fit$weights[worst], fit$loglik[worst])]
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
