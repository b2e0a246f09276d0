# From a model frame to the well-conditioned matrix that the core fits.
#
# A `basis` says how: `estimable` flags the coefficients that are not aliased, and `centre` is
# subtracted from their columns. `intercept` has the position of the coefficient that absorbs the
# centring, if there is one. With `absorb`, it has the `absorbed_rank` of the effects. With aliased
# columns, it has their column_aliasing().
#
# The coefficients of any further predictors come after those of the columns. If they take the
# place of the intercept, `intercept` has them all, and `sign` is -1 if the columns count
# against them. If they have formulas, `parts` has each predictor's own basis; see joined_basis().

design_matrix <- function(frame, contrasts) {
  columns <- factor_columns(frame)
  variables <- as.list(attr(attr(frame, "terms"), "variables"))[-1L]
  for (name in names(Filter(Negate(is.logical), columns))) {
    check_levels(columns[[name]], name, is.call(variables[[match(name, names(frame))]]))
  }
  check_model_size(frame)
  x <- as_data_error(
    "The model matrix cannot be built", model.matrix(attr(frame, "terms"), frame, contrasts)
  )
  for (name in names(attr(x, "contrasts"))) {
    coding <- attr(x, "contrasts")[[name]]
    # A worker or a later session may lack the user's function, so its matrix is kept.
    if (is.character(coding) && !exists(coding, asNamespace("stats"), inherits = FALSE)) {
      attr(x, "contrasts")[[name]] <- stats::contrasts(
        structure(as_model_factor(frame[[name]]), contrasts = coding)
      )
    }
  }
  with_indicator_names(x, frame)
}

# Where a model has several formulas, each takes the `contrasts` of its own factors.
own_contrasts <- function(contrasts, frame) {
  own <- names(contrasts) %in% names(frame)
  if (!is.list(contrasts)) contrasts else if (any(own)) contrasts[own]
}

check_contrast_names <- function(contrasts, frame) {
  unknown <- if (is.list(contrasts)) setdiff(names(contrasts), names(frame))
  if (length(unknown) > 0L) abort_argument("contrasts", "named for the model's factors", unknown)
}

# Columns from fixest's i() get the names that it gives them, such as `year::3:treated`.
with_indicator_names <- function(x, frame) {
  for (call in as.list(attr(attr(frame, "terms"), "variables"))[-1L]) {
    if (!is.call(call) || !deparse1(call[[1L]]) %in% c("i", "fixest::i")) next
    label <- deparse1(call)
    levels <- colnames(frame[[label]])
    parts <- as.list(match.call(function(factor_var, var, ...) NULL, call))
    if (is.null(levels) || any(grepl("::", levels, fixed = TRUE))) next
    old <- paste0(label, if (length(levels) > 1L) levels)
    other <- if (!is.null(parts$var)) deparse1(parts$var)
    new <- if (!is.null(other) && all(grepl(":", levels, fixed = TRUE))) {
      paste0(sub(":.*", ":", levels), sub("^i\\.", "", other), "::", sub("[^:]*:", "", levels))
    } else {
      paste0(levels, if (!is.null(other)) ":", other)
    }
    # A level may begin with another, so the longest go first.
    for (j in order(-nchar(old))) {
      colnames(x) <- gsub(
        old[j], paste0(deparse1(parts$factor_var), "::", new[j]), colnames(x), fixed = TRUE
      )
    }
  }
  x
}

# The factor that model.matrix() makes of a column.
as_model_factor <- function(values) {
  if (is.logical(values)) factor(values, c(FALSE, TRUE)) else as.factor(values)
}

factor_columns <- function(frame) {
  in_terms <- attr(attr(frame, "terms"), "factors")
  if (length(in_terms) == 0L) {
    return(list())
  }
  Filter(
    function(values) is.factor(values) || is.character(values) || is.logical(values),
    as.list(frame)[which(rowSums(in_terms) > 0L)]
  )
}

# The median size of the values that are not 0.
typical_size <- function(values, copies = NULL) {
  sizes <- abs(as.vector(values))
  if (length(sizes) > 0L && !isTRUE(min(sizes) > 0)) {
    copies <- copies[sizes > 0]
    sizes <- sizes[sizes > 0]
  }
  if (length(sizes) > 0L) mass_median(sizes, copies) else 1
}

# The same from a sample of many values, where only the order of magnitude matters.
rough_size <- function(values, copies) {
  sample <- if (length(values) > 1e4) values[spaced_rows(length(values), copies = copies)]
  if (any(sample != 0)) typical_size(sample) else typical_size(values, copies)
}

# The median if the values lie so far from 0 that digits would be lost, else 0.
needed_centre <- function(values) {
  centre <- stats::median(values)
  if (abs(centre) > 400 * typical_size(values - centre)) centre else 0
}

#' Check a model matrix and choose its basis
#'
#' @param x Model matrix.
#' @param prior Numeric vector of prior weights, or `NULL`.
#' @param control An `owl_control`.
#' @noRd
choose_basis <- function(x, prior, control) {
  gram <- core_crossproduct(x, prior %||% rep(1, nrow(x)), core_settings(control))
  check_finite_predictors(x, which(!is.finite(diag(gram))))
  used <- if (is.null(prior)) nrow(x) else sum(prior > 0)
  basis <- list(
    estimable = rep(TRUE, ncol(x)), centre = numeric(ncol(x)),
    intercept = which(attr(x, "assign") == 0L)
  )
  if (used > 0L && !is_well_conditioned(gram)) {
    if (length(basis$intercept) > 0L) {
      basis$centre <- unname(apply(x[spaced_rows(nrow(x)), , drop = FALSE], 2L, needed_centre))
    }
    # R's own pivoting, so that the same columns are aliased as in lm().
    centred <- in_basis(x, basis)
    decomposition <- qr(centred * sqrt(prior %||% 1))
    basis$estimable <- seq_len(ncol(x)) %in% decomposition$pivot[seq_len(decomposition$rank)]
    if (!all(basis$estimable)) {
      basis$aliasing <- column_aliasing(centred[(prior %||% 1) > 0, , drop = FALSE], basis)
    }
    basis$centre <- basis$centre[basis$estimable]
  }
  check_spare_rows(used, basis, colnames(x))
  basis
}

check_spare_rows <- function(rows, basis, names) {
  if (rows <= sum(basis$estimable)) {
    abort(
      "data", "There must be more rows than coefficients, but the model has ",
      counted(length(names), "coefficient"), " (", enumerate(names), ") and ",
      counted(rows, "usable row"), ".\nUse fewer terms or more data."
    )
  }
}

check_finite_predictors <- function(x, columns, row_names = rownames(x)) {
  for (j in columns) {
    check_finite_column(x[, j], paste("The predictor", ticked(colnames(x)[j])), row_names)
  }
}

basis_rank <- function(basis) sum(basis$estimable, basis$absorbed_rank)

in_basis <- function(x, basis) {
  if (!all(basis$estimable)) x <- x[, basis$estimable[seq_len(ncol(x))], drop = FALSE]
  for (j in which(basis$centre != 0)) x[, j] <- x[, j] - basis$centre[j]
  x
}

# Columns in the basis, and a constant if further predictors hold the intercept.
with_constant <- function(x, basis) if (any(basis$intercept > ncol(x))) cbind(x, 1) else x

used_columns <- function(fit) {
  take_rows(list(in_basis(model.matrix(fit), fit$basis)), fit$used)[[1L]]
}

# What each coefficient takes from the intercept when its column's centre is put back.
centring_shifts <- function(basis, centre = basis$centre) centre * (basis$sign %||% 1)

# The matrix that takes coefficients in the basis to those of the estimable columns.
basis_transform <- function(basis) {
  if (!is.null(basis$parts)) {
    return(block_diagonal(lapply(basis$parts, basis_transform)))
  }
  transform <- diag(length(basis$centre))
  for (j in basis$intercept) transform[j, ] <- transform[j, ] - centring_shifts(basis)
  transform
}

block_diagonal <- function(blocks) {
  owners <- function(size) rep(seq_along(blocks), vapply(blocks, size, 0L))
  inside <- outer(owners(nrow), owners(ncol), "==")
  replace(inside * 0, inside, as.double(unlist(blocks)))
}

# Puts the centres back into the intercepts, or with a `sign` of 1 takes them out.
shift_intercepts <- function(values, basis, sign) {
  if (!is.null(basis$parts)) {
    parts <- Map(shift_intercepts, by_predictor(values, basis), basis$parts, sign)
    return(unlist(parts, use.names = FALSE))
  }
  own <- basis$intercept
  replace(values, own, values[own] + sign * sum(values * centring_shifts(basis)))
}

# Coefficients for all of the model matrix's columns, `NA` where aliased.
from_basis <- function(values, basis, names) {
  values <- shift_intercepts(values, basis, -1)
  stats::setNames(replace(rep(NA_real_, length(names)), basis$estimable, values), names)
}

# The inverse of from_basis(), for a user's `start`.
to_basis <- function(start, basis) {
  size <- length(basis$estimable)
  if (!is.numeric(start) || length(start) != size || !all(is.finite(start[basis$estimable]))) {
    abort_argument("start", paste0(counted(size, "finite number"), ", one per coefficient"), start)
  }
  shift_intercepts(as.double(start[basis$estimable]), basis, 1)
}

# Keeps the given rows of each vector or matrix in a list; `NULL` keeps all.
take_rows <- function(columns, rows) {
  if (is.null(rows)) {
    return(columns)
  }
  lapply(columns, function(values) {
    if (is.null(dim(values))) values[rows] else values[rows, , drop = FALSE]
  })
}

# Flags the coefficients that the rows of `x` do not determine. Attribute
# "spanning" flags a largest set of linearly independent columns.
undetermined_columns <- function(x) {
  if (nrow(x) == 0L) {
    return(structure(rep(TRUE, ncol(x)), spanning = logical(ncol(x))))
  }
  gram <- weighted_gram(x, rep(1, nrow(x)))
  empty <- colSums(x != 0) %in% 0
  if (is_well_conditioned(gram[!empty, !empty, drop = FALSE])) {
    return(structure(empty, spanning = !empty))
  }
  decomposition <- qr(sweep(x, 2L, pmax(apply(abs(x), 2L, max), 1e-300), "/"))
  solved <- seq_len(ncol(x)) <= decomposition$rank
  free <- !solved
  if (any(solved) && any(free)) {
    top <- qr.R(decomposition)[which(solved), , drop = FALSE]
    ties <- backsolve(top[, solved, drop = FALSE], top[, free, drop = FALSE])
    free[solved] <- rowSums(abs(ties)) > 1e-7
  }
  structure(free[order(decomposition$pivot)], spanning = solved[order(decomposition$pivot)])
}

# A column for each aliased coefficient: a change that no fitted value shows.
aliasing_directions <- function(x, estimable) {
  if (!any(estimable) || all(x[, !estimable] == 0)) {
    return(-diag(ncol(x))[, !estimable, drop = FALSE])
  }
  ties <- qr.coef(qr(x[, estimable, drop = FALSE], LAPACK = TRUE), x[, !estimable, drop = FALSE])
  sizes <- sqrt(colSums(x^2))
  ties[abs(ties) * sizes[estimable] <= 1e-9 * rep(sizes[!estimable], each = nrow(ties))] <- 0
  directions <- -diag(ncol(x))[, !estimable, drop = FALSE]
  directions[estimable, ] <- ties
  directions
}

#' How the aliased columns follow from the others
#'
#' @param x The fitted rows of all columns, less the `centre` that `basis` still has for each.
#' @return A list: their aliasing_directions() as `directions`; that `centre`; and the `slack`, the
#'   furthest that a fitted row lies along each direction, since aliasing need not be exact.
#' @noRd
column_aliasing <- function(x, basis) {
  directions <- aliasing_directions(unname(x), basis$estimable)
  list(
    directions = directions, centre = basis$centre, slack = apply(abs(x %*% directions), 2L, max)
  )
}
