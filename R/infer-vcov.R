#' Standard errors that allow for the re-weighting
#'
#' The weights depend on the estimates, so standard errors that treat them as
#' fixed are far too small. These come from the sandwich of the weighted score,
#' stacked with the equations for the weights' two thresholds; see
#' `vignette("method", package = "owl")`. They treat `eps` as given.
#'
#' Intervals and tests use the t distribution, with `n - p` degrees of freedom or
#' one fewer than the clusters. Binomial and Poisson models without clusters use
#' the normal.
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
#' @param ... For `confint()`, passed to `vcov()`. A `dispersion` is refused.
#' @return `vcov()` gives the covariance matrix, and `confint()` a matrix of limits.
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
  check_lm_arguments("vcov", ...)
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
coefficient_table <- function(fit, type = NULL, ...) {
  covariance <- estimate_covariance(fit, type = type)
  errors <- sqrt(diag(covariance$matrix))
  statistics <- coef(fit) / errors
  letter <- if (is.finite(covariance$df)) "t" else "z"
  table <- cbind(coef(fit), errors, statistics, 2 * stats::pt(-abs(statistics), covariance$df))
  colnames(table) <- c(
    "Estimate", "Std. Error", paste(letter, "value"), paste0("Pr(>|", letter, "|)")
  )
  structure(table, df = covariance$df, flat = covariance$flat)
}

has_sandwich <- function(fit) {
  inherits(fit, c("owl_regression", "owl_fitdistr")) && is.null(fit$neighbourhood)
}

check_has_sandwich <- function(fit) {
  if (!has_sandwich(fit)) {
    abort(
      "unsupported", "This fit has no sandwich covariance, which is for owl_lm(), owl_glm() and ",
      "owl_fitdistr() with the default weight step.\n",
      "Use owl_boot(fit), whose result has vcov() and confint()."
    )
  }
}

#' The covariance of the named estimates
#'
#' @param solution The fit itself, or another solution of its problem.
#' @return A list: `matrix`, `df`, and whether the objective is nearly `flat`.
#' @noRd
estimate_covariance <- function(fit, solution = fit, type = NULL) {
  check_has_sandwich(fit)
  covariance <- basis_covariance(fit, solution, type)
  regression <- inherits(fit, "owl_regression")
  jacobian <- if (regression) {
    basis_transform(fit$basis)
  } else {
    distribution_jacobian(solution$theta, fit$spec)
  }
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
  known_scale <- if (is.null(fit$spec)) !has_dispersion(family(fit)) else length(fit$theta) == 1L
  if (known_scale) Inf else fit$df.residual %||% (nobs(fit) - 1)
}

check_covariance_type <- function(type, clustered) {
  allowed <- c("HC0", "HC1", if (!clustered) "HC3")
  check_choice(type %||% allowed[length(allowed)], "type", allowed)
}

#' The covariance in the fit's own basis
#'
#' @return A list: `matrix`, for a regression without the scale; `unknown`, flags
#'   for the entries that stand for `NA`; and `df`.
#' @noRd
basis_covariance <- function(fit, solution = fit, type = NULL) UseMethod("basis_covariance")

#' @export
basis_covariance.owl_fit <- function(fit, solution = fit, type = NULL) {
  cluster <- fit_clusters(fit)
  type <- check_covariance_type(type, !is.null(cluster))
  size <- fit$rank %||% length(fit$theta)
  result <- list(matrix = matrix(0, size, size), unknown = rep(TRUE, size), df = reference_df(fit))
  parts <- sandwich_parts(fit, solution)
  if (!is.null(parts)) {
    second <- sandwich_meat(parts$scores, parts$leverages, type, cluster)
    covariance <- sandwich_covariance(parts$bread, second, type, nobs(fit), length(parts$spanning))
    kept <- which(c(parts$spanning, TRUE)[seq_len(size)])
    result$matrix[kept, kept] <- covariance[seq_along(kept), seq_along(kept)]
    result$flat <- attr(parts$bread$inverse, "flat")
    result$unknown <- c(parts$unknown, FALSE)[seq_len(size)]
  }
  result
}

#' Both passes of the sandwich over rows in memory
#'
#' Rows that alone determine a coefficient show no error in it. They are left
#' out, with the columns that the others do not span.
#'
#' @return `NULL` if nothing can be estimated.
#' @noRd
sandwich_parts <- function(fit, solution) {
  if (solution$status == "collapsed") {
    return(NULL)
  }
  model <- model_derivatives(fit, solution)
  parts <- sandwich_without(model, solution, model$excluded)
  alone <- if (is.null(parts)) solution$weights < 1e-8 else parts$leverages$plain > 1 - 1e-8
  if (any(alone)) sandwich_without(model, solution, model$excluded | alone) else parts
}

sandwich_without <- function(model, solution, excluded) {
  x <- model$x
  unknown <- logical(ncol(x))
  spanning <- !unknown
  if (any(excluded)) {
    unknown <- undetermined_columns(x[!excluded & solution$weights > 1e-8, , drop = FALSE])
    spanning <- attr(unknown, "spanning")
    x <- x[, spanning, drop = FALSE]
  }
  rows <- sandwich_rows(x, solution$weights, model$derivatives, excluded)
  bread <- if (any(spanning)) sandwich_bread(sandwich_sums(rows), solution$step$slack)
  if (!is.null(bread$inverse)) {
    list(
      bread = bread, scores = profiled_scores(rows, bread, isTRUE(model$finite_space)),
      leverages = row_leverages(rows, bread), unknown = c(unknown), spanning = spanning
    )
  }
}

#' Likelihood comparisons are refused
#'
#' Each fit chooses its own weights, so two fits' likelihoods are of different
#' data. `logLik()`, and with it [AIC()], [BIC()] and [drop1()], signals an error of class
#' `owl_error_unsupported`. Compare regressions with [anova()][anova.owl_regression],
#' and numbers of components with a range of `k` in [owl_mixture()].
#'
#' @param object An owl fit.
#' @param ... Not used.
#' @return Nothing: it always signals an error.
#' @examples
#' try(AIC(owl_lm(dist ~ speed, cars)))
#' @importFrom stats logLik
#' @export
logLik.owl_fit <- function(object, ...) {
  abort(
    "unsupported",
    "logLik(), AIC() and BIC() do not apply: each owl fit weights the data its own way.\n",
    "Use anova() for nested regressions, or a range of `k` for mixtures."
  )
}

#' @importFrom stats extractAIC
#' @export
extractAIC.owl_fit <- function(fit, scale, k, ...) logLik(fit)
