# Resamples of a fit, and the fits to them. The core draws them with its own random numbers.

# A distrusted row this many standard deviations from its prediction is an error beyond doubt. It is
# left out of resamples, since those in which such rows are the majority say nothing of this fit.
gross_residual <- 8

#' The units that refits draw, in an order that does not depend on that of the rows
#'
#' @param linear List from a covariance's `linearised()`. For each row it has the `influence`, the
#'   `squares` of the residuals, and all rows' `roots` once for each linear predictor; and the
#'   positions of the `distrusted` rows, with their `distrusted_roots` at full weight. It may add
#'   `further` influence and roots, with the row that each belongs to, and flag `gross` rows.
#' @param units Integer vector of each row's cluster or group, or `NULL` to draw the rows.
#' @return A list: the core's Population; the `rows` that may be drawn, in order, and their `units`.
#' @noRd
new_population <- function(fit, linear, units) {
  n <- length(fit$weights)
  copies <- row_copies(fit)
  variances <- rowSums(linear$distrusted_roots^2)
  tails <- (fit$rule_state$cut %||% 0)^2 - 2 * log(robustness_weights(fit)[linear$distrusted])
  squares <- pmin(tails, linear$squares[linear$distrusted] / (1 + variances))
  gross <- c(
    linear$distrusted[is.na(squares) | squares > gross_residual^2], which(linear$gross %||% FALSE)
  )
  ranks <- unit_ranks(fit, units %||% seq_len(n), !seq_len(n) %in% gross)
  rows <- order(ranks, refit_keys(fit)[, 1L], na.last = NA)
  per_unit <- if (!is.null(units)) copies
  owned <- function(values, owners) {
    own <- which(!is.na(ranks[owners]))
    list(values = values[own, , drop = FALSE], units = ranks[owners][own])
  }
  influence <- owned(
    rbind(times_mass(linear$influence, per_unit), linear$further$influence),
    c(seq_len(n), linear$further$rows)
  )
  roots <- rbind(
    times_mass(linear$roots, if (!is.null(per_unit)) sqrt(per_unit)), linear$further$roots
  )
  distrusted <- owned(linear$distrusted_roots, linear$distrusted)
  list(
    rows = rows, units = ranks[rows],
    copies = as.double(
      if (is.null(units) && !is.null(copies)) copies[rows] else rep(1, max(ranks[rows]))
    ),
    needed = unname(Filter(length, split(ranks[rows], response_categories(fit)[rows] %||% 0L))),
    influence = rowsum(influence$values, influence$units),
    roots = owned(roots, c(rep_len(seq_len(n), nrow(linear$roots)), linear$further$rows)),
    distrusted = take_rows(distrusted, if (!is.null(units)) integer())
  )
}

# A resample must have each category of the response, as the data do.
response_categories <- function(fit) {
  response <- if (is.data.frame(fit[["model"]])) fit$model[[1L]]
  if (is.factor(response)) among_used_rows(fit, response)
}

# Each row's cluster, in the way that has more, or `NULL` if the rows are independent.
independent_units <- function(fit) UseMethod("independent_units")

#' @export
independent_units.owl_fit <- function(fit) {
  ways <- Filter(Negate(is.null), lapply(cluster_columns, fit_clusters, fit = fit))
  if (length(ways) > 0L) most_levels_first(lapply(ways, value_codes))[[1L]]
}

#' @export
independent_units.owl_lmer <- function(fit) if (is_clustered_mixed(fit)) resampling_groups(fit)

resampled_units <- function(fit) independent_units(fit) %||% resampling_groups(fit)

# Columns by which rows can be put in order. The first is exact, and the rest break its ties.
refit_keys <- function(fit) UseMethod("refit_keys")

#' @export
refit_keys.owl_fit <- function(fit) unname(fit$x)

#' @export
refit_keys.owl_regression <- function(fit) {
  y <- fit[["y"]] %||% as.double(unclass(fit$model[[1L]]))
  columns <- list(y, fit$linear.predictors %||% fit$fitted.values, given_weights(fit))
  unname(do.call(cbind, lapply(columns, among_used_rows, fit = fit)))
}

# Each of the `drawn` rows' unit, numbered in order of the units' mean keys; and `NA` for the rest.
unit_ranks <- function(fit, units, drawn) {
  keys <- refit_keys(fit)[drawn, , drop = FALSE]
  units <- close_gaps(units[drawn])
  mass <- fit[["mass"]][drawn] %||% rep(1, length(units))
  if (anyDuplicated(units)) keys <- rowsum(keys * mass, units) / c(rowsum(mass, units))
  # Keys that differ by rounding alone are tied.
  keys <- lapply(seq_len(ncol(keys)), function(j) {
    centred <- keys[, j] - stats::median(keys[, j], na.rm = TRUE)
    round(centred / typical_size(centred[is.finite(centred)]), 7L)
  })
  replace(rep(NA_integer_, length(drawn)), drawn, order(do.call(order, keys))[units])
}

# A refit needs so many starts for each coefficient, and at least four times that. The full search
# takes more only because they cost one fit little.
starts_per_coefficient <- 4L

# Refits stop at a step of this many standard errors.
refit_tolerance <- 0.01

#' How the core fits a resample
#'
#' @param rows Integer vector: those of the fit that may be drawn, in order.
#' @return A list: what core_refits() takes, but for the units; its `settings`; and `parameters()`,
#'   which takes a refit's `theta` to the parameters of the fit's covariance. `NULL` if R chooses
#'   the radius or evaluates the model.
#' @noRd
refit_recipe <- function(fit, rows) UseMethod("refit_recipe")

new_recipe <- function(fit, design, spec, parameters, eps, by_rule, ...) {
  control <- check_control(fit$control)
  own <- intersect(c(row_entries, "offsets", "tie_variances"), names(Filter(Negate(is.null), spec)))
  most_starts <- starts_per_coefficient * max(length(fit$theta), 4L)
  list(
    design = design, spec = spec, row_entries = own, parameters = parameters, eps = eps,
    by_rule = by_rule, most_starts = control$starts %||% most_starts, repeats_rows = FALSE,
    settings = core_settings(control, max(eps), tol = refit_tolerance / sqrt(nobs(fit)), ...)
  )
}

# For a fit whose rule runs in the core.
recipe_by_rule <- function(fit, design, spec, parameters) {
  by_rule <- fit$eps_rule == "auto"
  is_even <- identical(fit$neighbourhood %||% even_ball, even_ball)
  if (fit$eps_rule == "curvature" || (by_rule && !is_even)) {
    return(NULL)
  }
  eps <- if (by_rule) as_problem(fit)$max_eps else fit$eps
  new_recipe(fit, design, spec, parameters, eps, by_rule, solver = distance_of(fit$neighbourhood))
}

#' @export
refit_recipe.owl_fitdistr <- function(fit, rows) {
  recipe_by_rule(fit, "dense", spec_rows(fit_block(fit)$spec, rows), function(theta) {
    sandwich_parameters(fit, theta)
  })
}

#' @export
refit_recipe.owl_regression <- function(fit, rows) {
  spec <- fit_block(fit)$spec
  own <- function(theta) sandwich_parameters(fit, theta)
  if (!is_absorbing(spec, fit$control)) {
    return(recipe_by_rule(fit, "dense", spec_rows(spec, rows), own))
  }
  absorbed <- spec_rows(spec$absorbed, rows)
  absorbed$groups <- take_rows(absorbed$groups, rows)
  absorbed$levels <- vapply(spec$absorbed$groups, max, 0L)
  recipe <- recipe_by_rule(fit, "absorbed", absorbed, function(theta) {
    own(if (absorbed$reported) split_effects(theta, spec)$theta else theta)
  })
  if (!is.null(recipe)) {
    recipe$settings$starts <- -1L
    recipe[c("left_out", "repeats_rows")] <- list(isTRUE(fit$left_out), !absorbed$reported)
  }
  recipe
}

# The parameters of basis_covariance() in a `theta`. A distribution's second is a logarithm.
sandwich_parameters <- function(fit, theta) {
  if (is.null(fit$basis)) c(theta[1L], log(theta[-1L])) else theta[seq_len(fit$rank)]
}

#' Fit the resamples with the given `numbers`
#'
#' @param population From new_population().
#' @param recipe From refit_recipe().
#' @return A list of two matrices with a row for each fit that succeeded: its `parameters`, and the
#'   `predictions` of their change.
#' @noRd
refit_resamples <- function(fit, population, recipe, numbers) {
  settings <- recipe$settings %||% core_settings(check_control(fit$control))
  drawn <- core_resamples(population, numbers, settings)
  counts <- drawn$counts / population$copies
  parameters <- if (is.null(recipe)) {
    apply(counts, 2L, refit_in_r, fit, population, simplify = FALSE)
  } else {
    thetas <- core_refits(c(recipe, population["units"]), counts, settings)
    lapply(thetas, function(theta) if (length(theta) > 0L) recipe$parameters(theta))
  }
  fitted <- vapply(parameters, function(own) length(own) > 0L && all(is.finite(own)), NA)
  list(
    parameters = do.call(rbind, parameters[fitted]),
    predictions = t(drawn$predictions[, fitted, drop = FALSE])
  )
}

asked_radius <- function(fit) if (fit$eps_rule == "fixed") fit$eps else fit$eps_rule

refit_in_r <- function(counts, fit, population) {
  counts <- counts[population$units]
  rows <- rep(population$rows, if (is.null(row_copies(fit))) counts else counts > 0)
  if (!is.null(row_copies(fit))) fit$mass[population$rows] <- counts * fit$mass[population$rows]
  fit$control$progress <- FALSE
  solution <- estimates_or_reason(solve_problem(as_problem(fit, rows), asked_radius(fit)))
  if (is.list(solution) && is_regular(solution)) sandwich_parameters(fit, solution$theta)
}
