# What the regression fitters share.

#' Fit a regression on a model matrix, beside any absorbed effects
#'
#' @param family A checked family, or `NULL` for owl_lm().
#' @param class Character vector: the fitter's own class, if it has one.
#' @param data The user's, or `NULL`.
#' @param cluster From capture_cluster().
#' @param na_action From check_na_action().
#' @param call,formula,eps,contrasts,control,start,distance,weight_type,absorb The fitter's.
#' @noRd
fit_regression <- function(call, formula, family, class, data, eps, cluster, na_action, contrasts,
                           control, start, distance, weight_type, absorb = NULL) {
  if (is_bare_radius(data)) {
    call <- with_radius_named(call, "data")
    eps <- data
    data <- NULL
  }
  own_family <- family %||% stats::gaussian()
  likelihood <- regression_likelihood(own_family)
  class <- c(if (likelihood$linear) "owl_lm", class)
  eps <- check_eps(eps)
  control <- check_control(control)
  absorb <- read_absorb(absorb, data, own_family)
  if (!is.null(absorb) && !identical(eps, "curvature") && !identical(eps, 0)) {
    distance <- distance %||% "contamination"
  }
  neighbourhood <- check_neighbourhood(distance, NULL, 0L, control, eps, exact_distances)
  if (inherits(data, "owl_chunks")) {
    return(fit_chunks(
      call, formula, family, class, data, eps, cluster, na_action, contrasts, control, start,
      neighbourhood, weight_type
    ))
  }
  built <- regression_frame(
    call, formula, data, na_action, settle_cluster(cluster, names(data)), absorb
  )
  weight_type <- regression_weight_type(weight_type, frame_weights(built$frame), likelihood)
  response <- regression_response(built$frame, own_family, weight_type)
  x <- design_matrix(built$frame, contrasts)
  layout <- regression_layout(built, response, call, data)
  layout["contrasts"] <- list(attr(x, "contrasts"))
  if (is.null(absorb)) {
    columns <- likelihood$coefficients(x, response, built$frame, control)
  } else {
    class <- c(class, "owl_absorbed")
    layout <- with_absorbed_factors(layout, absorb, response, own_family, weight_type)
    columns <- absorbed_coefficients(x, response, layout, control)
  }
  x <- columns$x
  layout[c("basis", "assign")] <- columns[c("basis", "assign")]
  mass <- among_used_rows(layout, response$mass)
  spec <- regression_spec(x, response, c(layout[c("basis", "used")], list(
    family = own_family, weight_type = weight_type, names = columns$names,
    groups = if (!is.null(absorb)) used_groups(layout),
    mass_unit = mass_unit(weight_moments(mass), weight_type, basis_rank(layout$basis))
  )))
  spec <- absorbing_spec(spec, x, response, layout)
  factors <- fit_factors(layout)
  fit_problem(
    regression_problem(spec, control, neighbourhood), eps, call, c(class, "owl_regression"),
    start = regression_start(start, spec),
    fields = function(solution) {
      eta <- linear_predictors(solution$theta, spec, in_basis(x, spec$basis), response$offset)
      if (!is.null(absorb)) {
        own <- absorbed_fields(solution, spec, layout, eta, spec$family$linkfun(response$y))
        layout[c("absorbed", "idle", "eta")] <- list(own$absorbed, own$idle, solution$eta)
        layout$removals <- NULL
        eta <- own$eta
      }
      names(eta) <- row.names(built$frame)
      fit <- c(regression_fields(solution, spec, memory_totals(solution, spec), family), layout)
      events <- event_counts(spec, solution$weights, factors)
      fit$spare_events <- spare_events(events, layout$terms, fit$rank)
      c(fit, likelihood$fitted(eta, response$y, fit))
    },
    diagnose = function(fit) {
      if (is.null(weight_type)) warn_not_precisions(response, fit$fitted.values, spec$family, eps)
      if (!is_regular(fit)) spec <- settle_effects(list(spec = spec), fit, demean = TRUE)$spec
      warn_irregular_regression(fit, fit, spec, response$y, lapply(factors, level_counts, fit))
    }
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
#' @noRd
regression_layout <- function(built, response, call, data) {
  frame <- built$frame
  terms <- with_light_environment(attr(frame, "terms"), call, data)
  attr(frame, "terms") <- terms
  list(
    terms = terms, model = frame, rows = built$rows, na.action = attr(frame, "na.action"),
    data_rows = built$size, used = used_rows(response), prior_weights = response$prior,
    given_weights = if (!is.null(response$mass)) total_weights(response),
    xlevels = stats::.getXlevels(terms, frame)
  )
}

#' The fields of any regression fit
#'
#' @param totals From scale_totals().
#' @param family The user's, or `NULL` for owl_lm().
#' @noRd
regression_fields <- function(solution, spec, totals, family) {
  scale <- regression_scale(solution, spec, totals)
  fields <- list(
    coefficients = regression_coefficients(solution$theta, spec), rank = sum(spec$basis$estimable),
    df.residual = totals$n - basis_rank(spec$basis), family = family,
    weight_type = spec$weight_type,
    shape = shape_record(solution$rule_state[["shape"]], solution$restored, spec)
  )
  fields[names(scale)] <- scale
  replace(fields, "dispersion", list(if (!is.null(family)) scale$sigma^2))
}

regression_problem <- function(spec, control, neighbourhood) {
  n <- mass_total(nrow(spec$x), spec[["mass"]])
  p <- basis_rank(spec$basis)
  likelihood <- regression_likelihood(spec$family)
  if (p == 0L && is.null(likelihood$parameter)) {
    abort(
      "data",
      "The model has nothing to estimate.\nAdd a term, or use owl_weights() on its log-likelihoods."
    )
  }
  absorbs <- is_absorbing(spec, control)
  problem <- new_problem(
    nrow(spec$x), spec,
    estimates = function(solution) {
      scale <- regression_scale(solution, spec, memory_totals(solution, spec))
      scale$dispersion <- scale$sigma^2
      c(regression_coefficients(solution$theta, spec), unlist(scale[likelihood$parameter]))
    },
    run = function(settings, entry) {
      if (absorbs) run_absorbed(spec, settings, entry) else entry(spec, settings)
    },
    control = control,
    # Past the breakdown point, the outliers could be the half that is kept.
    max_eps = floor((n - p) / 2) / n,
    remedy = "Look for extreme values, try another link, or give `start` and a numeric `eps`."
  )
  in_neighbourhood(problem, neighbourhood)
}

#' @export
fit_block.owl_regression <- function(fit) {
  shared <- c(fit[c("basis", "used")], list(family = family(fit), weight_type = fit$weight_type))
  shared$names <- names(fit$coefficients)
  if (!is.null(fit$absorbed)) shared$groups <- used_groups(fit)
  response <- regression_response(fit$model, shared$family, fit$weight_type, whole_counts = FALSE)
  response["mass"] <- list(if (!is.null(fit$mass)) over_all_rows(fit, fit$mass, 0))
  # Each copy of some rows would spell out their names.
  x <- `rownames<-`(model.matrix(fit), NULL)
  spec <- absorbing_spec(regression_spec(x, response, shared), x, response, fit)
  clusters <- Filter(Negate(is.null), lapply(cluster_columns, fit_clusters, fit = fit))
  clusters <- lapply(clusters, value_codes)
  list(
    spec = spec, x = spec$x, factors = fit_factors(fit), cluster = clusters[1L][[1L]],
    cluster2 = clusters[2L][[1L]],
    spent = if (has_hidden_effects(spec)) counted_effects(spec, clusters)
  )
}

#' @export
as_problem.owl_regression <- function(fit, rows = NULL) {
  spec <- spec_rows(fit_block(fit)$spec, rows)
  if (!is.null(rows)) {
    check_resampled_columns(with_constant(spec$x, spec$basis))
    if (!is.null(spec$absorbed)) spec$absorbed <- absorbed_rows(spec$absorbed, rows)
  }
  regression_problem(spec, check_control(fit$control), fit$neighbourhood)
}

# A resample may lack a rare level, and then cannot estimate every coefficient.
check_resampled_columns <- function(x) {
  if (!is_well_conditioned(weighted_gram(x, rep(1, nrow(x)))) && any(undetermined_columns(x))) {
    abort("data", "some coefficient could not be estimated")
  }
}
