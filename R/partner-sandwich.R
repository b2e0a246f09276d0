# Methods for the sandwich package. The thresholds and any scale are profiled out,
# so that sandwich() and vcovCL() give the stacked covariance, uncorrected.

# The estimating functions and inverse Hessian of the named estimates.
profiled_parts <- function(fit) {
  check_has_sandwich(check_fit(fit, "x"))
  blocks <- memory_blocks(fit_block(fit), fit, "derivatives")
  round <- solve_sandwich(blocks, fit, character())
  if (is.null(round$second) || any(round$unknown)) {
    abort(
      "unsupported", "Some coefficient has no standard error, so there is no sandwich.\nUse vcov()."
    )
  }
  jacobian <- estimate_jacobian(fit, fit$theta)
  own <- seq_len(ncol(jacobian))
  inverse <- round$bread$inverse
  scores <- blocks$pass(round_scores, round)[[1L]]
  if (ncol(scores) > length(own)) {
    scores <- scores[, own, drop = FALSE] +
      outer(
        scores[, -own], drop(stable_inverse(inverse[own, own, drop = FALSE]) %*% inverse[own, -own])
      )
  }
  # lm's estimating function is the residual times x, without the variance.
  unit <- if (inherits(fit, "owl_lm")) fit$sigma_raw^2 else 1
  labels <- names(coef(fit))[fit$basis$estimable %||% TRUE]
  list(
    scores = structure(unit * scores %*% solve(jacobian, tol = 0), dimnames = list(NULL, labels)),
    inverse = structure(
      jacobian %*% inverse[own, own] %*% t(jacobian) / unit,
      dimnames = list(labels, labels)
    )
  )
}

#' @exportS3Method sandwich::estfun owl_fit
estfun.owl_fit <- function(x, ...) {
  scores <- profiled_parts(x)$scores
  padded <- matrix(0, length(x$rows), ncol(scores), dimnames = list(row_names(x), colnames(scores)))
  padded[x$used %||% TRUE, ] <- scores
  stats::naresid(x$na.action, padded)
}

#' @exportS3Method sandwich::bread owl_fit
bread.owl_fit <- function(x, ...) profiled_parts(x)$inverse * length(x$rows)

# The default method would rebuild residuals from estfun(), which is not x times one.
#' @exportS3Method sandwich::vcovHC owl_fit
vcovHC.owl_fit <- function(x, type = "HC3", ...) { # nolint: object_name_linter.
  check_lm_arguments("vcovHC", ..., .idle = list(sandwich = TRUE))
  if (count_clusters(x) > 0L) x <- check_in_memory(x, "Ignoring the clusters")
  x$model[["(cluster)"]] <- NULL
  vcov(x, type = type, complete = FALSE)
}

# The default method refits through the call, and loses track of rows that were left out.
#' @exportS3Method sandwich::vcovBS owl_fit
vcovBS.owl_fit <- function(x, cluster = NULL, R = 250, ...) { # nolint: object_name_linter.
  check_lm_arguments("vcovBS", ..., .idle = list(type = "xy", fix = FALSE, start = FALSE))
  boot <- eval.parent(as.call(list(owl_boot, x, R, stratify = FALSE, cluster = cluster)))
  labels <- names(coef(x, complete = FALSE))
  vcov(boot)[labels, labels, drop = FALSE]
}
