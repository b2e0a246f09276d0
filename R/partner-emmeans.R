# Methods for the emmeans package.

recover_data.owl_regression <- function(object, ...) {
  check_dots(..., .passed = c("data", "params"))
  emmeans::recover_data(
    object$call, stats::delete.response(terms(object)), object$na.action,
    frame = object$model, pwts = given_weights(object), ...
  )
}

emm_basis.owl_regression <- function(object, trms, xlev, grid, vcov. = NULL, ...) {
  # A function given as `vcov.` takes the dots.
  if (!is.function(vcov.)) check_dots(..., .generic = "partner")
  object <- with_re_form(object, NA)
  # With a covariance of the user's, tests keep the fit's own degrees of freedom.
  own <- if (is.null(vcov.) || inherits(object, "owl_lmer")) basis_covariance(object)
  check_prediction_errors(object, "emmeans")
  frame <- new_frame(trms, grid, stats::na.pass, xlev = xlev)
  list(
    X = model.matrix(trms, frame, contrasts.arg = object$contrasts), bhat = unname(coef(object)),
    nbasis = if (all(object$basis$estimable)) matrix(NA) else null_basis(object),
    V = emmeans::.my.vcov(object, vcov. = vcov. %||% finite_covariance(object), ...),
    dffun = function(k, dfargs) dfargs$of(k),
    dfargs = list(
      of = emmeans_df(own %||% list(df = reference_df(object)), basis_transform(object$basis))
    ),
    misc = as.list(if (!likelihood_of(object)$linear) link_labels(family(object)))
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
  aliasing <- fit$basis$aliasing %||% check_in_memory(fit, "emmeans with aliased coefficients")
  directions <- aliasing$directions
  shifts <- centring_shifts(fit$basis, aliasing$centre) %*% directions
  for (j in which(fit$basis$estimable)[fit$basis$intercept]) {
    directions[j, ] <- directions[j, ] - shifts
  }
  qr.Q(qr(directions))
}
