# Regressions whose effects the core absorbs.
#
# A spec's `absorbed` is what core_solve_absorbed() takes. Its effects are either those of
# `absorb`, which stay out of `theta`, or are `reported` as an ordinary factor's coefficients.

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
  dense <- !seq_len(ncol(rows$x)) %in% c(spec$basis$intercept, unlist(lapply(codings, `[[`, "columns")))
  n <- length(rows$y)
  prior <- spec[["prior"]] %||% rows$prior %||% rep(1, n)
  spec$absorbed <- c(centred_columns(if (all(dense)) rows$x else rows$x[, dense, drop = FALSE]), list(
    y = rows$y, prior = prior, offset = spec[["offset"]] %||% rows$offset %||% numeric(n),
    guess = absorbing$guess(rows$y, spec$step / prior), mass = spec[["mass"]], groups = groups,
    family = spec$family$family, link = spec$family$link, step = spec$step, unit = spec[["unit"]],
    least_dispersion = spec$least_dispersion %||% max(spec$resolution^2, 1e-300),
    repeats = !is.null(row_copies(spec)), reported = !is.null(codings), dense = dense,
    codings = codings
  ))
  spec
}

# The spec, with `absorbed` if the model has `absorb` or a factor of many levels.
absorbing_spec <- function(spec, x, response, layout) {
  rows <- function() take_rows(c(list(x = in_basis(x, spec$basis)), response), layout$used)
  if (!is.null(layout$absorbed)) {
    return(with_absorbed(spec, rows(), used_groups(layout)))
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
  with_absorbed(spec, rows, lapply(factors, `[[`, "groups"), lapply(factors, `[`, c("columns", "levels")))
}

# The main effects with a free coefficient for each of many levels, the largest first.
large_factors <- function(layout, x) {
  holds <- attr(layout$terms, "factors") > 0L
  factors <- lapply(which(attr(layout$terms, "order") == 1L), function(term) {
    values <- layout$model[[which(holds[, term])]]
    columns <- which(layout$assign == term)
    if (length(columns) + 1L >= many_levels && (is.factor(values) || is.character(values))) {
      groups <- close_gaps(value_codes(among_used_rows(layout, values)))
      levels <- x[match(seq_len(max(groups)), groups), columns, drop = FALSE]
      if (length(columns) + 1L >= nrow(levels)) list(groups = groups, columns = columns, levels = levels)
    }
  })
  factors <- Filter(Negate(is.null), factors)
  factors[order(-vapply(factors, function(own) nrow(own$levels), 0L))]
}

has_hidden_effects <- function(spec) isFALSE(spec$absorbed$reported)

absorbed_rows <- function(absorbed, rows) {
  absorbed <- spec_rows(absorbed, rows)
  absorbed$groups <- lapply(take_rows(absorbed$groups, rows), close_gaps)
  absorbed
}

# The `run` of new_problem(). A solution has its rows' `eta`, and the core's `effects`.
run_absorbed <- function(spec, settings, entry) {
  absorbed <- spec$absorbed
  settings$warm_starts <- lapply(settings$warm_starts, function(theta) theta[which(absorbed$dense)])
  settings$starts <- -1L
  solution <- core_solve_absorbed(absorbed, settings, identical(entry, core_solve_by_rule))
  if (solution$status == "failed") {
    return(solution)
  }
  sizes <- c(sum(absorbed$dense), vapply(absorbed$groups, max, 0L))
  part <- findInterval(seq_along(solution$theta) - 1L, cumsum(sizes))
  beta <- solution$theta[part == 0L]
  effects <- lapply(seq_along(absorbed$groups), function(k) solution$theta[part == k])
  effects[[1L]] <- effects[[1L]] - sum(beta * absorbed$centres)
  phi <- solution$theta[part == length(sizes)] * regression_likelihood(spec$family)$absorbing$phi
  if (absorbed$reported) {
    solution$eta <- NULL
    beta <- coded_effects(beta, effects, spec)
  } else {
    solution$effects <- stats::setNames(effects, names(absorbed$groups))
  }
  replace(solution, "theta", list(c(beta, phi)))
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
      solve(own$levels, effects[[k]] + constant)
    } else {
      solve(cbind(1, own$levels), effects[[k]])
    }
    if (!complete[k]) constant <- constant + values[1L]
    all[own$columns] <- utils::tail(values, length(own$columns))
  }
  replace(all, spec$basis$intercept, constant)
}

#' A block in which a solution's effects are an offset
#'
#' @param demean Logical: whether to demean the columns under the solution's weights, which
#'   profiles the effects out of the sandwich. The block then has the `demeaned` columns, and the
#'   effects' part of each row's leverage: `effect_leverage`, or at full weight `effect_reach`.
#' @noRd
settle_effects <- function(block, solution, demean) {
  spec <- block$spec
  rows <- spec$absorbed
  if (demean) {
    trust <- solution$weights / (solution$step$level %||% 1)
    information <- times_mass(rows$prior * spec$family$mu.eta(solution$eta), rows$mass)
    weights <- ifelse(trust > 0, trust * information, 0)
    block$demeaned <- rows$x <- core_demean(rows$x, rows$groups, weights, core_settings(owl_control()))
    block$effect_reach <- effect_variances(rows$groups, weights) * information / (row_copies(spec) %||% 1)
    block$effect_leverage <- ifelse(trust > 0, trust * block$effect_reach, 0)
  }
  rows$offset <- solution$eta - core_product(rows$x, regression_parameters(solution$theta, spec)$beta)
  likelihood <- regression_likelihood(spec$family)
  own <- likelihood$spec(rows, spec, likelihood)
  block$spec[names(own)] <- own
  replace(block, "x", list(own$x))
}

# The variance of each row's sum of effects. It is exact for one factor, and for several that are
# balanced or nested.
effect_variances <- function(groups, weights) {
  inverse <- function(own) 1 / pmax(c(rowsum(weights, own)), 1e-300)[own]
  Reduce(`+`, init = inverse(groups[[1L]]), lapply(groups[-1L], function(own) {
    inverse(own) - inverse(close_gaps(core_connected_groups(groups[[1L]], own)[groups[[1L]]]))
  }))
}

# The effects that the correction of a covariance counts: as in fixest, all but those nested in a cluster.
counted_effects <- function(spec, clusters) {
  groups <- spec$absorbed$groups
  nested <- vapply(groups, function(own) any(vapply(clusters, is_nested, NA, inner = own)), NA)
  spec$basis$absorbed_rank - if (any(nested)) absorbed_rank(groups[nested]) - 1L else 0L
}
