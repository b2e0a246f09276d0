# What the two fitters of mixed models share.

#' @param call,formula,eps,contrasts,control The fitter's.
#' @param data The user's, or `NULL`.
#' @param na_action The user's, unchecked.
#' @param caller The environment of the call.
#' @param restricted Logical: whether to use REML.
#' @param family A checked family, or `NULL` for owl_lmer().
#' @param formulas Named list with any `dispformula`, as `disp`.
#' @noRd
fit_mixed <- function(call, formula, data, eps, na_action, contrasts, control, caller,
                      restricted = FALSE, family = NULL, formulas = list()) {
  formula <- check_formula(formula, caller)
  if (is_bare_radius(data)) {
    call <- with_radius_named(call, "data")
    eps <- data
    data <- NULL
  }
  check_not_chunks(data, "a mixed model")
  na_action <- check_na_action(na_action, caller)
  formulas <- check_part_formulas(formulas)
  control <- check_control(control)
  layout <- mixed_layout(call, formula, family, data, na_action, contrasts, control, formulas)
  layout$REML <- restricted # nolint: object_name_linter.
  eps <- check_level_radii(eps, names(layout$groupings))
  spec <- mixed_spec(layout, layout$x)
  fit_problem(
    mixed_problem(spec, control), eps, call,
    c(if (is.null(family)) "owl_lmer" else c("owl_glmer", "owl_lmer", "owl_glm"), "owl_regression"),
    solve = function(problem, eps, start) solve_mixed(problem, eps),
    fields = function(solution) mixed_fields(solution, spec, layout),
    diagnose = function(fit) warn_irregular_mixed(fit, spec, layout$factors)
  )
}

# Whether a fit or a layout has a family other than the normal.
is_generalised <- function(fit) !is.null(fit[["family"]])

plain_fitter <- function(fit) if (is_generalised(fit)) "owl_glm()" else "owl_lm()"

mixed_family <- function(layout) layout[["family"]] %||% stats::gaussian()

# The name of the rows among the levels, as in lme4's VarCorr().
row_level <- "Residual"

# A list with "auto" or a number for each factor in turn, and then for the rows.
check_level_radii <- function(eps, factors) {
  levels <- c(factors, row_level)
  if (length(eps) == 1L && is.null(names(eps))) {
    eps <- stats::setNames(rep(eps, length(levels)), levels)
  }
  given <- names(eps)
  given[!given %in% factors & tolower(given) %in% c("residual", "row", "rows")] <- row_level
  if (length(eps) != length(levels) || !setequal(given, levels)) {
    abort_argument(
      "eps", paste("one value, or one named for each of", toString(quoted(levels))),
      if (length(given) > 0L) names(eps) else eps
    )
  }
  # c() turns the numbers beside "auto" into text.
  values <- if (is.character(eps) && length(unique(eps)) > 1L) {
    lapply(eps, utils::type.convert, as.is = TRUE)
  } else {
    as.list(eps)
  }
  stats::setNames(lapply(values[match(levels, given)], check_eps, rules = "auto"), levels)
}

mixed_fields <- function(solution, spec, layout) {
  shapes <- Map(shape_record, solution$shapes, solution$restored, list(spec))
  levels <- utils::head(Map(list, weights = solution$level_weights, shape = shapes), -1L)
  estimates <- Map(c, grouping_estimates(solution, spec), levels)
  groupings <- Map(with_fields, layout$groupings, estimates)
  fit <- with_fields(replace(layout, c("x", "factors"), NULL), list(
    coefficients = regression_coefficients(solution$theta, spec), groupings = groupings,
    rank = ncol(spec$x), df.residual = nrow(spec$x) - ncol(spec$x),
    singular = any(vapply(groupings, `[[`, NA, "singular")), eps_asked = solution$eps_asked,
    covariance = mixed_covariance(solution, spec), leverages = solution$leverages,
    shape = shapes[[length(shapes)]]
  ))
  fit <- with_fields(fit, mixed_scale(solution, spec))
  response <- mixed_response(fit)
  eta <- linear_predictors(solution$theta, spec, in_basis(layout$x, spec$basis), response$offset) +
    random_part(fit, NULL, effect_terms.owl_lmer(fit))
  fit <- with_fields(fit, fitted_means(stats::setNames(eta, rownames(layout$x)), response$y, fit))
  fit$standardised <- residual_signs(fit) * sqrt(solution$squares[[length(solution$squares)]])
  if (is_generalised(fit)) {
    fit$dispersion <- fit$sigma^2
    fit$working <- list(
      response = solution$working_response, weights = solution$working_weights,
      residuals = solution$residuals, noises = solution$noises,
      covariance = solution$covariance_given_variances
    )
  }
  with_row_variances(fit, solution, spec)
}

# unname() would make R spell out every row's name first.
residual_signs <- function(fit) sign(among_used_rows(fit, c(fit$residuals, use.names = FALSE)))

# Adds what a `dispformula` gives: its part's `coefficients` and their `covariance`, which is from
# the information; and each row's precision, relative to sigma.
with_row_variances <- function(fit, solution, spec) {
  part <- fit$parts$disp
  if (is.null(part)) {
    return(fit)
  }
  map <- spec$dispersion_map
  z <- further_columns(fit)$x1
  log_ratios <- core_product(z, drop(map[, -1L, drop = FALSE] %*% solution$row_coefficients))
  if (solution$status == "collapsed" && diff(range(log_ratios)) > log(100)) {
    abort_collapsed_dispersion(among_used_rows(fit, log_ratios), fit, solution$weights)
  }
  last <- nrow(solution$information) - ncol(map) + seq_len(ncol(map))
  map <- basis_transform(part$basis) %*% map
  fit$parts$disp$covariance <- map %*% fit$covariance$satterthwaite$inverse[last, last] %*% t(map)
  fit$parts$disp$coefficients <- dispersion_coefficients(solution, spec)
  replace(fit, "precisions", list((fit$prior_weights %||% 1) * exp(-2 * log_ratios)))
}

warn_irregular_mixed <- function(fit, spec, factors) {
  vast <- if (!is.null(likelihood_of(fit)$edges)) vast_variances(fit)
  if (length(vast) > 0L) {
    return(warn(
      c("vast_variance", "separation"), "The variance of ", enumerate(ticked(vast)),
      " is vast, since in most groups the outcomes are all alike. Laplace's approximation is then ",
      "poor, for the fixed effects too.\nFor effects on the population, use owl_glm() with ",
      "`cluster =`."
    ))
  }
  if (fit$status == "separated") {
    eta <- among_used_rows(fit, fit$linear.predictors)
    spec$offset <- eta - linear_predictors(fit$theta, spec, offset = NULL)
    return(warn_separation(fit, fit, spec))
  }
  if (fit$status == "collapsed") {
    return(warn(
      "collapse", "The residual scale collapsed to 0: the effects fit ",
      if (fit$eps[[row_level]] > 0) "the rows that keep their weight" else "every row",
      " exactly.\n",
      "If the response is constant within groups, fit one row of each with ", plain_fitter(fit), "."
    ))
  }
  warn_lost_levels(lapply(factors, function(values) {
    level_counts(as_model_factor(among_used_rows(fit, values)), fit)
  }))
  lost <- unlist(Map(function(grouping, name) {
    counts <- group_counts(fit, grouping)
    sprintf("%s of %s", quoted(grouping$labels[counts$kept == 0 & counts$rows > 1]), ticked(name))
  }, fit$groupings, names(fit$groupings)))
  if (length(lost) > 0L) {
    warn(
      c("lost_group", "lost_level"), "All rows lost their weight in group ", enumerate(lost),
      ".\nIts predicted effects say next to nothing about it. See owl_outliers()."
    )
  }
}

# Groups one such standard deviation apart differ in their odds or rates by a factor of 1,000.
vast_effect_sd <- log(1000)

# The names of the factors that have one.
vast_variances <- function(fit) {
  names(Filter(function(grouping) {
    variances <- effect_variance(replace(fit, "groupings", list(list(grouping))), NULL)
    trusted_mean(variances, fit) > vast_effect_sd^2
  }, fit$groupings))
}

group_counts <- function(fit, grouping) {
  groups <- among_used_rows(fit, grouping$groups)
  count <- function(rows) tabulate(groups[rows], length(grouping$labels))
  list(rows = count(TRUE), kept = count(fit$weights >= distrusted_below))
}
