#' Fits as data frames
#'
#' The methods that broom, modelsummary and similar packages call.
#'
#' @param x An owl fit; for `tidy()` also a path or a bootstrap.
#' @param conf.int Logical: whether to add confidence limits, where there are standard errors.
#' @param conf.level Number: their coverage.
#' @param exponentiate Logical: whether to exponentiate estimates and limits, as
#'   for odds ratios.
#' @inheritParams vcov.owl_regression
#' @param data A data frame to add the columns to: the one that was fitted, with
#'   or without the rows that were left out. `NULL` uses the fit's own columns.
#' @param newdata A data frame of new rows.
#' @param type.predict String: `"link"` or `"response"`.
#' @return A data frame.
#' * `tidy()` has a row per estimate, with standard errors where the fit has
#'   [vcov()][vcov.owl_regression]. For a mixture it has a row per component, with the
#'   [standard errors][vcov.owl_mixture] of its proportion and means in columns such as
#'   `std.error_proportion`, and their limits likewise.
#' * `glance()` has one row: `eps`, `eps.rule`, `okl`, `n.downweighted`, `nobs`,
#'   `converged`, and the model's `sigma` and `df.residual`, or `k` and `bic`. A linear
#'   model adds `r.squared` and the others of its [summary][summary.owl_fit]. `n.downweighted`
#'   counts the rows that lost any weight, which can be more than the distrusted ones, and a mixed
#'   model's `n.groups.downweighted` likewise its groups.
#' * `augment()` adds `.weight`, and `.fitted` and `.resid` (on the scale of the
#'   response), `.distance`, or `.cluster` and `.trimmed`, which is 0 for a distrusted row.
#' @name owl_tidiers
#' @examples
#' fit <- owl_lm(calls ~ year, MASS::phones)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' head(augment(fit))
NULL

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @rdname owl_tidiers
#' @export
tidy.owl_fit <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...,
                         vcov = NULL, cluster = NULL, type = NULL) {
  check_dots(..., .generic = "tidy", .idle = list(effects = "fixed"))
  x <- with_covariance(x, type, vcov, cluster, parent.frame())
  result <- data.frame(term = as.character(names(coef(x))), estimate = unname(coef(x)))
  if (has_own_errors(x)) {
    table <- coefficient_table(x)
    result$std.error <- table[, 2L]
    if (inherits(x, "owl_regression")) {
      result[c("statistic", "p.value")] <- list(table[, 3L], table[, 4L])
    }
    result <- with_limits(result, attr(table, "df"), conf.int, conf.level)
  }
  exponentiated(result, exponentiate)
}

# Adds the limits of `estimate`, from `std.error`, if they are wanted.
with_limits <- function(table, df, conf.int, conf.level) {
  if (check_flag(conf.int, "conf.int")) {
    half_widths <- critical_value(conf.level, df) * table$std.error
    table[c("conf.low", "conf.high")] <- list(
      table$estimate - half_widths, table$estimate + half_widths
    )
  }
  table
}

exponentiated <- function(table, exponentiate) {
  if (check_flag(exponentiate, "exponentiate")) {
    scaled <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[scaled] <- exp(table[scaled])
  }
  table
}

#' @export
tidy.owl_mixture <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  check_dots(..., .generic = "tidy")
  x <- check_fit(x, "x")
  means <- stats::setNames(as.data.frame(x$means), paste0("mean_", colnames(x$means)))
  table <- data.frame(
    component = seq_len(x$k), component_table(x), means, row.names = NULL, check.names = FALSE
  )
  if (!is_exact(x$neighbourhood)) {
    return(table)
  }
  columns <- cbind(std.error = sqrt(diag(vcov(x))))
  if (check_flag(conf.int, "conf.int")) {
    limits <- confint(x, level = conf.level)
    columns <- cbind(columns, conf.low = limits[, 1L], conf.high = limits[, 2L])
  }
  # coef() has the components in turn, each with its proportion and then its means.
  shown <- c("proportion", names(means))
  for (name in colnames(columns)) {
    values <- t(matrix(columns[, name], ncol = x$k))[, seq_along(shown), drop = FALSE]
    table[paste0(name, "_", shown)] <- as.data.frame(values)
  }
  table
}

#' @export
tidy.owl_boot <- function(x, conf.level = 0.95, exponentiate = FALSE, ..., conf.int = TRUE) {
  check_dots(..., .generic = "tidy")
  table <- exponentiated(boot_table(x, conf.level), exponentiate)
  if (check_flag(conf.int, "conf.int")) table else table[!startsWith(names(table), "conf.")]
}

#' @rdname owl_tidiers
#' @export
glance.owl_fit <- function(x, ...) {
  check_dots(...)
  x <- check_fit(x, "x")
  likelihood <- if (inherits(x, "owl_regression")) likelihood_of(x)
  own <- list(
    sigma = if (isFALSE(likelihood$known_scale)) x$sigma, scale = x[["scale"]],
    df.residual = x$df.residual, k = x[["k"]],
    bic = x$selection$bic[x$selection$chosen]
  )
  data.frame(c(
    list(
      eps = x$eps, eps.rule = x$eps_rule, okl = x$okl, n.downweighted = weight_counts(x)[["lost"]]
    ),
    Filter(Negate(is.null), own), x[setdiff(likelihood$parameter, c("sigma", "dispersion"))],
    list(nobs = nobs(x), converged = x$converged), r_squared(x)
  ))
}

#' @rdname owl_tidiers
#' @export
augment.owl_fit <- function(x, data = NULL, newdata = NULL, type.predict = "link", ...) {
  x <- check_fit(x, "x")
  check_dots(..., .generic = "augment")
  type.predict <- check_choice(type.predict, "type.predict", c("link", "response"))
  if (!is.null(newdata)) {
    return(with_columns(newdata, new_row_columns(x, newdata, type.predict)))
  }
  check_in_memory(x, "augment() without `newdata`")
  weights <- all_weights(x)
  details <- row_details(x)
  columns <- list(
    .fitted = if (identical(type.predict, "link")) {
      x$linear.predictors %||% details$fitted
    } else {
      details$fitted
    },
    .resid = details$residual,
    .distance = details$distance, .weight = weights
  )
  if (!is.null(details$cluster)) columns <- label_columns(x, details$cluster, weights)
  columns <- Filter(Negate(is.null), columns)
  data <- data %||% fitted_columns(x)
  if (NROW(data) != length(weights)) {
    if (NROW(data) < max(x$rows)) abort_argument("data", "the data that were fitted", data)
    columns <- take_rows(columns, match(seq_len(NROW(data)), x$rows))
  }
  with_columns(data, columns)
}

label_columns <- function(fit, cluster, weights) {
  list(
    .cluster = factor(cluster, seq_len(fit$k)), .weight = weights,
    .trimmed = if (!is.null(weights)) factor(trimmed_labels(cluster, weights), 0:fit$k)
  )
}

fitted_columns <- function(fit) {
  if (!is.null(fit$model)) {
    return(structure(fit$model, terms = NULL, na.action = NULL))
  }
  data <- fit[["x"]] %||% fit$data
  if (is.data.frame(data)) {
    data
  } else {
    stats::setNames(as.data.frame(as.matrix(data)), column_names(as.matrix(data)))
  }
}

# What augment() adds to new rows.
new_row_columns <- function(fit, newdata, type) UseMethod("new_row_columns")

#' @export
new_row_columns.owl_fit <- function(fit, newdata, type) {
  abort("unsupported", "A fit of class ", class(fit)[1L], " cannot score `newdata`.\nLeave it out.")
}

#' @export
new_row_columns.owl_regression <- function(fit, newdata, type) {
  list(.fitted = predict.owl_regression(replace(fit, "allow_new", TRUE), newdata, type))
}

#' @export
new_row_columns.owl_mixture <- function(fit, newdata, type) {
  label_columns(fit, predict(fit, newdata), new_row_weights(fit, newdata))
}

#' @export
new_row_columns.owl_gaussian <- function(fit, newdata, type) {
  list(.distance = predict(fit, newdata), .weight = new_row_weights(fit, newdata))
}

new_row_weights <- function(fit, newdata) {
  if (is_exact(fit$neighbourhood)) predict(fit, newdata, "weight")
}

with_columns <- function(data, columns) {
  if (!is.data.frame(data)) data <- as.data.frame(data)
  for (name in names(columns)) data[[name]] <- unname(columns[[name]])
  data
}
