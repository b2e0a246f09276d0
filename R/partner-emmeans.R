# Methods for the emmeans package.

# The quantity that a `component` stands for. The names are those that emmeans has for glmmTMB.
emmeans_quantity <- function(fit, component) {
  quantities <- fit_quantities(check_fit(fit, "object"))
  types <- c(cond = "link", response = "response", zi = "zprob", disp = "disp")
  known <- names(types)[types %in% names(quantities)]
  if (is.null(fit$basis$parts)) known <- c("cond", "response")
  quantities[[types[[check_choice(component, "component", known)]]]]
}

recover_data.owl_regression <- function(object, ..., component = "cond") {
  check_dots(..., .passed = c("data", "params"))
  uses <- emmeans_quantity(object, component)$uses
  terms <- if (length(uses) > 1L) {
    terms(with_all_variables(object))
  } else {
    with_original_environment(object$parts[[uses]]$terms %||% object$terms)
  }
  emmeans::recover_data(
    object$call, stats::delete.response(terms), object$na.action,
    frame = object$model, pwts = given_weights(object), ...
  )
}

emm_basis.owl_regression <- function(object, trms, xlev, grid, vcov. = NULL, ...,
                                     component = "cond") {
  # A function given as `vcov.` takes the dots.
  if (!is.function(vcov.)) check_dots(..., .generic = "partner")
  object <- with_re_form(object, NA)
  # With a covariance of the user's, tests keep the fit's own degrees of freedom.
  own <- if (is.null(vcov.) || inherits(object, "owl_lmer")) basis_covariance(object)
  own <- own %||% list(df = reference_df(object))
  check_prediction_errors(object, "emmeans")
  covariance <- emmeans::.my.vcov(object, vcov. = vcov. %||% finite_covariance(object), ...)
  quantity <- emmeans_quantity(object, component)
  if (startsWith("response", component) || inherits(object, "owl_nls")) {
    return(delta_basis(object, quantity, grid, covariance, own))
  }
  frame <- new_frame(trms, grid, stats::na.pass, xlev = xlev)
  part <- object$parts[[quantity$uses]] %||% object
  x <- model.matrix(trms, frame, contrasts.arg = part$contrasts)
  if (!is.null(object$basis$parts)) {
    own_columns <- by_predictor(seq_along(coef(object)), object$basis, TRUE)[[quantity$uses]]
    x <- x %*% diag(length(coef(object)))[own_columns, , drop = FALSE]
  }
  link <- switch(quantity$uses,
    first = if (!likelihood_of(object)$linear) family(object),
    zi = stats::binomial(),
    disp = stats::gaussian("log")
  )
  list(
    X = x, bhat = unname(coef(object)), V = covariance,
    nbasis = if (all(object$basis$estimable)) matrix(NA) else null_basis(object),
    dffun = function(k, dfargs) dfargs$of(k),
    dfargs = list(of = emmeans_df(own, basis_transform(object$basis))),
    misc = as.list(if (!is.null(link) && link$link != "identity") link_labels(link))
  )
}

# For a quantity that is not linear in the coefficients, emmeans gets the estimates on the grid as
# they are, with their covariance by the delta method. `own` is as from basis_covariance().
delta_basis <- function(fit, quantity, grid, covariance, own) {
  rows <- suppressWarnings(quantity_rows(fit, quantity, grid), classes = "owl_warning_unidentified")
  known <- !is.na(rows$value)
  in_basis <- (rows$gradients() * quantity$link$mu.eta(rows$value))[known, , drop = FALSE]
  gradients <- in_basis %*% solve(basis_transform(fit$basis), tol = 0)
  list(
    X = diag(length(known)), bhat = unname(quantity$link$linkinv(rows$value)),
    nbasis = if (all(known)) matrix(NA) else diag(length(known))[, !known, drop = FALSE],
    V = gradients %*% covariance %*% t(gradients), misc = list(offset.mult = 0),
    dffun = function(k, dfargs) dfargs$of(k), dfargs = list(of = emmeans_df(own, in_basis))
  )
}

link_labels <- function(family) emmeans::.std.link.labels(family, list())

emmeans_df <- function(covariance, transform) {
  covariance$linearised <- NULL
  force(transform)
  function(k) combination_df(k %*% transform, covariance)
}

# An orthonormal basis of the changes in the coefficients that no fitted value shows.
null_basis <- function(fit) {
  if (!is.null(fit$basis$parts)) {
    return(block_diagonal(lapply(fit$basis$parts, function(basis) {
      full <- all(basis$estimable)
      if (full) matrix(0, length(basis$estimable), 0L) else null_basis(list(basis = basis))
    })))
  }
  aliasing <- fit$basis$aliasing %||% check_in_memory(fit, "emmeans with aliased coefficients")
  directions <- aliasing$directions
  shifts <- centring_shifts(fit$basis, aliasing$centre) %*% directions
  for (j in which(fit$basis$estimable)[fit$basis$intercept]) {
    directions[j, ] <- directions[j, ] - shifts
  }
  qr.Q(qr(directions))
}
