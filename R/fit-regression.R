# What the regression fitters share.

#' Fit a regression on a model matrix, beside any absorbed effects
#'
#' @param family A checked family, or `NULL` for owl_lm().
#' @param class Character vector: the fitter's own class, if it has one.
#' @param data The user's, or `NULL`.
#' @param cluster From capture_cluster().
#' @param na_action From check_na_action().
#' @param formulas Named list of the fitter's `ziformula` and `dispformula`, as `zi` and `disp`.
#' @param curve From read_curve(), for a nonlinear model.
#' @param call,formula,eps,contrasts,control,start,distance,weight_type,absorb The fitter's.
#' @noRd
fit_regression <- function(call, formula, family, class, data, eps, cluster, na_action, contrasts,
                           control, start, distance, weight_type, absorb = NULL,
                           formulas = list(), curve = NULL) {
  if (is_bare_radius(data)) {
    call <- with_radius_named(call, "data")
    eps <- data
    data <- NULL
  }
  formulas <- check_part_formulas(formulas)
  if (length(formulas) > 0L) check_plain_design(names(formulas), data, absorb)
  if (length(formulas) > 0L || inherits(family, "owl_censored")) {
    extended <- with_parts(family %||% stats::gaussian(), formulas)
    family <- extended$family
    formulas <- extended$formulas
  }
  own_family <- family %||% stats::gaussian()
  class <- c(if (regression_likelihood(own_family)$linear) "owl_lm", class)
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
  read <- read_regression(
    call, formula, own_family, data, cluster, na_action, contrasts, control, weight_type, absorb,
    formulas, curve
  )
  fit_problem(
    regression_problem(read$spec, control, neighbourhood), eps, call,
    c(class, if (!is.null(absorb)) "owl_absorbed", "owl_regression"),
    start = regression_start(start, read$spec),
    fields = function(solution) solved_fields(solution, read, family),
    diagnose = function(fit) {
      spec <- read$spec
      if (is.null(spec$weight_type) && is.null(fit$parts)) {
        warn_not_precisions(read$response, fit$fitted.values, spec$family, eps)
      }
      if (!is_regular(fit)) spec <- settle_effects(list(spec = spec), fit, demean = TRUE)$spec
      counts <- lapply(read$factors, level_counts, fit)
      warn_irregular_regression(fit, fit, spec, read$response$y, counts)
    }
  )
}

# `model` is a string such as "a mixed model".
check_not_chunks <- function(data, model) {
  if (inherits(data, "owl_chunks")) abort_argument("data", paste("in memory for", model), data)
}

check_plain_design <- function(parts, data, absorb) {
  if (!is.null(absorb) || inherits(data, "owl_chunks")) {
    abort(
      c("unsupported", "argument"), ticked(part_arguments[[parts[1L]]]), " cannot be used with ",
      if (is.null(absorb)) {
        "chunks.\nFit a sample of the rows in memory."
      } else {
        "`absorb`.\nPut those factors in the formula."
      }
    )
  }
}

# A fit's own fields. `read` is from read_regression(), and `family` is the user's.
solved_fields <- function(solution, read, family) {
  spec <- read$spec
  layout <- read$layout
  response <- read$response
  check_dispersion(solution, spec, layout)
  totals <- memory_totals(solution, spec)
  eta <- if (is.null(layout$curve)) {
    linear_predictors(solution$theta, spec, in_basis(read$x, spec$basis), response$offset)
  } else {
    curve_values(layout, layout$model, solution$theta)
  }
  if (!is.null(layout[["absorbed"]])) {
    own <- absorbed_fields(solution, spec, layout, eta, spec$family$linkfun(response$y))
    layout[c("absorbed", "idle", "eta")] <- list(own$absorbed, own$idle, solution$eta)
    layout$removals <- NULL
    eta <- own$eta
  }
  names(eta) <- row.names(layout$model)
  fit <- c(regression_fields(solution, spec, totals, family), layout)
  if (!is.null(layout$parts)) {
    fit$further <- further_predictors(basis_coefficients(fit), spec$basis, spec_further(response))
  }
  events <- event_counts(spec, solution$weights, read$factors)
  fit$spare_events <- spare_events(events, layout$terms, fit$rank)
  weighed <- c(fit, list(weights = solution$weights, mass = solution[["mass"]]))
  with_fields(fit, regression_likelihood(spec$family)$fitted(eta, response$y, weighed))
}

#' The fields of any regression fit
#'
#' @param totals From scale_totals().
#' @param family The user's, or `NULL` for owl_lm().
#' @noRd
regression_fields <- function(solution, spec, totals, family) {
  scale <- regression_scale(solution, spec, totals)
  fields <- list(
    coefficients = regression_coefficients(consistent_theta(solution, spec, totals), spec),
    rank = sum(spec$basis$estimable), df.residual = totals$n - basis_rank(spec$basis),
    family = family, weight_type = spec$weight_type,
    shape = shape_record(solution$rule_state[["shape"]], solution$restored, spec)
  )
  fields[names(scale)] <- scale
  if (!is.null(spec$family$parts)) {
    fields$pilot <- if (is.null(solution$rule_state)) solution[["pilot"]] else solution$theta
  }
  replace(fields, "dispersion", list(if (!is.null(family)) scale$sigma^2))
}

regression_problem <- function(spec, control, neighbourhood) {
  n <- mass_total(nrow(spec$x), spec[["mass"]])
  p <- basis_rank(spec$basis)
  likelihood <- regression_likelihood(spec$family)
  if (p == 0L && is.null(likelihood$parameter) && is.null(spec$groupings)) {
    abort(
      "data",
      "The model has nothing to estimate.\nAdd a term, or use owl_weights() on its log-likelihoods."
    )
  }
  absorbs <- is_absorbing(spec, control)
  # Past the breakdown point, the outliers could be the half that is kept.
  max_eps <- floor((n - p) / 2) / n
  run <- if (is.null(spec$family$parts)) {
    function(settings, entry) {
      if (absorbs) run_absorbed(spec, settings, entry) else entry(spec, settings)
    }
  } else {
    piloted_run(spec, control, max_eps)
  }
  problem <- new_problem(
    nrow(spec$x), spec,
    estimates = function(solution) {
      totals <- memory_totals(solution, spec)
      scale <- regression_scale(solution, spec, totals)
      scale$dispersion <- scale$sigma^2
      theta <- consistent_theta(solution, spec, totals)
      c(regression_coefficients(theta, spec), unlist(scale[likelihood$parameter]))
    },
    run = function(settings, entry) with_start_signs(run(settings, entry), spec, control),
    control = control, max_eps = max_eps,
    remedy = if (is.null(spec$curve)) {
      "Look for extreme values, try another link, or give `start` and a numeric `eps`."
    } else {
      "Look for extreme values, or give a `start` nearer to the data."
    }
  )
  in_neighbourhood(problem, neighbourhood)
}

#' @export
fit_block.owl_regression <- function(fit) {
  shared <- c(fit[c("basis", "used")], list(family = family(fit), weight_type = fit$weight_type))
  shared[c("names", "pilot", "curve")] <- list(names(fit$coefficients), fit$pilot, bound_curve(fit))
  if (!is.null(fit$absorbed)) shared$groups <- used_groups(fit)
  response <- regression_response(fit$model, shared$family, fit$weight_type, whole_counts = FALSE)
  response["mass"] <- list(if (!is.null(fit$mass)) over_all_rows(fit, fit$mass, 0))
  response <- c(response, further_columns(fit), curve_rows(fit))
  # Each copy of some rows would spell out their names.
  x <- `rownames<-`(model.matrix(fit), NULL)
  spec <- absorbing_spec(regression_spec(x, response, shared), response, fit, shared$groups)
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
    lapply(c(list(with_constant(spec$x, spec$basis)), spec_further(spec)), check_resampled_columns)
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
