#' Standard errors that allow for the re-weighting
#'
#' The weights depend on the estimates, so standard errors that treat them as fixed are far too
#' small. The default's are meant to be published as they are. They allow for unequal variances, for
#' any clusters, and for the choice of weights, and [summary()][summary.owl_fit] says how they were
#' found. `vignette("evidence", package = "owl")` shows their coverage on real data.
#'
#' A coefficient has `NA` when it is aliased, separated, or rests on a single row
#' or on a level that lost its weight. So do all after a collapse.
#'
#' @section Types:
#' | `type` | What it is | It is the default for |
#' |---|---|---|
#' | `"refit"` | The sandwich, widened by refits to resamples | `eps = "auto"` |
#' | `"sandwich"` | A sandwich that lets the weights depend on the fit | Other `eps` |
#' | `"model"` | A mixed model's own covariance | Mixed models at `eps = 0` |
#' | `"HC0"` to `"HC3"`, `"design"`, `"floored"` | The same, at a given cut | [owl_chunks()] |
#'
#' **Refits.** A sandwich cannot see that another sample would have distrusted other rows. So
#' `"refit"` draws rows, clusters or groups with replacement, and repeats the whole fit, 20 to 100
#' times as needed. It makes none if no weight is in doubt: on clean data, or if the only distrusted
#' rows lie over eight standard deviations out. The result is the same on every call and in any row
#' order, leaves R's random numbers alone, and is kept until the session ends. It follows `seed`,
#' `threads` and `progress` of [owl_control()].
#'
#' Unless `"refit"` is asked for by name, it also makes none with under eight rows for each
#' coefficient, or if they would take over a few seconds: beyond about 70,000 rows, a quarter of
#' that with absorbed or random effects, and fewer with many coefficients. It needs ten clusters or
#' groups.
#'
#' **Mixed models** take only the first three types. Their clusters are the groups of the factor
#' that holds all others. If the factors are crossed, or that one has under ten groups or under two
#' for each coefficient, the random effects are taken as the model has them, and only the rows may
#' have unequal variances.
#'
#' @section Corrections for small samples:
#' | Correction | It allows for | `"refit"` and `"sandwich"` use it for |
#' |---|---|---|
#' | `"HC0"` | Nothing, but for `G / (G - 1)` with `G` clusters | |
#' | `"HC1"` | That, and the degrees of freedom | Two-way or over 500 clusters; [owl_absorb] |
#' | `"HC2"` | Each row's or cluster's leverage | |
#' | `"HC3"` | The same, as the jackknife does | Most fits |
#' | `"design"` | `G / (G - 1)`, for rows as for clusters | Sampling weights at `eps = 0` |
#' | `"floored"` | `"HC3"`, but no less than the model's own covariance | Few rows or few events |
#'
#' The first four are those of the sandwich package, and `"design"` is that of the survey package.
#' All but `"HC0"` also have a factor for the noise in the weights, which is 1 at `eps = 0`.
#'
#' `"floored"` is for counts and binomial responses, whose sandwich is far too small if few rows
#' have a count above 0 or the rarer outcome. `vignette("method")` says when it applies. A saved fit
#' keeps the defaults of the release that made it.
#'
#' @section Degrees of freedom:
#' Intervals and tests use t or F. The usual degrees of freedom are `n - p`, or one fewer than the
#' clusters (with two ways, the fewer). Under `"refit"` and `"sandwich"`, a coefficient or a test
#' that rests on few rows or clusters gets fewer, and so a wider interval (Bell and McCaffrey 2002;
#' Pustejovsky and Tipton 2018). They are chosen for tests at 5%, so far smaller p-values are rough.
#' A mixed model without clusters has Satterthwaite's.
#'
#' Binomial, Poisson, negative binomial, ordinal and survival models without clusters or sampling
#' weights use the normal. For counts, a chi-squared statistic of several coefficients is then
#' scaled to the same 5% point.
#'
#' @param object Any regression or mixed model, or a fit from [owl_fitdistr()]. Mixtures have
#'   [a page of their own][vcov.owl_mixture]. For other fits, use [owl_boot()].
#' @param type String: the [type of covariance][vcov.owl_regression], or `NULL` for the default.
#' @param cluster A formula such as `~ id` or `~ firm + year`, or a vector with a value for each
#'   row: clusters in place of the fit's own, with the result of giving them to the fitter. A
#'   formula is read from the data that were fitted, which must still exist.
#' @param vcov A covariance to use in place of the fit's own: a matrix, or a function of the fit
#'   that gives one. Tests then have the usual degrees of freedom. As in fixest, it may also be
#'   a type of covariance such as `"HC3"`, or a formula for `cluster`. Mixed models take only a
#'   type.
#' @param complete Logical: whether to keep the rows of aliased coefficients.
#' @param parm Names or positions of the coefficients wanted.
#' @param level Number: the intervals' coverage.
#' @param ... Must be empty.
#' @return `vcov()` gives the covariance matrix, and `confint()` a matrix of limits.
#'   `df.residual()` gives the usual degrees of freedom, for other packages' tests.
#' @examples
#' fit <- owl_lm(weight ~ Time + Diet, ChickWeight, eps = 0.05, cluster = ~Chick)
#' sqrt(diag(vcov(fit)))
#' confint(fit)
#' summary(owl_lm(medv ~ lstat + rm, MASS::Boston))
#' @aliases vcov.owl_fitdistr
#' @importFrom stats confint vcov
#' @export
vcov.owl_regression <- function(object, type = NULL, complete = TRUE, ..., vcov = NULL,
                                cluster = NULL) {
  check_dots(..., .generic = "vcov")
  fit <- with_covariance(object, type, vcov, cluster, parent.frame())
  covariance <- estimate_covariance(fit)$matrix
  kept <- (fit$basis$estimable %||% TRUE) | check_flag(complete, "complete")
  covariance[kept, kept, drop = FALSE]
}

#' @export
vcov.owl_fit <- vcov.owl_regression

#' @rdname vcov.owl_regression
#' @export
confint.owl_fit <- function(object, parm, level = 0.95, type = NULL, ..., vcov = NULL,
                            cluster = NULL) {
  check_dots(..., .generic = "confint")
  fit <- with_covariance(object, type, vcov, cluster, parent.frame())
  chosen_limits(wald_limits(coefficient_table(fit), level), parm)
}

chosen_limits <- function(limits, parm) {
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
  limits <- table[, 1L] + outer(table[, 2L] * critical_value(level, attr(table, "df")), c(-1, 1))
  structure(limits, dimnames = list(rownames(table), limit_names(level)))
}

# Estimates, standard errors, statistics and p-values, with attributes from estimate_covariance().
coefficient_table <- function(fit) {
  covariance <- estimate_covariance(fit)
  errors <- sqrt(diag(covariance$matrix))
  statistics <- coef(fit) / errors
  letter <- if (all(is.finite(covariance$df))) "t" else "z"
  table <- cbind(coef(fit), errors, statistics, 2 * stats::pt(-abs(statistics), covariance$df))
  colnames(table) <- c(
    "Estimate", "Std. Error", paste(letter, "value"), paste0("Pr(>|", letter, "|)")
  )
  structure(table, df = covariance$df, flat = covariance$flat, refits = covariance$refits)
}

check_own_errors <- function(fit) {
  if (!has_own_errors(fit)) {
    abort(
      "unsupported",
      "This fit has no covariance of its own, which is for regressions, mixtures and ",
      "owl_fitdistr() without a kernel, \"l2\" or \"mmd\", or \"tv\" with `absorb`.\n",
      "Use owl_boot(fit), whose result has vcov() and confint()."
    )
  }
}

#' The covariance of the named estimates
#'
#' @return A list: `matrix`, `df`, whether the objective is nearly `flat`, and any `refits`.
#' @noRd
estimate_covariance <- function(fit) {
  check_own_errors(fit)
  covariance <- basis_covariance(fit)
  df <- combination_df(estimate_jacobian(fit, fit$theta), covariance)
  if (length(df) > 1L) {
    df <- replace(rep(covariance$df, length(coef(fit))), fit$basis$estimable %||% TRUE, df)
  }
  list(
    matrix = named_covariance(fit, covariance), df = df, flat = isTRUE(covariance$flat),
    refits = covariance$refits
  )
}

# The matrix for coef(), from that of basis_covariance().
named_covariance <- function(fit, covariance) {
  jacobian <- estimate_jacobian(fit, fit$theta)
  inner <- sandwiched(jacobian, covariance$matrix)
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
  full
}

# Where nothing is known, partners get a standard error of so many times the estimate or the
# largest other error. Much more would swamp those by rounding.
vast_error <- 1e4

# The covariance for a package in which one `NA` would spoil every result.
finite_covariance <- function(fit) {
  fit <- check_fit(fit)
  covariance <- basis_covariance(fit)
  open <- open_directions(covariance)
  sizes <- abs(open) * pmax(abs(basis_coefficients(fit)), sqrt(max(covariance$matrix, 0)))
  open <- vast_error * sweep(open, 2L, sqrt(colSums(sizes^2) / colSums(open^2)), "*")
  jacobian <- estimate_jacobian(fit, fit$theta)
  labels <- names(coef(fit, complete = FALSE))
  structure(
    jacobian %*% (covariance$matrix + tcrossprod(open)) %*% t(jacobian),
    dimnames = list(labels, labels)
  )
}

fit_clusters <- function(fit, column = "(cluster)") among_used_rows(fit, fit$model[[column]])

is_two_way <- function(fit) is.list(fit$model) && !is.null(fit$model[["(cluster2)"]])

# With two ways, the fewer.
count_clusters <- function(fit) {
  count <- function(column) length(unique(fit_clusters(fit, column)))
  fit$n_clusters %||% min(count("(cluster)"), if (is_two_way(fit)) count("(cluster2)"))
}

refers_to_normal <- function(likelihood, fit) {
  likelihood$known_scale && !identical(fit$weight_type, "sampling")
}

#' @rdname vcov.owl_regression
#' @importFrom stats df.residual
#' @export
df.residual.owl_regression <- function(object, ...) {
  check_dots(..., .generic = "vcov")
  object <- check_fit(object, "object")
  if (count_clusters(object) > 0L) reference_df(object) else object$df.residual
}

#' The covariance in the fit's own basis
#'
#' @return A list: that of block_covariances(), the usual `df`, and any `noise` and `refits`.
#' @noRd
basis_covariance <- function(fit) UseMethod("basis_covariance")

#' @export
basis_covariance.owl_fit <- function(fit) {
  if (!is.null(fit$asked_matrix)) {
    own <- replace(
      fit, c("asked_matrix", "covariance_type"), list(NULL, usual_covariance_type(fit))
    )
    return(c(fit$asked_matrix, basis_covariance(own)[c("design", "df")]))
  }
  type <- check_covariance_type(NULL, fit)
  if (type %in% c("sandwich", "refit")) {
    covariance <- stacked_covariance(fit)
    return(if (type == "refit") with_refits(covariance, fit, resampled_units(fit)) else covariance)
  }
  covariances <- fit$covariances %||% block_covariances(
    memory_blocks(fit_block(fit), fit, "derivatives"), fit, own_covariance_types(fit)[type],
    fit$rank %||% length(fit$theta)
  )
  c(covariances[[type]], df = reference_df(fit))
}

# The derivative of the named estimates in the parameters of basis_covariance().
estimate_jacobian <- function(fit, theta) UseMethod("estimate_jacobian")

#' @export
estimate_jacobian.owl_regression <- function(fit, theta) basis_transform(fit$basis)
