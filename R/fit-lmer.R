#' Robust linear mixed models
#'
#' Fits the model of `lme4::lmer()`, with its formulas, and resists both bad rows and bad
#' groups. `eps = 0` gives `lmer()`'s estimates.
#'
#' The model is weighed at each *level*: the rows, and each grouping factor. A row, or a group's
#' effects, is judged by its prediction from all the others. A distrusted row loses its weight. A
#' distrusted group keeps its rows, but its effects become fixed ones. So it still informs the
#' slopes within groups, and no longer inflates a variance or shifts the intercept.
#'
#' @section The radius:
#' `"auto"` follows the rule of [owl_eps] at each level. A number is the share of each level's
#' mass that is lost, as in the contamination neighbourhood. The variances allow for the
#' trimming of clean rows and groups, so under `"auto"` they are a trifle above `lmer()`'s even
#' when nothing is distrusted. `$eps` has an entry for each level.
#'
#' Among eight groups or fewer, even a very odd one often cannot be told from chance. A group of
#' one row is judged both as a row and as a group. A far predictor with a random slope is hard to
#' judge, since that group's own slope may explain it.
#'
#' @section Limits:
#' A factor may have at most 16 effects per group. Nested factors may have any size. Crossed
#' factors are refused if they would need more work than a dense matrix of order 6,700, which is
#' about that many levels in the second largest of them.
#'
#' @param formula A formula with a numeric response, and with terms such as `(1 | g)`, `(x | g)`,
#'   `(x || g)` or `(1 | school / class)`.
#' @param data A data frame, list or environment.
#' @param eps `"auto"`; a number in \[0, 1) for all levels; or a vector or list of those, with
#'   an entry named for each grouping factor and one named `Residual` for the rows.
#' @param weights Numeric vector of prior weights, which are precisions.
#' @param control Settings from [owl_control()].
#' @param REML Logical: whether to use restricted maximum likelihood.
#' @param dispformula A one-sided formula for the log of the residual standard deviation. `~ arm`
#'   gives the model of [nlme::lme()] with `varIdent(form = ~ 1 | arm)`; see [owl_distributional].
#' @inheritParams owl_lm
#' @return A fit of class `owl_lmer`, with the [fields of every fit][owl_fit_methods] and the
#'   [methods for mixed models][owl_lmer_methods]. `$singular` says whether some variance is 0
#'   or some correlation is 1 or -1.
#' @seealso [owl_outliers()], [predict.owl_lmer()], `vignette("mixed", package = "owl")`
#' @examples
#' fit <- owl_lmer(distance ~ age + Sex + (1 | Subject), nlme::Orthodont)
#' summary(fit)
#' owl_outliers(fit)
#' owl_outliers(fit, level = "Subject")
#' plot(fit)
#' @export
owl_lmer <- function(formula, data, eps = "auto", subset, weights, na.action, offset,
                     contrasts = NULL, control = owl_control(),
                     REML = TRUE, ..., dispformula = NULL) { # nolint: object_name_linter.
  check_no_dots(...)
  check_supplied(missing(formula), "formula", "owl_lmer(y ~ x + (1 | g), data)")
  call <- match.call()
  caller <- parent.frame()
  formula <- check_formula(formula, caller)
  if (missing(data)) data <- NULL
  if (is_bare_radius(data)) {
    call <- with_radius_named(call, "data")
    eps <- data
    data <- NULL
  }
  check_not_chunks(data, "a mixed model")
  na_action <- check_na_action(
    if (missing(na.action)) getOption("na.action") else na.action, caller
  )
  formulas <- check_part_formulas(list(disp = dispformula))
  control <- check_control(control)
  layout <- mixed_layout(call, formula, data, na_action, contrasts, control, formulas)
  layout$REML <- check_flag(REML, "REML") # nolint: object_name_linter.
  eps <- check_level_radii(eps, names(layout$groupings))
  problem <- mixed_problem(mixed_spec(layout, layout$x), control)
  fit_problem(
    problem, eps, call, c("owl_lmer", "owl_regression"),
    solve = function(problem, eps, start) solve_mixed(problem, eps),
    fields = function(solution) mixed_fields(solution, problem$spec, layout),
    diagnose = function(fit) warn_irregular_mixed(fit, layout$factors)
  )
}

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
    sigma = solution$sigma, rank = ncol(spec$x), df.residual = nrow(spec$x) - ncol(spec$x),
    singular = any(vapply(groupings, `[[`, NA, "singular")), eps_asked = solution$eps_asked,
    covariance = mixed_covariance(solution, spec), leverages = solution$leverages,
    shape = shapes[[length(shapes)]],
    standardised = sign(solution$residuals) * sqrt(solution$squares[[length(solution$squares)]])
  ))
  offset <- frame_offset(fit$model) %||% 0
  means <- linear_predictors(solution$theta, spec, in_basis(layout$x, spec$basis), offset) +
    random_part(fit, NULL, effect_terms.owl_lmer(fit))
  names(means) <- rownames(layout$x)
  residuals <- as.double(unclass(fit$model[[1L]])) - means
  fit <- with_fields(fit, list(fitted.values = means, residuals = residuals))
  with_row_variances(fit, solution, spec)
}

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

warn_irregular_mixed <- function(fit, factors) {
  if (fit$status == "collapsed") {
    return(warn(
      "collapse", "The residual scale collapsed to 0: the effects fit ",
      if (fit$eps[[row_level]] > 0) "the rows that keep their weight" else "every row",
      " exactly.\n",
      "If the response is constant within groups, fit one row of each with owl_lm()."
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

group_counts <- function(fit, grouping) {
  groups <- among_used_rows(fit, grouping$groups)
  count <- function(rows) tabulate(groups[rows], length(grouping$labels))
  list(rows = count(TRUE), kept = count(fit$weights >= distrusted_below))
}
