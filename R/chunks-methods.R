# Methods for a fit that keeps no rows.

check_in_memory <- function(fit, what) {
  if (inherits(fit, "owl_chunked")) {
    abort(
      "needs_rows", what, " needs all rows at once, and this fit came from chunks.\n",
      "Work on one source at a time, with predict(fit, newdata) or weights(fit, source = ), ",
      "or fit a sample in memory."
    )
  }
  fit
}

#' @export
fitted.owl_chunked <- function(object, ...) check_in_memory(object, "fitted()")

#' @export
residuals.owl_chunked <- function(object, ...) check_in_memory(object, "residuals()")

#' @export
model.frame.owl_chunked <- function(formula, ...) check_in_memory(formula, "model.frame()")

#' @export
model.matrix.owl_chunked <- function(object, ...) check_in_memory(object, "The model matrix")

#' @export
as_problem.owl_chunked <- function(fit, rows = NULL) check_in_memory(fit, "A path or a bootstrap")

#' @export
nobs.owl_chunked <- function(object, ...) {
  check_dots(..., .generic = "nobs")
  as_count(object$n)
}

#' @export
weight_counts.owl_chunked <- function(fit) fit$weight_counts

#' @export
fit_block.owl_chunked <- function(fit) check_in_memory(fit, "The sandwich's parts")

#' @rdname owl_chunks
#' @param object A fit to chunks.
#' @param type String: `"owl"` or `"prior"`.
#' @param source One of the sources, or its position among them. The weights are
#'   `NA` for its rows that took no part in the fit.
#' @export
weights.owl_chunked <- function(object, type = c("owl", "prior"), source = NULL, ...) {
  check_dots(...)
  object <- check_fit(object, "object")
  if (is.null(source)) check_in_memory(object, "weights() without `source`")
  labels <- source_labels(object$chunks)
  position <- if (is_number(source) && source %in% seq_along(labels)) {
    source
  } else {
    match(as.character(source), labels)
  }
  if (length(position) != 1L || is.na(position)) {
    abort_argument(
      "source", paste("one of the sources, or a position from 1 to", length(labels)), source
    )
  }
  rows <- reread_rows(source_items(object$chunks, position)[[1L]], rereading(object))
  values <- if (check_choice(type, "type", c("owl", "prior")) == "owl") {
    rows$weights
  } else {
    total_weights(rows$response)
  }
  if (!is.null(values) || length(rows$rows) == 0L) {
    replace(rep(NA_real_, object$sizes[position]), rows$rows, values)
  }
}

rereading <- function(fit) {
  c(
    fit[c("recipe", "shared", "sizes", "theta", "eps", "step", "coefficients")],
    list(read = fit$chunks$read, rule_state = fit$rule_state)
  )
}

reread_rows <- function(item, task, ...) {
  data <- read_source(item, task$read)$data
  if (nrow(data) != task$sizes[item$index]) {
    abort_source(
      item, "has changed since the fit, from ", task$sizes[item$index], " rows to ", nrow(data),
      ".\nFit again."
    )
  }
  rows <- if (nrow(data) > 0L) chunk_rows(item, data[task$recipe$columns], task$recipe, ...)
  if (length(rows$rows) > 0L) {
    c(rows, weigh_block(chunk_block(rows, task$shared), task, NULL)[c("weights", "loglik")])
  }
}

source_outliers <- function(item, task, threshold) {
  rows <- reread_rows(item, task, with_predictors = TRUE)
  worst <- which(rows$weights < threshold)
  if (length(worst) == 0L) {
    return(NULL)
  }
  estimable <- task$shared$basis$estimable
  eta <- drop(
    rows$x[worst, estimable, drop = FALSE] %*% task$coefficients[estimable]
  ) + (rows$response$offset[worst] %||% 0)
  fitted <- task$shared$family$linkinv(eta)
  observed <- rows$response$y[worst]
  table <- data.frame(
    source = item$label, row = rows$rows[worst], weight = rows$weights[worst],
    loglik = rows$loglik[worst], observed, fitted, residual = observed - fitted
  )
  with_predictor_columns(table, rows$predictors, worst)
}

#' @export
outlier_table.owl_chunked <- function(fit, threshold) {
  needs <- Map(c, users_globals(list(fit$chunks$read)), recipe_globals(fit$recipe))
  none <- data.frame(
    source = character(), row = integer(), weight = numeric(), loglik = numeric(),
    observed = numeric(), fitted = numeric(), residual = numeric()
  )
  found <- map_tasks(
    source_items(fit$chunks), source_outliers, rereading(fit), threshold,
    needs = needs
  )
  found <- Filter(Negate(is.null), found)
  table <- if (length(found) > 0L) stack_rows(found) else none
  table <- table[order(table$weight, table$loglik), ]
  row.names(table) <- NULL
  table
}
