#' Standard errors that allow for the re-weighting
#'
#' The weights depend on the estimates, so standard errors that treat them as
#' fixed are far too small. These come from the sandwich of the weighted score,
#' stacked with the equations for the weights' two thresholds; see
#' `vignette("method", package = "owl")`. They treat `eps`, or the cut of `"auto"`, as given.
#' So under strongly skewed errors, an intercept's can be too small by up to a third.
#'
#' Intervals and tests use the t distribution, with `n - p` degrees of freedom or
#' one fewer than the clusters. Binomial, Poisson and negative binomial models without
#' clusters use the normal.
#'
#' A coefficient has `NA` when it is aliased, separated, or rests on a single row
#' or on a level that lost its weight. So do all after a collapse.
#'
#' @param object A fit from [owl_lm()], [owl_glm()] or [owl_fitdistr()]. For
#'   other fits, use [owl_boot()].
#' @param type String: the small-sample correction. `"HC0"` has none. `"HC1"` and
#'   `"HC3"` are as in the sandwich package, times a factor for the noise in the
#'   weights, which is 1 at `eps = 0`. The default is `"HC3"`. With clusters, it is
#'   `"HC1"`, and `G / (G - 1)` always applies.
#' @param complete Logical: whether to keep the rows of aliased coefficients.
#' @param parm Names or positions of the coefficients wanted.
#' @param level Number: the intervals' coverage.
#' @param ... For `confint()`, passed to `vcov()`. `dispersion`, `trace` and `test`
#'   are refused.
#' @return `vcov()` gives the covariance matrix, and `confint()` a matrix of limits.
#'   `df.residual()` gives `n - p`, or one fewer than the clusters, for other packages' tests.
#' @examples
#' fit <- owl_lm(weight ~ Time + Diet, ChickWeight, eps = 0.05, cluster = ~Chick)
#' sqrt(diag(vcov(fit)))
#' confint(fit)
#' @importFrom stats confint vcov
#' @export
vcov.owl_regression <- function(object, type = NULL, complete = TRUE, ...) {
  object <- check_fit(object, "object")
  check_lm_arguments("vcov", ...)
  covariance <- estimate_covariance(object, type = type)$matrix
  kept <- object$basis$estimable | check_flag(complete, "complete")
  covariance[kept, kept, drop = FALSE]
}

#' @rdname vcov.owl_regression
#' @export
vcov.owl_fitdistr <- function(object, type = NULL, ...) {
  check_lm_arguments("vcov", ...)
  estimate_covariance(check_fit(object, "object"), type = type)$matrix
}

#' @export
vcov.owl_fit <- function(object, ...) estimate_covariance(object)

#' @rdname vcov.owl_regression
#' @export
confint.owl_fit <- function(object, parm, level = 0.95, ...) {
  check_lm_arguments("confint", ..., .idle = list(trace = FALSE))
  table <- coefficient_table(check_fit(object, "object"), ...)
  limits <- wald_limits(table, level)
  if (missing(parm)) limits else limits[check_terms(parm, "parm", rownames(limits)), , drop = FALSE]
}

check_terms <- function(terms, name, known) {
  positions <- if (is.numeric(terms)) seq_along(known)[terms] else match(terms, known)
  if (length(positions) == 0L || anyNA(positions)) {
    abort_argument(name, paste("among", enumerate(quoted(known), 10L)), terms)
  }
  positions
}

critical_value <- function(level, df) stats::qt((1 + check_fraction(level, "level")) / 2, df)

limit_names <- function(level) {
  paste(format(50 * c(1 - level, 1 + level), trim = TRUE, digits = 4L), "%")
}

wald_limits <- function(table, level) {
  limits <- table[, 1L] + outer(table[, 2L], c(-1, 1) * critical_value(level, attr(table, "df")))
  structure(limits, dimnames = list(rownames(table), limit_names(level)))
}

# Estimates, standard errors, statistics and p-values, with attributes "df" and "flat".
coefficient_table <- function(fit, type = NULL, ..., .covariance = NULL) {
  covariance <- .covariance %||% estimate_covariance(fit, type = type)
  errors <- sqrt(diag(covariance$matrix))
  statistics <- coef(fit) / errors
  letter <- if (is.finite(covariance$df)) "t" else "z"
  table <- cbind(coef(fit), errors, statistics, 2 * stats::pt(-abs(statistics), covariance$df))
  colnames(table) <- c(
    "Estimate", "Std. Error", paste(letter, "value"), paste0("Pr(>|", letter, "|)")
  )
  structure(table, df = covariance$df, flat = covariance$flat)
}

# A user's covariance matrix, in the form that estimate_covariance() gives.
given_covariance <- function(fit, matrix) {
  own <- names(coef(fit, complete = FALSE))
  square <- is.matrix(matrix) && is.numeric(matrix) && nrow(matrix) == ncol(matrix)
  labels <- if (square) rownames(matrix) %||% if (nrow(matrix) == length(own)) own
  if (!square || !all(own %in% labels)) {
    abort_argument("vcov", "a covariance matrix with a row for each coefficient", matrix)
  }
  positions <- match(names(coef(fit)), labels)
  list(matrix = matrix[positions, positions, drop = FALSE], df = reference_df(fit))
}

has_sandwich <- function(fit) {
  inherits(fit, c("owl_regression", "owl_fitdistr")) && is_exact(fit$neighbourhood)
}

check_has_sandwich <- function(fit) {
  if (!has_sandwich(fit)) {
    abort(
      "unsupported", "This fit has no sandwich covariance, which is for owl_lm(), owl_glm() and ",
      "owl_fitdistr() without a kernel, \"l2\" or \"mmd\".\n",
      "Use owl_boot(fit), whose result has vcov() and confint()."
    )
  }
}

#' The covariance of the named estimates
#'
#' @param solution The fit itself, or another solution of its problem.
#' @return A list: `matrix`, `df`, and whether the objective is nearly `flat`.
#' @noRd
estimate_covariance <- function(fit, solution = fit, type = NULL, ...) {
  check_has_sandwich(fit)
  covariance <- basis_covariance(fit, solution, type, ...)
  jacobian <- estimate_jacobian(fit, solution$theta)
  inner <- jacobian %*% covariance$matrix %*% t(jacobian)
  unknown <- rowSums(
    jacobian[, covariance$unknown, drop = FALSE] != 0
  ) > 0L | all(covariance$unknown)
  # Rounding can leave a negative variance where the information is all but singular.
  unknown[which(diag(inner) < 0)] <- TRUE
  inner[unknown, ] <- inner[, unknown] <- NA
  labels <- names(coef(fit))
  full <- matrix(NA_real_, length(labels), length(labels), dimnames = list(labels, labels))
  estimable <- fit$basis$estimable %||% TRUE
  full[estimable, estimable] <- inner
  list(matrix = full, df = covariance$df, flat = isTRUE(covariance$flat))
}

fit_clusters <- function(fit) among_used_rows(fit, fit$model[["(cluster)"]])

count_clusters <- function(fit) fit$n_clusters %||% length(unique(fit_clusters(fit)))

reference_df <- function(fit) {
  clusters <- count_clusters(fit)
  if (clusters > 0L) {
    return(clusters - 1)
  }
  if (likelihood_of(fit)$known_scale) Inf else fit$df.residual %||% (nobs(fit) - 1)
}

#' @rdname vcov.owl_regression
#' @importFrom stats df.residual
#' @export
df.residual.owl_regression <- function(object, ...) {
  if (count_clusters(object) > 0L) reference_df(object) else object$df.residual
}

covariance_types <- function(clustered) c("HC0", "HC1", if (!clustered) "HC3")

check_covariance_type <- function(type, clustered) {
  allowed <- covariance_types(clustered)
  check_choice(type %||% allowed[length(allowed)], "type", allowed)
}

#' The covariance in the fit's own basis
#'
#' @param block From fit_block(), to share it between solutions.
#' @return A list: that of block_covariances(), and `df`.
#' @noRd
basis_covariance <- function(fit, solution = fit, type = NULL, block = fit_block(fit)) {
  type <- check_covariance_type(type, count_clusters(fit) > 0L)
  covariances <- fit$covariances %||% block_covariances(
    memory_blocks(block, solution, "derivatives"), solution, type, fit$rank %||% length(fit$theta)
  )
  c(covariances[[type]], df = reference_df(fit))
}

# The derivative of the named estimates in the parameters of basis_covariance().
estimate_jacobian <- function(fit, theta) UseMethod("estimate_jacobian")

#' @export
estimate_jacobian.owl_regression <- function(fit, theta) basis_transform(fit$basis)
