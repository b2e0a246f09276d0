# The covariance that a method's `type`, `vcov` and `cluster` ask for.

#' The fit, with that covariance as its default
#'
#' The result serves one call, and is never returned to the user.
#'
#' @param type,vcov,cluster The method's arguments; see vcov.owl_regression().
#' @param caller The environment of the method's caller.
#' @noRd
with_covariance <- function(fit, type = NULL, vcov = NULL, cluster = NULL, caller = NULL) {
  fit <- check_fit(fit, "object")
  cluster <- as_data_error("`cluster` cannot be read", cluster, "\nGive a formula such as `~ id`.")
  if (is.null(type) && is.null(vcov) && is.null(cluster)) {
    return(fit)
  }
  check_own_errors(fit)
  if (inherits(fit, "owl_lmer") && !(is.null(cluster) && (is.null(vcov) || is_string(vcov)))) {
    abort(
      c("unsupported", "argument"), "A mixed model is clustered by its own groups, and takes no ",
      "`cluster` and no matrix as `vcov`.\nChoose a `type`, or use owl_boot()."
    )
  }
  if (inherits(vcov, "formula") && is.null(cluster)) {
    return(with_covariance(fit, type, NULL, vcov, caller))
  }
  if (!is.null(cluster)) fit <- with_clusters(fit, cluster, caller)
  if (is_string(vcov) && is.null(type)) {
    fit$covariance_type <- check_covariance_type(vcov, fit, "vcov")
  } else if (is.null(vcov)) {
    if (!is.null(type)) fit$covariance_type <- check_covariance_type(type, fit)
  } else if (is.null(type) && is.null(cluster)) {
    fit$asked_matrix <- given_covariance(fit, if (is.function(vcov)) vcov(fit) else vcov)
  } else {
    abort_argument("vcov", "left out when `type` or `cluster` is given", vcov)
  }
  fit
}

with_clusters <- function(fit, cluster, caller) {
  if (!is.data.frame(fit[["model"]])) {
    abort(
      c("unsupported", "argument"), "`cluster` needs the rows of a regression in memory.\n",
      "Give it to the fitter, or to owl_boot()."
    )
  }
  # A saved fit's type was chosen for the clusters that it had.
  fit$covariance_type <- NULL
  ways <- lapply(cluster_ways(cluster), fitted_row_clusters, fit = fit, caller = caller)
  for (way in seq_along(cluster_columns)) fit$model[[cluster_columns[way]]] <- ways[way][[1L]]
  fit
}

# A user's matrix in the fit's basis, as block_covariances() gives one.
given_covariance <- function(fit, matrix) {
  if (inherits(matrix, "Matrix")) matrix <- as.matrix(matrix)
  all <- names(coef(fit))
  own <- all[fit$basis$estimable %||% TRUE]
  square <- is.matrix(matrix) && is.numeric(matrix) && nrow(matrix) == ncol(matrix)
  labels <- if (square) {
    rownames(matrix) %||% Find(function(names) length(names) == nrow(matrix), list(own, all))
  }
  symmetric <- square && isTRUE(all.equal(c(matrix), c(t(matrix)), tolerance = 1e-6))
  if (!symmetric || !all(own %in% labels) || any(diag(matrix) < 0, na.rm = TRUE)) {
    abort_argument(
      "vcov", "a covariance matrix with a row for each coefficient", matrix,
      "It may also be a function of the fit that gives one, a `type`, or a formula of clusters."
    )
  }
  matrix <- matrix[match(own, labels), match(own, labels), drop = FALSE]
  inverse <- solve(estimate_jacobian(fit, fit$theta), tol = 0)
  list(
    matrix = inverse %*% replace(matrix, !is.finite(matrix), 0) %*% t(inverse),
    unknown = !is.finite(unname(diag(matrix)))
  )
}
