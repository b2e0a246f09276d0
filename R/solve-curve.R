# Evaluating a curve and its gradient. input-curve.R says what a curve holds.

curve_home <- function(fit) environment(with_original_environment(fit$terms))

# A named list of the curve's variables in a model frame.
curve_columns <- function(fit, frame) {
  variables <- frame_variables(stats::delete.response(fit$terms))
  own <- match(variables, frame_variables(attr(frame, "terms")))
  stats::setNames(.subset(frame, own), vapply(variables, as.character, ""))
}

# A function of the parameters that gives the environment in which the curve is evaluated.
curve_scope <- function(fit, columns) {
  env <- list2env(c(fit$curve$constants, columns), parent = curve_home(fit))
  sizes <- fit$curve$sizes
  positions <- split(seq_len(sum(sizes)), factor(rep(names(sizes), sizes), names(sizes)))
  function(parameters) {
    for (name in names(positions)) assign(name, unname(parameters[positions[[name]]]), env)
    new.env(parent = env)
  }
}

# A search tries parameters at which the curve may warn or fail, and takes it as undefined there.
evaluate_quietly <- function(expression, env) {
  tryCatch(suppressWarnings(eval(expression, env)), error = function(e) NaN)
}

# The attribute that deriv() and selfStart models give their values. It is `NA` if there is none.
own_gradient <- function(expression, env, names, size) {
  found <- attr(evaluate_quietly(expression, env), "gradient")
  if (!is.numeric(found) || !setequal(colnames(found), names) || !nrow(found) %in% c(1L, size)) {
    return(matrix(NA_real_, size, length(names)))
  }
  if (nrow(found) == size && identical(colnames(found), names)) {
    found
  } else {
    found[rep_len(seq_len(nrow(found)), size), names, drop = FALSE]
  }
}

# A function of the parameters that gives the curve, or its `gradient`, for `size` rows.
curve_function <- function(fit, columns, size) {
  curve <- fit$curve
  scope <- curve_scope(fit, columns)
  # A selfStart model skips its gradient if the parameters are not bare names.
  wrapped <- Map(function(name) call("(", as.name(name)), names(curve$sizes))
  bare <- identical(curve$derivative, curve$expression)
  expression <- if (bare) with_arguments(curve$expression, wrapped) else curve$expression
  values <- function(parameters) {
    found <- as.double(evaluate_quietly(expression, scope(parameters)))
    if (length(found) == size) found else rep(if (length(found) == 1L) found else NaN, size)
  }
  function(parameters, gradient = FALSE) {
    if (!gradient) {
      return(values(parameters))
    }
    found <- if (is.null(curve$derivative)) {
      matrix(NA_real_, size, length(parameters))
    } else {
      own_gradient(curve$derivative, scope(parameters), rownames(curve$starts), size)
    }
    # A symbolic derivative is not defined everywhere that the curve is, as for x^h at 0.
    for (j in which(!is.finite(colSums(found)))) {
      found[, j] <- central_difference(values, parameters, j, curve$units[[j]])
    }
    found
  }
}

# Replaces those arguments of a call that are one of the names of `values`.
with_arguments <- function(call, values) {
  as.call(c(call[[1L]], lapply(as.list(call)[-1L], function(own) {
    if (is.symbol(own)) values[[as.character(own)]] %||% own else own
  })))
}

central_difference <- function(values, parameters, j, unit) {
  size <- abs(parameters[[j]])
  step <- max(1e-5 * min(max(size, 1e-3 * unit), unit), 1e-11 * size)
  ends <- parameters[[j]] + c(-step, step)
  (values(replace(parameters, j, ends[2L])) - values(replace(parameters, j, ends[1L]))) / diff(ends)
}

# Or the `gradient`. `theta` begins with the curve's parameters.
curve_values <- function(fit, frame, theta, gradient = FALSE) {
  names <- rownames(fit$curve$starts)
  evaluate <- curve_function(fit, curve_columns(fit, frame), nrow(frame))
  found <- evaluate(theta[seq_along(names)], gradient)
  if (gradient) `dimnames<-`(found, list(NULL, names)) else found
}
