# Regressions whose effects the core absorbs.
#
# A spec's `absorbed` is what core_solve_absorbed() takes. Its effects are either those of
# `absorb`, which stay out of `theta`, or are `reported` as an ordinary factor's coefficients. The
# estimator is then that of the factor's columns, and only the solver and the starts differ.

# From so many levels, absorbing a factor is quicker than searching among its columns.
many_levels <- 100L

#' Add `absorbed` to a spec
#'
#' @param rows List with the unweighted `x`, in the basis, and the response, of the used rows.
#' @param groups From used_groups().
#' @param codings For reported effects, a list with each factor's `columns` of `x` and their
#'   values at its `levels`.
#' @noRd
with_absorbed <- function(spec, rows, groups, codings = NULL) {
  absorbing <- regression_likelihood(spec$family)$absorbing
  dense <- !seq_len(ncol(rows$x)) %in% c(
    spec$basis$intercept, unlist(lapply(codings, `[[`, "columns"))
  )
  n <- length(rows$y)
  prior <- spec[["prior"]] %||% rows$prior %||% rep(1, n)
  spec$absorbed <- c(centred_columns(
    if (all(dense)) rows$x else rows$x[, dense, drop = FALSE]
  ), list(
    y = rows$y, prior = prior, offset = spec[["offset"]] %||% rows$offset %||% numeric(n),
    guess = absorbing$guess(rows$y, spec$step / prior), mass = spec[["mass"]], groups = groups,
    family = spec$family$family, link = spec$family$link, step = spec$step, unit = spec[["unit"]],
    least_dispersion = spec$least_dispersion %||% max(spec$resolution^2, 1e-300),
    repeats = !is.null(row_copies(spec)), reported = !is.null(codings), dense = dense,
    codings = codings, given_x = if (!is.null(codings)) rows$x
  ))
  spec
}

# The spec, with `absorbed` if the model has `absorb` or a factor of many levels. `groups` are
# the used_groups() of the former, or `NULL`.
absorbing_spec <- function(spec, response, layout, groups) {
  x <- spec[["given_x"]] %||% spec$x
  rows <- function() c(list(x = x), take_rows(response, layout$used))
  if (!is.null(groups)) {
    return(with_absorbed(spec, rows(), groups))
  }
  if (ncol(x) < many_levels || !can_absorb(spec$family) || !all(spec$basis$estimable)) {
    return(spec)
  }
  rows <- rows()
  factors <- large_factors(layout, rows$x)
  complete <- vapply(factors, function(own) length(own$columns) == nrow(own$levels), NA)
  if (length(factors) == 0L || (length(spec$basis$intercept) == 0L && !any(complete))) {
    return(spec)
  }
  with_absorbed(
    spec, rows, lapply(factors, `[[`, "groups"), lapply(factors, `[`, c("columns", "levels"))
  )
}

# The main effects with a free coefficient for each of many levels, the largest first.
large_factors <- function(layout, x) {
  holds <- attr(layout$terms, "factors") > 0L
  factors <- lapply(which(attr(layout$terms, "order") == 1L), function(term) {
    values <- layout$model[[which(holds[, term])]]
    columns <- which(layout$assign == term)
    if (length(columns) + 1L >= many_levels && (is.factor(values) || is.character(values))) {
      groups <- value_codes(among_used_rows(layout, values))
      levels <- x[match(seq_len(max(groups)), groups), columns, drop = FALSE]
      if (length(columns) + 1L >= nrow(levels)) {
        list(groups = groups, columns = columns, levels = levels)
      }
    }
  })
  factors <- Filter(Negate(is.null), factors)
  factors[order(-vapply(factors, function(own) nrow(own$levels), 0L))]
}

has_hidden_effects <- function(spec) isFALSE(spec$absorbed$reported)

# A user who sets the number of starts gets the search that it belongs to.
is_absorbing <- function(spec, control) {
  has_hidden_effects(spec) || (!is.null(spec$absorbed) && is.null(control$starts))
}

absorbed_rows <- function(absorbed, rows) {
  absorbed <- spec_rows(absorbed, rows)
  absorbed$groups <- lapply(take_rows(absorbed$groups, rows), close_gaps)
  absorbed
}

# The `run` of new_problem(). A solution has its rows' `eta`, and the core's `effects`.
run_absorbed <- function(spec, settings, entry) {
  absorbed <- spec$absorbed
  settings$warm_starts <- lapply(settings$warm_starts, function(theta) {
    goes_on <- absorbed$reported && length(settings$rule_state) > 0L
    if (goes_on) uncoded_effects(theta, spec) else theta[which(absorbed$dense)]
  })
  settings$starts <- -1L
  by_rule <- identical(entry, core_solve_by_rule)
  left_out <- !absorbed$reported && (by_rule || settings$solver == "contamination")
  # R does not know that the core will need the memory which reading large data left behind.
  if (length(absorbed$y) > 5e5) gc()
  solution <- core_solve_absorbed(absorbed, settings, left_out, by_rule)
  if (!by_rule) solution[c("eps", "tuning", "fallback")] <- NULL
  solution$left_out <- left_out
  if (solution$status == "failed") {
    return(solution)
  }
  parts <- split_effects(solution$theta, spec)
  if (absorbed$reported) solution$eta <- NULL else solution$effects <- parts$effects
  replace(solution, "theta", list(parts$theta))
}

# The core's `theta` as the spec has it, and each factor's `effects`.
split_effects <- function(theta, spec) {
  absorbed <- spec$absorbed
  sizes <- vapply(absorbed$groups, max, 0L)
  part <- findInterval(seq_along(theta) - 1L, cumsum(c(sum(absorbed$dense), sizes)))
  beta <- theta[part == 0L]
  effects <- lapply(seq_along(sizes), function(k) theta[part == k])
  effects[[1L]] <- effects[[1L]] - sum(beta * absorbed$centres)
  phi <- theta[part > length(sizes)] * regression_likelihood(spec$family)$absorbing$phi
  if (absorbed$reported) beta <- coded_effects(beta, effects, spec)
  list(theta = c(beta, phi), effects = stats::setNames(effects, names(absorbed$groups)))
}

# The coefficients of all columns, under the factors' own contrasts.
coded_effects <- function(beta, effects, spec) {
  codings <- spec$absorbed$codings
  all <- replace(numeric(length(spec$absorbed$dense)), spec$absorbed$dense, beta)
  constant <- -spec$level
  complete <- vapply(codings, function(own) length(own$columns) == nrow(own$levels), NA)
  for (k in order(complete)) {
    own <- codings[[k]]
    values <- if (complete[k]) {
      solve_square(own$levels, effects[[k]] + constant)
    } else {
      solve_square(cbind(1, own$levels), effects[[k]])
    }
    if (!complete[k]) constant <- constant + values[1L]
    all[own$columns] <- utils::tail(values, length(own$columns))
  }
  replace(all, spec$basis$intercept, constant)
}

# The inverse: the core's theta, with an effect for each level.
uncoded_effects <- function(theta, spec) {
  absorbed <- spec$absorbed
  parts <- regression_parameters(theta, spec)
  beta <- parts$beta[absorbed$dense]
  effects <- lapply(absorbed$codings, function(own) c(own$levels %*% parts$beta[own$columns]))
  effects[[1L]] <- effects[[1L]] + spec$level +
    sum(parts$beta[spec$basis$intercept], beta * absorbed$centres)
  c(beta, unlist(effects), parts$phi / regression_likelihood(spec$family)$absorbing$phi)
}
