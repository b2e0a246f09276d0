# Going back from a fit to its data.

# The fit, with the terms and levels of all its formulas.
with_all_variables <- function(fit) {
  if (!is.null(fit$parts)) {
    fit$terms <- attr(fit$model, "terms")
    fit$xlevels <- stats::.getXlevels(fit$terms, fit$model)
  }
  fit
}

# The fit's frame, or as for lm() the one that its call gives with other `data`, `subset`
# or `na.action`.
frame_again <- function(fit, data, subset, na.action, needs_response = TRUE) {
  if (is.null(data) && is.null(subset) && missing(na.action)) {
    return(fit$model)
  }
  terms <- terms(fit)
  env <- environment(terms)
  if (missing(na.action)) {
    na.action <- as_data_error("The fit's `na.action` cannot be found", {
      eval(fit$call$na.action, env) %||% getOption("na.action")
    })
  }
  if (!needs_response && !is.null(data) && !any(all.vars(terms[[2L]]) %in% names(data))) {
    terms <- stats::delete.response(terms)
  }
  arguments <- row_arguments(fit$call)
  arguments$subset <- subset %||% arguments$subset
  frame <- build_frame(
    arguments, terms, data %||% fitted_data(fit, list(env), "Give it as `data`."),
    check_na_action(na.action, env),
    may_be_empty = TRUE
  )$frame
  with_fitted_levels(frame, fit$xlevels, attr(terms, "dataClasses"))
}

#' Find the data that a fit's call names
#'
#' The name may mean something else outside the function that made the fit, so a
#' regression accepts only data that give its response.
#'
#' @param envs List of environments to try in turn.
#' @param remedy String: what to do if none has the data.
#' @noRd
fitted_data <- function(fit, envs, remedy) {
  if (is.null(fit$call$data)) {
    return(NULL)
  }
  gives_response <- function(data) {
    response <- stats::as.formula(call("~", fit$terms[[2L]]), environment(terms(fit)))
    frame <- evaluate_frame(response, data, list(na.action = stats::na.pass), "")
    found <- as.vector(take_rows(frame, fit$rows)[[1L]])
    isTRUE(all(found == as.vector(fit$model[[1L]]), na.rm = TRUE)) && nrow(frame) >= max(fit$rows)
  }
  for (env in envs) {
    data <- tryCatch(eval(fit$call$data, env), error = function(e) NULL)
    usable <- !is.null(data) && !is.function(data) &&
      (is.null(fit$model) || tryCatch(gives_response(data), owl_error = function(e) FALSE))
    if (usable) {
      return(data)
    }
  }
  abort(
    "data", "The fit's data, ", describe_value(fit$call$data),
    ", cannot be found or have changed.\n", remedy
  )
}

#' A value of `cluster` for each row of a fit's frame
#'
#' @param cluster A formula, or a vector for the fitted rows or for all rows of the data.
#' @param caller The environment in which the data are looked for last.
#' @noRd
fitted_row_clusters <- function(cluster, fit, caller) {
  data <- if (inherits(cluster, "formula")) {
    home <- if (!is.null(fit$terms)) environment(with_original_environment(fit$terms))
    fit[["data"]] %||% fitted_data(
      fit, c(environment(cluster), home, caller), "Give `cluster` as a vector."
    )
  }
  read <- read_cluster(cluster, data)
  values <- read$values
  size <- fit[["data_rows"]] %||% max(length(fit$rows) + length(fit$na.action), fit$rows)
  if (is.na(size)) size <- max(length(values), fit$rows)
  if (length(values) == size) {
    read$columns <- take_rows(read$columns, fit$rows)
    values <- values[fit$rows]
  } else if (length(values) != length(fit$rows) || inherits(cluster, "formula")) {
    abort_argument("cluster", paste("a value for each of the data's", counted(size, "row")), values)
  }
  check_group_labels(lapply(read$columns, label_summary))
  check_finite_column(values, "`cluster`", fit$rows)
  check_cluster_count(among_used_rows(fit, values))
  values
}
