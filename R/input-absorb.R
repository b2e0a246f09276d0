# From `absorb` to each row's groups.
#
# A fit's `absorbed` is a list with an entry for each factor: that of column_groups(), and its
# `effects`. Rows that an effect fits exactly say nothing of the coefficients or
# the scale. They are `idle`, and take no part.

#' @return `NULL`, or a list: the `factors`, each a list of variables; and their `columns`.
#' @noRd
read_absorb <- function(absorb, data, family) {
  if (is.null(absorb)) {
    return(NULL)
  }
  if (inherits(data, "owl_chunks")) {
    abort_argument("absorb", "left out with chunks", absorb, "Fit in memory.")
  }
  rule <- "a one-sided formula of factors, such as `~ firm + region:year`"
  one_sided <- inherits(absorb, "formula") && length(absorb) == 2L
  if (!one_sided || any(c("[", "|") %in% all.names(absorb))) {
    abort_argument("absorb", rule, absorb, "Put slopes that vary by group in the model's formula.")
  }
  if (!can_absorb(family)) {
    abort(
      c("unsupported", "argument"),
      "`absorb` needs a linear model, or poisson or quasipoisson with ",
      "the log link, not ", family$family, " with the ", family$link, " link.\nUse a factor() term."
    )
  }
  read <- read_factors(absorb, data, "`absorb` cannot be read")
  if (length(read$factors) == 0L) abort_argument("absorb", rule, absorb)
  c(read, list(terms = with_light_environment(attr(read$columns, "terms"), NULL, data)))
}

can_absorb <- function(family) identical(regression_likelihood(family)$absorbing$link, family$link)

# The arguments that carry the columns through model.frame().
absorb_extras <- function(absorb) {
  if (!is.null(absorb)) {
    stats::setNames(as.list(absorb$columns), paste("absorbed", names(absorb$columns)))
  }
}

#' A layout with `absorbed`, the rows still `used`, and the `removals` of idle_rows()
#'
#' @param layout From regression_layout().
#' @param absorb From read_absorb().
#' @param response From regression_response().
#' @noRd
with_absorbed_factors <- function(layout, absorb, response, family, weight_type) {
  frame <- layout$model
  columns <- stats::setNames(
    frame[paste0("(", names(absorb_extras(absorb)), ")")], names(absorb$columns)
  )
  attr(columns, "terms") <- absorb$terms
  weighted <- used_rows(response)
  factors <- lapply(absorb$factors, function(own) {
    column_groups(sub_frame(columns, sum_terms(frame_variables(absorb$terms)[own])), weighted)
  })
  idle <- idle_rows(
    lapply(factors, `[[`, "groups"), weighted %||% rep(TRUE, nrow(frame)),
    row_copies(c(response, weight_type = weight_type)), if (!family$validmu(-1)) response$y > 0
  )
  layout[c("absorbed", "used", "removals")] <- list(
    factors, if (!all(idle$used)) idle$used, idle$removals
  )
  layout
}

# As column_coefficients(), for the columns beside the effects of `layout` and its used_groups().
absorbed_coefficients <- function(x, response, layout, groups, control) {
  # Each copy of some rows would spell out their names.
  x <- without_intercept(`rownames<-`(x, NULL))
  check_finite_predictors(x, which(!is.finite(colSums(x))), row.names(layout$model))
  rows <- take_rows(list(x = x, weights = total_weights(response)), layout$used)
  basis <- absorbed_basis(rows$x, rows$weights, groups, control)
  list(x = x, basis = basis, names = colnames(x), assign = attr(x, "assign"))
}

#' Remove the singletons, and the groups whose counts are all 0, until there are none
#'
#' @param positive Logical vector for counts, else `NULL`.
#' @return A list: the rows still `used`, and the `removals` in turn, each with its `factor` and
#'   `rows`.
#' @noRd
idle_rows <- function(groups, used, copies, positive) {
  removals <- list()
  repeat {
    before <- length(removals)
    for (k in seq_along(groups)) {
      own <- groups[[k]]
      size <- max(own, 0L, na.rm = TRUE)
      sizes <- tabulate_rows(own[used], size, copies[used])
      exact <- sizes == 1
      if (!is.null(positive)) {
        exact <- exact | (sizes > 0 & tabulate(own[used & positive], size) == 0L)
      }
      if (any(exact)) {
        rows <- which(used & exact[own])
        used[rows] <- FALSE
        removals[[length(removals) + 1L]] <- list(factor = k, rows = rows)
      }
    }
    if (length(removals) == before) break
  }
  if (!any(used)) {
    abort(
      "data",
      "`absorb` leaves no rows: each is alone in some group, or in one whose counts are all 0.\n",
      "Absorb factors with fewer levels."
    )
  }
  list(used = used, removals = removals)
}

# The groups of the rows that take part, numbered without gaps. The largest factor comes first.
used_groups <- function(layout) {
  most_levels_first(lapply(
    layout$absorbed, function(factor) close_gaps(among_used_rows(layout, factor$groups))
  ))
}

most_levels_first <- function(groups) groups[order(-vapply(groups, max, 0L))]

# The number of effects that the data determine. Each factor loses one for each set of groups that
# is connected through an earlier factor. With over two factors, this may be a few too many.
absorbed_rank <- function(groups) {
  sum(vapply(seq_along(groups), function(k) {
    sets <- vapply(groups[seq_len(k - 1L)], function(earlier) {
      length(unique(core_connected_groups(earlier, groups[[k]])))
    }, 0L)
    max(groups[[k]]) - max(sets, 0L)
  }, 0L))
}

without_intercept <- function(x) {
  kept <- attr(x, "assign") > 0L
  structure(
    x[, kept, drop = FALSE], assign = attr(x, "assign")[kept], contrasts = attr(x, "contrasts")
  )
}

# Columns less their medians, which the effects take up.
centred_columns <- function(x) {
  centres <- vapply(seq_len(ncol(x)), function(j) needed_centre(x[spaced_rows(nrow(x)), j]), 0)
  list(x = in_basis(x, list(estimable = TRUE, centre = centres)), centres = centres)
}

# Flags the columns of `x` of which demeaning leaves, in `within`, only rounding error. As in lm(),
# that is under 1e-7 of their length.
is_absorbed <- function(x, within, weights) {
  lengths <- function(x) sqrt(diag(weighted_gram(x, weights)))
  lengths(within) <= 1e-7 * lengths(x)
}

# As choose_basis(), for what the effects leave of each column.
absorbed_basis <- function(x, weights, groups, control) {
  x <- centred_columns(x)$x
  sizes <- vapply(seq_len(ncol(x)), function(j) max(abs(range(x[, j])), 1e-300), 0)
  for (j in seq_len(ncol(x))) x[, j] <- x[, j] / sizes[j]
  weights <- weights %||% rep(1, nrow(x))
  within <- core_demean(x, groups, weights, core_settings(control))
  lost <- is_absorbed(x, within, weights)
  within[, lost] <- 0
  if (any(lost)) {
    warn(
      "absorbed", "The effects absorb ", enumerate(ticked(colnames(x)[lost])), ", which ",
      if (sum(lost) > 1L) "have" else "has", " no coefficient.\nDrop it, or absorb fewer factors."
    )
  }
  basis <- choose_basis(structure(within, dimnames = list(NULL, colnames(x))), weights, control)
  if (!is.null(basis$aliasing)) basis$aliasing$directions <- basis$aliasing$directions / sizes
  basis$absorbed_rank <- absorbed_rank(groups)
  if (nrow(x) <= basis_rank(basis)) {
    abort(
      "data", "There must be more rows than coefficients and effects, but the model has ",
      basis_rank(basis), " and ", counted(nrow(x), "usable row"), ".\nAbsorb fewer factors."
    )
  }
  basis
}

#' The fit's `absorbed`, with each factor's `effects`, and the linear predictors of all rows
#'
#' @param eta Numeric vector: those without the effects.
#' @param exact Numeric vector: those that would fit each row exactly.
#' @noRd
absorbed_fields <- function(solution, spec, layout, eta, exact) {
  factors <- layout$absorbed
  effects <- with_references(solution$effects[names(factors)], spec$absorbed$groups[names(factors)])
  effects <- Map(function(values, factor) {
    present <- tabulate(among_used_rows(layout, factor$groups), length(factor$labels)) > 0L
    replace(rep(NA_real_, length(present)), present, values)
  }, effects, factors)
  for (removal in rev(layout$removals)) {
    rows <- removal$rows
    rest <- exact[rows] - eta[rows]
    for (k in seq_along(factors)[-removal$factor]) {
      own <- factors[[k]]$groups[rows]
      effects[[k]][own[is.na(effects[[k]][own])]] <- 0
      rest <- ifelse(rest == -Inf, rest, rest - effects[[k]][own])
    }
    effects[[removal$factor]][factors[[removal$factor]]$groups[rows]] <- rest
  }
  for (k in seq_along(factors)) {
    factors[[k]]$effects <- effects[[k]]
    eta <- eta + effects[[k]][factors[[k]]$groups]
  }
  idle <- unlist(lapply(layout$removals, `[[`, "rows"))
  if (length(idle) > 0L) eta[idle] <- exact[idle]
  list(absorbed = factors, idle = idle, eta = eta)
}

with_references <- function(effects, groups) {
  for (k in seq_along(effects)[-1L]) {
    own <- seq_along(effects[[k]])
    references <- effects[[k]][core_connected_groups(groups[[k]], groups[[1L]])]
    effects[[1L]] <- effects[[1L]] + references[-own]
    effects[[k]] <- effects[[k]] - references[own]
  }
  effects
}
