#' Standard errors that allow for the re-weighting
#'
#' The weights depend on the estimates, so standard errors that treat them as
#' fixed are far too small. These come from the sandwich of the weighted score,
#' stacked with the equations for the weights' two thresholds; see
#' `vignette("method", package = "owl")`. They treat `eps`, or the cut of `"auto"`, as given.
#' So under strongly skewed errors, an intercept's can be too small.
#'
#' Intervals and tests use the t distribution, with `n - p` degrees of freedom or
#' one fewer than the clusters (with two ways, the fewer).
#' Binomial, Poisson and negative binomial models without
#' clusters or sampling weights use the normal.
#'
#' A coefficient has `NA` when it is aliased, separated, or rests on a single row
#' or on a level that lost its weight. So do all after a collapse.
#'
#' @section Corrections for small samples:
#' | `type` | Correction | It is the default for |
#' |---|---|---|
#' | `"HC0"` | None, but for `G / (G - 1)` with `G` clusters | |
#' | `"HC1"` | That, and the degrees of freedom | Two-way or over 500 clusters; [owl_absorb] |
#' | `"HC2"` | For each row's or cluster's leverage | |
#' | `"HC3"` | The jackknife, which leaves out a row or a cluster at a time | Most fits |
#' | `"design"` | `G / (G - 1)`, for rows as for clusters | Sampling weights at `eps = 0` |
#' | `"floored"` | `"HC3"`, but no less than the model's own covariance | Few rows or few events |
#'
#' The first four are those of the sandwich package, and `"design"` is that of the survey package.
#' All but `"HC0"` also have a factor for the
#' noise in the weights, which is 1 at `eps = 0`. The jackknife takes one Newton step in place of
#' each refit.
#'
#' `"floored"` is for counts and binomial responses, whose sandwich is far too small if it rests on
#' few rows. It is their default when there are under 30 more *events* than coefficients. Those are
#' the trusted rows with a count above 0, or with the rarer binomial outcome. A factor's level that
#' has a slope of its own is counted apart. With two-way or over 500 clusters, `"HC1"` is floored.
#' A saved fit keeps the defaults of the release that made it.
#'
#' @param object A fit from [owl_lm()], [owl_glm()] or [owl_fitdistr()]. For
#'   other fits, use [owl_boot()].
#' @param type String: the correction for small samples, or `NULL` for the default.
#' @param cluster A formula such as `~ id` or `~ firm + year`, or a vector with a value for each
#'   row: clusters in place of the fit's own, with the result of giving them to the fitter. A
#'   formula is read from the data that were fitted, which must still exist.
#' @param vcov A covariance to use in place of the fit's own: a matrix, or a function of the fit
#'   that gives one. Tests then keep the fit's degrees of freedom. As in fixest, it may also be
#'   a string for `type`, or a formula for `cluster`. Mixed models take none of the three.
#' @param complete Logical: whether to keep the rows of aliased coefficients.
#' @param parm Names or positions of the coefficients wanted.
#' @param level Number: the intervals' coverage.
#' @param ... Must be empty.
#' @return `vcov()` gives the covariance matrix, and `confint()` a matrix of limits.
#'   `df.residual()` gives `n - p`, or one fewer than the clusters, for other packages' tests.
#' @examples
#' fit <- owl_lm(weight ~ Time + Diet, ChickWeight, eps = 0.05, cluster = ~Chick)
#' sqrt(diag(vcov(fit)))
#' confint(fit)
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
  limits <- wald_limits(coefficient_table(fit), level)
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

# Estimates, standard errors, statistics and p-values, with attributes "df" and "flat".
coefficient_table <- function(fit) {
  covariance <- estimate_covariance(fit)
  errors <- sqrt(diag(covariance$matrix))
  statistics <- coef(fit) / errors
  letter <- if (all(is.finite(covariance$df))) "t" else "z"
  table <- cbind(coef(fit), errors, statistics, 2 * stats::pt(-abs(statistics), covariance$df))
  colnames(table) <- c(
    "Estimate", "Std. Error", paste(letter, "value"), paste0("Pr(>|", letter, "|)")
  )
  structure(table, df = covariance$df, flat = covariance$flat)
}

check_own_errors <- function(fit) {
  if (!has_own_errors(fit)) {
    abort(
      "unsupported", "This fit has no sandwich covariance, which is for owl_lm(), owl_glm() and ",
      "owl_fitdistr() without a kernel, \"l2\" or \"mmd\", or \"tv\" with `absorb`.\n",
      "Use owl_boot(fit), whose result has vcov() and confint()."
    )
  }
}

#' The covariance of the named estimates
#'
#' @param solution The fit itself, or another solution of its problem.
#' @return A list: `matrix`, `df`, and whether the objective is nearly `flat`.
#' @noRd
estimate_covariance <- function(fit, solution = fit, ...) {
  check_own_errors(fit)
  covariance <- basis_covariance(fit, solution, ...)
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
  df <- combination_df(jacobian, covariance)
  if (length(df) > 1L) df <- replace(rep(covariance$df, length(labels)), estimable, df)
  list(matrix = full, df = df, flat = isTRUE(covariance$flat))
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

# The degrees of freedom of summary(): one number, or one for each coefficient.
coefficient_df <- function(fit) {
  fit <- check_fit(fit)
  if (is.null(fit[["covariance"]]$satterthwaite)) reference_df(fit) else estimate_covariance(fit)$df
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

# The jackknife costs a decomposition for each cluster, and with more it changes little.
most_jackknifed <- 500L

# With so many rows, or events, beyond the number of coefficients, normal intervals from HC3 cover
# about 94%, as the studies of grouped rows and of rare events show.
fewest_unfloored <- 30L

# The types that a fit can have, each named, and the correction of the meat that it takes.
covariance_types <- function(clusters, likelihood, fit) {
  types <- setdiff(names(leverage_powers), if (is_two_way(fit)) c("HC2", "HC3"))
  floored <- if (is_two_way(fit) || clusters > most_jackknifed) "HC1" else "HC3"
  has_floor <- !is.null(likelihood$edges) || (clusters == 0L && refers_to_normal(likelihood, fit))
  c(stats::setNames(nm = types), floored = if (has_floor) floored)
}

# Those that a fit to chunks keeps. `shared` is its spec.
stored_types <- function(clusters, shared) {
  types <- covariance_types(clusters, regression_likelihood(shared$family), shared)
  types[clusters <= most_jackknifed | leverage_powers[types] == 0]
}

#' Counts of events, which add up over blocks
#'
#' An event is a trusted row whose response is not at an edge of its range.
#'
#' @param weights Numeric vector with those of the rows of `spec`.
#' @param factors List of factors, whose levels are counted apart.
#' @return A list: for each edge, `all` events, and those in each of the `levels`.
#' @noRd
event_counts <- function(spec, weights, factors) {
  lapply(regression_likelihood(spec$family)$edges, function(edge) {
    events <- spec$y != edge & weights >= distrusted_below
    copies <- row_copies(spec)
    by_level <- function(values) tabulate_rows(values[events], nlevels(values), copies[events])
    list(all = count_rows(events, copies), levels = lapply(factors, by_level))
  })
}

# The events beyond the coefficients that rest on them: in all, or in a level that has a slope of
# its own, and so two coefficients. `counts` is from event_counts().
spare_events <- function(counts, terms, rank) {
  holds <- attr(terms, "factors") > 0L
  classes <- attr(terms, "dataClasses")[seq_len(NROW(holds))]
  numeric <- !classes %in% c("factor", "ordered", "character", "logical")
  sloped <- if (length(holds) > 0L) names(classes)[holds %*% crossprod(holds, numeric) > 0]
  spare <- lapply(counts, function(own) {
    c(own$all - rank, unlist(own$levels[names(own$levels) %in% sloped]) - 2)
  })
  min(unlist(spare), Inf)
}

default_covariance_type <- function(fit) {
  if (identical(fit$weight_type, "sampling") && fit$eps_rule == "fixed" && fit$eps == 0) {
    "design"
  } else if (min(fit$spare_events, Inf) < fewest_unfloored) {
    "floored"
  } else if (is_two_way(fit) || count_clusters(fit) > most_jackknifed) {
    "HC1"
  } else {
    usual_correction(fit)
  }
}

check_covariance_type <- function(type, fit, name = "type") {
  allowed <- names(fit$covariances %||% own_covariance_types(fit))
  type <- type %||% fit[["covariance_type"]] %||% default_covariance_type(fit)
  check_choice(type, name, allowed)
}

own_covariance_types <- function(fit) covariance_types(count_clusters(fit), likelihood_of(fit), fit)

#' The covariance in the fit's own basis
#'
#' @param ... The `solution`, and a `block` from fit_block(), to share it between solutions.
#' @return A list: that of block_covariances(), and `df`.
#' @noRd
basis_covariance <- function(fit, ...) UseMethod("basis_covariance")

#' @export
basis_covariance.owl_fit <- function(fit, solution = fit, block = fit_block(fit), ...) {
  if (!is.null(fit$asked_matrix)) {
    return(c(fit$asked_matrix, df = reference_df(fit)))
  }
  type <- check_covariance_type(NULL, fit)
  covariances <- fit$covariances %||% block_covariances(
    memory_blocks(block, solution, "derivatives"), solution, own_covariance_types(fit)[type],
    fit$rank %||% length(fit$theta)
  )
  c(covariances[[type]], df = reference_df(fit))
}

# The derivative of the named estimates in the parameters of basis_covariance().
estimate_jacobian <- function(fit, theta) UseMethod("estimate_jacobian")

#' @export
estimate_jacobian.owl_regression <- function(fit, theta) basis_transform(fit$basis)
