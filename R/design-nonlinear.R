# The design whose first predictor is a curve; see input-curve.R. design.R has the contract of each
# method.

# ---- For the core

# As column_coefficients(). Each parameter is a term.
curve_coefficients <- function(layout, response) {
  start <- layout$curve$starts[, 1L]
  size <- length(start)
  basis <- list(estimable = rep(TRUE, size), centre = numeric(size), intercept = integer())
  check_spare_rows(sum(layout$used %||% length(response$y)), basis, names(start))
  list(
    x = curve_values(layout, layout$model, start, TRUE), basis = basis, names = names(start),
    assign = rep(seq_along(layout$curve$sizes), layout$curve$sizes)
  )
}

# What a spec needs for each row: its position in the frame, and for the shape its variables.
curve_rows <- function(fit) {
  if (!is.null(fit[["curve"]])) {
    columns <- predictor_columns(fit$model)
    columns <- Filter(function(own) is.null(dim(own)), columns)
    columns <- lapply(columns, function(own) unclass(if (is.character(own)) factor(own) else own))
    n <- nrow(fit$model)
    list(
      positions = as.double(seq_len(n)),
      variables = matrix(as.double(unlist(columns)), n, dimnames = list(NULL, names(columns)))
    )
  }
}

# What it needs besides. Once there are estimates, they are the first guess.
bound_curve <- function(fit) {
  if (!is.null(fit[["curve"]])) {
    columns <- curve_columns(fit, fit$model)
    starts <- fit$curve$starts
    list(
      on_rows = function(positions) {
        whole <- length(positions) == nrow(fit$model) && !is.unsorted(positions, strictly = TRUE)
        curve_function(fit, take_rows(columns, if (!whole) positions), length(positions))
      },
      starts = unname(cbind(fit$coefficients[seq_len(nrow(starts))], starts))
    )
  }
}

with_curve <- function(spec, rows, shared) {
  if (is.null(shared[["curve"]])) {
    return(spec)
  }
  with_fields(spec, list(
    x = replace(spec$x, !is.finite(spec$x), 0), positions = rows$positions,
    curve = shared$curve$on_rows, starts = shared$curve$starts, given_x = rows$variables,
    given_names = colnames(rows$variables)
  ))
}

# The parameters that bring a spec's curve nearest to the `target` values, from its starts.
matching_parameters <- function(spec, target, control) {
  exact <- with_fields(spec, list(model = "gaussian regression", y = target, guess = target))
  core_solve(exact, core_settings(control))$theta[seq_len(nrow(spec$starts))]
}

# Many curves are the same if some parameters swap or change sign. A search may end at any of those,
# so the solution gets the one that the first start leads to.
with_start_signs <- function(solution, spec, control) {
  own <- seq_len(NROW(spec[["starts"]]))
  start <- spec[["starts"]][own]
  if (length(own) == 0L || !is_regular(solution) || all(solution$theta[own] * start >= 0)) {
    return(solution)
  }
  trusted <- which(solution$weights >= distrusted_below)
  spec <- spec_rows(spec, trusted[spaced_rows(length(trusted))])
  spec$starts <- spec$starts[, 1L, drop = FALSE]
  curve <- spec$curve(spec$positions)
  target <- curve(solution$theta[own])
  found <- matching_parameters(spec, target, control)
  same <- isTRUE(max(abs(curve(found) - target)) < 1e-8 * diff(range(target)))
  if (same && any(found * solution$theta[own] < 0)) solution$theta[own] <- found
  solution
}

# ---- Methods

#' @export
new_predictors.owl_nls <- function(fit, newdata, na_action) {
  at_estimates <- function(frame, ...) curve_values(fit, frame, fit$coefficients, ...)
  rows <- new_rows(fit, newdata, na_action, function(terms, frame, ...) at_estimates(frame, TRUE))
  c(rows, list(eta = stats::setNames(at_estimates(rows$frame), row.names(rows$frame))))
}

#' @export
model.matrix.owl_nls <- function(object, ..., data = NULL) {
  check_dots(..., .generic = "model.frame")
  object <- check_fit(object, "object")
  frame <- frame_again(object, data, NULL, needs_response = FALSE)
  `rownames<-`(curve_values(object, frame, object$coefficients, TRUE), row.names(frame))
}

#' @export
formula.owl_nls <- function(x, ...) {
  check_dots(...)
  stats::as.formula(call("~", x$terms[[2L]], x$curve$expression), curve_home(x))
}

# update() would read the curve as a linear formula.
#' @export
update.owl_nls <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  check_dots(..., .passed = names(formals(owl_nls)))
  call <- stats::getCall(object)
  if (!missing(formula.)) {
    old <- formula(object)
    dotted <- function(side, own) do.call(substitute, list(side, list(. = own)))
    sides <- c(if (length(formula.) == 2L) quote(.), as.list(formula.)[-1L])
    call$formula <- stats::as.formula(
      as.call(c(quote(`~`), Map(dotted, sides, as.list(old)[-1L]))), environment(old)
    )
  }
  changes <- match.call(expand.dots = FALSE)$...
  for (name in names(changes)) call[[name]] <- changes[[name]]
  if (evaluate) eval(call, parent.frame()) else call
}

#' @export
residuals.owl_nls <- function(object, type = "response", ...) residuals.owl_lm(object, type, ...)

#' @export
fit_title.owl_nls <- function(fit) "Optimistically weighted nonlinear regression"

#' @export
model_terms.owl_nls <- function(fit) {
  labels <- names(fit$curve$sizes)
  variables <- matrix(diag(length(labels)) > 0, length(labels), dimnames = list(labels, labels))
  with_part_terms(list(labels = labels, variables = variables), fit)
}

#' @export
refit_recipe.owl_nls <- function(fit, rows) NULL

# The larger curve is fitted to the smaller one, which it must match. The constraints are those that
# the two gradients then imply.
#' @export
nested_hypothesis.owl_nls <- function(larger, smaller) {
  spec <- fit_block(larger)$spec
  target <- among_used_rows(smaller, smaller$fitted.values)
  own <- seq_len(nrow(spec$starts))
  matched <- larger
  matched$coefficients[own] <- matching_parameters(spec, target, check_control(larger$control))
  gaps <- curve_values(matched, matched$model, matched$coefficients) - smaller$fitted.values
  if (!isTRUE(max(abs(among_used_rows(larger, gaps))) < 1e-4 * larger$sigma)) {
    abort_not_nested(smaller, larger)
  }
  columns <- lapply(list(smaller, matched), nested_columns, larger)
  list(
    constraints = nesting_constraints(smaller, larger, columns, tolerance = 1e-7),
    point = replace(numeric(larger$rank), own, matched$coefficients[own])
  )
}
