# Methods for the emmeans package.

#' @exportS3Method emmeans::recover_data owl_regression
recover_data.owl_regression <- function(object, ...) {
  emmeans::recover_data(
    object$call, stats::delete.response(terms(object)), object$na.action,
    frame = object$model, pwts = given_weights(object), ...
  )
}

#' @exportS3Method emmeans::emm_basis owl_regression
emm_basis.owl_regression <- function(object, trms, xlev, grid, ...) {
  check_not_absorbed(object, "emmeans")
  frame <- model.frame(trms, grid, na.action = stats::na.pass, xlev = xlev)
  list(
    X = model.matrix(trms, frame, contrasts.arg = object$contrasts), bhat = unname(coef(object)),
    nbasis = if (all(object$basis$estimable)) matrix(NA) else null_basis(object),
    V = emmeans_covariance(object, ...), dffun = function(k, dfargs) dfargs$of(k),
    dfargs = list(of = emmeans_df(basis_covariance(object), basis_transform(object$basis))),
    misc = if (inherits(object, c("owl_lm", "owl_lmer"))) {
      list()
    } else {
      emmeans::.std.link.labels(family(object), list())
    }
  )
}

#' @exportS3Method emmeans::recover_data owl_lmer
recover_data.owl_lmer <- recover_data.owl_regression

#' @exportS3Method emmeans::emm_basis owl_lmer
emm_basis.owl_lmer <- emm_basis.owl_regression

emmeans_df <- function(covariance, transform) {
  force(covariance)
  force(transform)
  function(k) combination_df(k %*% transform, covariance)
}

emmeans_covariance <- function(fit, vcov. = finite_covariance(fit), ...) {
  emmeans::.my.vcov(fit, vcov. = vcov., ...)
}

null_basis <- function(fit) {
  x <- take_rows(list(model.matrix(fit)), fit$used)[[1L]]
  qr.Q(qr(aliasing_directions(x, fit$basis$estimable)))
}
