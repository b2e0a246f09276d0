# From a regression fitter's arguments to its frame, its columns and the core's spec.

#' Read a regression's data
#'
#' @inheritParams fit_regression
#' @return A list: the fit's `layout`, its `spec`, the `response`, the model matrix `x` and the
#'   `factors`.
#' @noRd
read_regression <- function(call, formula, family, data, cluster, na_action, contrasts, control,
                            weight_type, absorb, formulas, curve) {
  likelihood <- regression_likelihood(family)
  if (length(formulas) > 0L) {
    check_no_groups(formula, data)
    first <- as_data_error("The formula cannot be read", terms(formula, data = data))
    formulas <- part_terms(formulas, first)
    formula <- with_part_variables(formula(first), formulas)
  }
  built <- regression_frame(
    call, formula, data, na_action, settle_cluster(cluster, names(data)), absorb
  )
  weight_type <- regression_weight_type(weight_type, frame_weights(built$frame), likelihood)
  response <- regression_response(built$frame, family, weight_type)
  if (!is.null(formulas$zi)) check_has_zeros(response, built$frame)
  layout <- regression_layout(built, response, call, data, curve$expression)
  frame <- layout$model
  if (length(formulas) > 0L) {
    check_contrast_names(contrasts, frame)
    layout$parts <- Map(read_part, formulas, names(formulas), MoreArgs = list(
      frame = frame, contrasts = contrasts, prior = total_weights(response), control = control
    ))
    frame <- sub_frame(frame, first)
    contrasts <- own_contrasts(contrasts, frame)
    layout$terms <- attr(frame, "terms")
    layout$xlevels <- stats::.getXlevels(layout$terms, frame)
    response <- c(response, further_columns(layout))
  }
  groups <- NULL
  if (!is.null(curve)) {
    layout$curve <- start_curve(curve, layout, response)
    columns <- curve_coefficients(layout, response)
    response <- c(response, curve_rows(layout))
  } else {
    x <- design_matrix(frame, contrasts)
    layout["contrasts"] <- list(attr(x, "contrasts"))
    if (is.null(absorb)) {
      columns <- likelihood$coefficients(x, response, frame, control)
    } else {
      layout <- with_absorbed_factors(layout, absorb, response, family, weight_type)
      groups <- used_groups(layout)
      columns <- absorbed_coefficients(x, response, layout, groups, control)
    }
  }
  if (length(formulas) > 0L) {
    layout$parts <- likelihood$name_parts(layout$parts)
    columns <- with_part_coefficients(
      columns, layout$parts, sum(layout$used %||% nrow(frame)), max(columns$assign, 0L)
    )
  }
  layout[c("basis", "assign")] <- columns[c("basis", "assign")]
  mass <- among_used_rows(layout, response$mass)
  spec <- regression_spec(columns$x, response, c(layout[c("basis", "used")], list(
    family = family, weight_type = weight_type, names = columns$names,
    groups = groups, curve = bound_curve(layout),
    mass_unit = mass_unit(weight_moments(mass), weight_type, basis_rank(layout$basis))
  )))
  list(
    layout = layout, spec = absorbing_spec(spec, response, layout, groups),
    response = response, x = columns$x, factors = fit_factors(layout)
  )
}

# `NULL` for precisions that were not named as such, or if there are no `weights`.
regression_weight_type <- function(weight_type, weights, likelihood) {
  choices <- if (likelihood$precisions) weight_types else weight_types[-1L]
  check_weight_type(weight_type, !is.null(weights), choices) %||%
    if (!likelihood$precisions && !is.null(weights)) implied_weight_type(weights)
}

# build_frame(), with the columns of `absorb` and of any second `cluster`.
regression_frame <- function(call, formula, data, na_action, cluster, absorb) {
  arguments <- row_arguments(call)
  ways <- cluster_ways(cluster)
  arguments$cluster <- ways[[1L]]
  extras <- c(absorb_extras(absorb), list(drop.unused.levels = TRUE))
  second <- read_cluster(ways[2L][[1L]], data)
  extras$cluster2 <- second$values
  if (!is.null(absorb)) {
    # The effects hold a constant, so factors are coded as beside an intercept.
    check_no_groups(formula, data)
    formula <- as_data_error("The formula cannot be read", terms(formula, data = data))
    attr(formula, "intercept") <- 1L
  }
  built <- do.call(build_frame, c(list(arguments, formula, data, na_action), extras), quote = TRUE)
  check_finite_column(built$frame[["(cluster2)"]], "`cluster`", row.names(built$frame))
  for (name in cluster_columns) check_cluster_count(built$frame[[name]])
  groups <- Filter(Negate(is.null), c(absorb$columns, built$cluster$columns, second$columns))
  check_groups(take_rows(groups, built$rows), built$frame, data, built$rows)
  built
}

# The call, with only the arguments that lm() evaluates in the data.
row_arguments <- function(call) {
  as.call(c(quote(list), as.list(call)[names(call) %in% c("subset", "weights", "offset")]))
}

#' The fields that tie a regression to its data, but for those of its columns
#'
#' @param built From build_frame().
#' @param response From regression_response().
#' @param call,data The fitter's.
#' @param also An expression that must also find its variables, or `NULL`.
#' @noRd
regression_layout <- function(built, response, call, data, also = NULL) {
  frame <- built$frame
  terms <- with_light_environment(attr(frame, "terms"), call, data, also)
  attr(frame, "terms") <- terms
  list(
    terms = terms, model = frame, rows = built$rows, na.action = attr(frame, "na.action"),
    data_rows = built$size, used = used_rows(response), prior_weights = response$prior,
    given_weights = if (!is.null(response$mass)) total_weights(response),
    xlevels = stats::.getXlevels(terms, frame)
  )
}
