# From a nonlinear formula to a curve.
#
# A curve has the `expression`; the `sizes` of its named parameters; the `constants` that it finds
# in the data; a matrix of `starts`, with a row for each parameter and a column for each guess; and
# what gives its gradient: a `derivative`, or else the `units` of numerical differences.

#' @param start The user's, or `NULL`.
#' @return The curve, with a formula of the response and the `variables` that have a value for each
#'   row. A self-starting one has no `starts` yet.
#' @noRd
read_curve <- function(formula, data, start) {
  expression <- formula[[3L]]
  env <- if (is.environment(data)) data else environment(formula)
  start <- if (!is.null(start)) check_curve_start(start, formula)
  sizes <- if (is.null(start)) self_starting_parameters(expression, env) else lengths(start)
  columns <- if (is.list(data)) data else if (is.object(data)) as.data.frame(data)
  rows <- NROW(reading_variables("The response cannot be read", list(formula[[2L]]), data, env, {
    eval(formula[[2L]], columns, env)
  }))
  names <- setdiff(free_variables(expression), names(sizes))
  values <- lapply(stats::setNames(nm = names), function(name) {
    if (name %in% names(columns)) columns[[name]] else find_variable(name, env)
  })
  for (name in names(Filter(is.null, values))) {
    abort(
      "data", "The curve's ", ticked(name), " is neither a variable nor in `start`.\n",
      if (is.null(columns)) "Give it a starting value." else describe_absent(name, columns)
    )
  }
  per_row <- vapply(values, function(own) is.atomic(own) && NROW(own) == rows, NA)
  formula[[3L]] <- Reduce(function(a, b) call("+", a, b), lapply(names[per_row], as.name), 1)
  list(
    expression = expression, sizes = sizes, variables = formula,
    constants = values[!per_row & names %in% names(columns)],
    starts = if (!is.null(start)) cbind(unlist(start))
  )
}

# A named list of numeric vectors.
check_curve_start <- function(start, formula) {
  values <- if (is.numeric(start) || is.list(start)) as.list(start)
  is_finite <- function(own) is.numeric(own) && length(own) > 0L && all(is.finite(own))
  named <- !is.null(names(values)) && all(nzchar(names(values))) && !anyDuplicated(names(values))
  if (!named || !all(vapply(values, is_finite, NA))) {
    abort_argument("start", "finite numbers, each with its parameter's name", start)
  }
  unused <- setdiff(names(values), all.vars(formula[[3L]]))
  if (length(unused) > 0L) {
    abort_argument("start", "named for parameters on the right of the formula", unused)
  }
  if (any(names(values) %in% all.vars(formula[[2L]]))) {
    abort_argument("formula", "one whose response has no parameter", formula)
  }
  lapply(values, as.double)
}

self_starting_parameters <- function(expression, env) {
  model <- if (is.call(expression)) tryCatch(eval(expression[[1L]], env), error = function(e) NULL)
  if (!inherits(model, "selfStart")) {
    abort(
      "argument", "`start` is missing, and the curve is no selfStart model.\n",
      "Give a value for each parameter, as in `start = list(a = 1, b = 0.1)`."
    )
  }
  arguments <- as_data_error("The curve cannot be read", as.list(match.call(model, expression)))
  arguments <- arguments[attr(model, "pnames")]
  if (!all(vapply(arguments, is.symbol, NA))) {
    abort_argument("formula", "one that names each parameter, unless `start` is given", expression)
  }
  stats::setNames(rep(1L, length(arguments)), vapply(arguments, as.character, ""))
}

describe_parameters <- function(values) {
  enumerate(paste(names(values), "=", vapply(values, format, "", digits = 4L)))
}

# The curve with its starts and its gradient, once it is known to be finite there.
start_curve <- function(curve, layout, response) {
  curve$variables <- NULL
  layout$curve <- curve
  used <- among_used_rows(layout, seq_along(response$y))
  columns <- curve_columns(layout, layout$model)
  for (name in names(Filter(is.numeric, columns))) {
    check_finite_column(columns[[name]], paste("The variable", ticked(name)), row_names(layout))
  }
  # The order of the responses does not depend on that of the rows.
  sample <- used[order(response$y[used])[spaced_rows(length(used))]]
  layout$curve$starts <- curve$starts %||%
    self_starts(layout, take_rows(columns, sample), response$y[sample])
  values <- check_curve_values(layout, take_rows(columns, used), row_names(layout)[used])
  own <- match(sample, used)
  check_row_wise(layout, take_rows(columns, sample), values[own])
  with_gradient(layout, take_rows(columns, sample), typical_spread(response$y[sample], NULL))
}

check_curve_values <- function(fit, columns, row_names) {
  start <- fit$curve$starts[, 1L]
  values <- as_data_error("The curve cannot be evaluated at `start`", {
    suppressWarnings(eval(fit$curve$expression, curve_scope(fit, columns)(start)))
  })
  if (!is.numeric(values) || !length(values) %in% c(1L, length(row_names))) {
    abort(
      "data", "The curve must give a number for each of the ", counted(length(row_names), "row"),
      ", but it gives ", describe_value(c(values)), ".\nCheck the formula."
    )
  }
  values <- rep_len(as.double(values), length(row_names))
  check_values(
    values, is.finite(values), paste0("The curve at its start (", describe_parameters(start), ")"),
    "finite", "Give another `start`, or check that row.", row_names
  )
  values
}

# Searches and resamples take some of the rows, and must find the same `values` for them.
check_row_wise <- function(fit, columns, values) {
  some <- rev(seq_len(ceiling(length(values) / 3)))
  found <- curve_function(fit, take_rows(columns, some), length(some))(fit$curve$starts[, 1L])
  if (!isTRUE(all.equal(found, values[some], tolerance = 1e-6))) {
    abort(
      "data", "The curve's value for a row must not depend on the other rows, but that of ",
      describe_value(fit$curve$expression), " does.\n",
      "Compute terms such as `x - mean(x)` in the data."
    )
  }
}

# A selfStart model's own guess is a least-squares fit, which outliers can drag away or break. So it
# also gets the rows near a running median, and if all fail, random parts of those.
self_starts <- function(fit, columns, y) {
  formula <- stats::as.formula(call("~", quote(.response), fit$curve$expression), curve_home(fit))
  failure <- NULL
  guess <- function(rows) {
    data <- c(take_rows(c(columns, list(.response = y)), rows), fit$curve$constants)
    values <- tryCatch(suppressWarnings(stats::getInitial(formula, data)), error = function(e) {
      failure <<- failure %||% conditionMessage(e)
      NULL
    })
    values <- unlist(values)[names(fit$curve$sizes)]
    if (length(values) > 0L && all(is.finite(values))) values
  }
  input <- Find(function(own) is.numeric(own) && is.null(dim(own)), columns)
  near <- lapply(c("constant", "median"), near_running_median, input, y)
  starts <- do.call(cbind, lapply(unique(c(near, list(seq_along(y)))), guess))
  for (attempt in seq_len(self_start_attempts)) {
    if (!is.null(starts)) break
    rows <- with_seed(attempt, sample(near[[1L]], ceiling(0.7 * length(near[[1L]]))))
    starts <- cbind(guess(rows))
  }
  if (is.null(starts)) {
    abort(
      "no_fit", "The selfStart model found no starting values: ",
      failure %||% "they are not finite", ".\nGive `start`."
    )
  }
  curve <- curve_function(fit, columns, length(y))
  misfits <- apply(starts, 2L, function(start) stats::median(abs(y - curve(start))))
  starts[, order(misfits), drop = FALSE]
}

self_start_attempts <- 10L

# The rows within three typical residuals of it. At the ends, the rule "median" follows a steep
# curve, and "constant" resists two outliers in a row.
near_running_median <- function(end_rule, x, y) {
  if (is.null(x) || length(y) < 7L) {
    return(seq_along(y))
  }
  sorted <- order(x, y)
  residuals <- y[sorted] - stats::runmed(y[sorted], 2L * max(length(y) %/% 20L, 2L) + 1L, end_rule)
  sort(sorted[abs(residuals) <= 3 * typical_size(residuals) / stats::qnorm(0.75)])
}

# Adds the `units`: the change in each parameter that moves the curve by the response's `spread`.
# Adds a `derivative` too if the curve has one that agrees with the differences.
with_gradient <- function(fit, columns, spread) {
  start <- fit$curve$starts[, 1L]
  size <- max(vapply(columns, NROW, 0L), 1L)
  gradient <- function(curve) {
    curve_function(replace(fit, "curve", list(curve)), columns, size)(start, TRUE)
  }
  sizes <- ifelse(start == 0, 1, abs(start))
  curve <- c(fit$curve, list(units = sizes / 100))
  curve$units <- pmin(spread / sqrt(colMeans(gradient(curve)^2)), 1e3 * sizes, na.rm = TRUE)
  differences <- gradient(curve)
  symbolic <- tryCatch(stats::deriv(curve$expression, names(curve$sizes)), error = function(e) NULL)
  for (derivative in if (all(curve$sizes == 1L)) list(symbolic[[1L]], curve$expression)) {
    found <- own_gradient(derivative, curve_scope(fit, columns)(start), names(start), size)
    gaps <- colSums(abs(found - differences), na.rm = TRUE)
    if (!all(is.na(found)) && all(gaps <= 1e-4 * colSums(abs(differences), na.rm = TRUE))) {
      return(c(curve, list(derivative = derivative)))
    }
  }
  curve
}
