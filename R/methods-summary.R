#' Summarise a fit
#'
#' Gives the estimates with [standard errors that allow for the
#' re-weighting][vcov.owl_regression], and says what `eps` was, how it was chosen
#' and how many rows lost weight. Fits from [owl_gaussian()] and [owl_fit()] show
#' their estimates alone; [owl_boot()] gives their standard errors.
#'
#' @section Notes on a regression:
#' The summary adds a sentence for each of these that applies, at any `eps`.
#' * The lost weight gathers in one level or group, or at an end of a predictor or of the fitted
#'   values, more than errors at random would. The note cannot know the cause: wrong rows can lie
#'   together, and so can honest ones that the model misses. It looks only at the columns of the
#'   fit, and for [owl_chunks()] at its sample.
#' * It lies on one side of the fit, or holds a large share of the response's total.
#' * The residuals fan out or are skewed.
#' * The ordinary fit has another sign, or another conclusion at the 5% level; see [owl_compare()].
#'
#' @param object An owl fit.
#' @inheritParams vcov.owl_regression
#' @param correlation Logical: whether to add the estimates' `correlation` matrix.
#' @return A list of class `summary.owl_fit`, with the table as `coefficients`,
#'   and `eps`, `sigma`, `df` (one number, or one for each coefficient) and a GLM's `dispersion`.
#'   For Poisson and grouped binomial
#'   responses that is Pearson's estimate from the trusted rows, which the model takes to be 1.
#'   A linear model has `r.squared` and `adj.r.squared`: the share of the trusted rows' variance
#'   that it explains, with the consistent [sigma()]. At `eps = 0` they are [lm()]'s. With
#'   [absorbed effects][owl_absorb], `within.r.squared` is that share of the variance which the
#'   effects leave.
#' @aliases summary.owl_regression
#' @examples
#' summary(owl_lm(calls ~ year, MASS::phones))
#' summary(owl_lm(weight ~ Time, ChickWeight), cluster = ~Chick)
#' @export
summary.owl_fit <- function(object, type = NULL, ..., correlation = FALSE, vcov = NULL,
                            cluster = NULL) {
  check_dots(..., .generic = "summary")
  object <- with_covariance(object, type, vcov, cluster, parent.frame())
  table <- if (has_own_errors(object)) coefficient_table(object) else cbind(Estimate = coef(object))
  df <- attr(table, "df")
  errors <- c(describe_comparison(object, table), describe_errors(object, table))
  regression <- inherits(object, "owl_regression")
  pearson <- if (regression) pearson_dispersion(object)
  shares <- r_squared(object)
  # Testing that a distribution's parameter is 0 would mean nothing.
  table <- table[, seq_len(if (regression) 4L else min(ncol(table), 2L)), drop = FALSE]
  structure(
    list(
      title = fit_title(object), call = object$call, coefficients = table, df = df,
      eps = object$eps, r.squared = shares$r.squared, adj.r.squared = shares$adj.r.squared,
      within.r.squared = shares$within.r.squared,
      sigma = object[["sigma"]], dispersion = c(pearson, object[["dispersion"]])[1L],
      correlation = if (check_flag(correlation, "correlation")) estimate_correlation(object),
      sentences = c(
        describe_scale(object), describe_shares(shares), describe_overdispersion(object, pearson),
        describe_fit(object), errors
      )
    ),
    class = "summary.owl_fit"
  )
}

estimate_correlation <- function(fit) {
  covariance <- vcov(fit, complete = FALSE)
  covariance / tcrossprod(sqrt(diag(covariance)))
}

describe_shares <- function(shares) {
  if (!is.null(shares)) {
    labels <- c("R-squared of the trusted rows", "adjusted", "within")[seq_along(shares)]
    toString(sprintf("%s: %.4g", labels, unlist(shares)))
  }
}

# Binary labels can show no overdispersion.
may_be_overdispersed <- function(spec) {
  !is.null(regression_likelihood(spec$family)$overdispersed) && spec$step > 0
}

# Of the trusted rows, where the model fixes it at 1; otherwise nothing.
pearson_dispersion <- function(fit) {
  if (inherits(fit, "owl_chunked") || is.null(likelihood_of(fit)$overdispersed)) {
    return(fit[["pearson"]])
  }
  if (inherits(fit, "owl_glmer")) {
    return(mixed_pearson(fit))
  }
  spec <- fit_block(fit)$spec
  if (may_be_overdispersed(spec)) memory_totals(fit, spec, "pearson")$pearson
}

# A smaller dispersion than this changes little, however many rows attest it.
notable_dispersion <- 1.5

describe_overdispersion <- function(fit, pearson) {
  if (length(pearson) > 0L && is.finite(pearson)) {
    remedy <- likelihood_of(fit)$overdispersed
    if (inherits(fit, "owl_glmer")) remedy <- "a random effect for each row would model it"
    remedy <- paste0(remedy, ".")
    by_chance <- stats::qchisq(0.99, fit$df.residual) / fit$df.residual
    paste0(
      "Dispersion of the trusted rows: ", format(pearson, digits = 3L), ", where the model has 1.",
      if (pearson > max(notable_dispersion, by_chance)) {
        modelled <- identical(check_covariance_type(NULL, fit), "model")
        paste0(" The standard errors", if (modelled) " do not", " allow for that, but ", remedy)
      }
    )
  }
}

# Sentences on where the standard errors in a coefficient_table() come from.
describe_covariance <- function(fit, table) UseMethod("describe_covariance")

#' @export
describe_covariance.owl_fit <- function(fit, table) {
  clusters <- count_clusters(fit)
  df <- unique(round(range(attr(table, "df")), 1L))
  df <- vapply(df[is.finite(df)], format, "", big.mark = ",", scientific = FALSE)
  source <- if (is.null(fit$asked_matrix)) {
    paste0(
      "Sandwich standard errors allow for the re-weighting",
      if (clusters > 0L) paste(" and for", counted(clusters, "cluster")),
      if (is_two_way(fit)) " in the smaller of two ways"
    )
  } else {
    "Standard errors are from `vcov`"
  }
  freedom <- if (length(df) > 0L) paste0(" (", paste(df, collapse = " to "), " degrees of freedom)")
  c(
    paste0(source, freedom, "."),
    describe_refits(attr(table, "refits"), if (clusters > 0L) "clusters" else "groups")
  )
}

#' @export
describe_covariance.owl_chunked <- function(fit, table) {
  c(NextMethod(), if (fit$eps_rule == "auto") "Chunks are not refitted to resamples.")
}

describe_errors <- function(fit, table) {
  if (!has_own_errors(fit)) {
    return("For standard errors, use owl_boot().")
  }
  aliased <- is.na(table[, 1L])
  unknown <- is.na(table[, 2L]) & !aliased
  explained <- !is_regular(fit) || !is.null(fit$asked_matrix) || length(infinite_shares(fit)) > 0L
  c(
    describe_covariance(fit, table),
    if (attr(table, "flat") && is.null(attr(table, "refits")$count)) {
      "They are unstable at this eps: compare with owl_boot()."
    },
    if (any(aliased)) paste0("Aliased: ", enumerate(rownames(table)[aliased]), "."),
    if (any(unknown) && !explained) {
      paste0(
        "Too few trusted rows for a standard error: ", enumerate(rownames(table)[unknown]), "."
      )
    }
  )
}

#' @export
print.summary.owl_fit <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "summary", .passed = cosmetic_arguments$print)
  print_heading(x$title, x$call)
  table <- x$coefficients
  if (!is.null(x$varcor)) print_variances(x$varcor, digits)
  if (ncol(table) >= 4L) {
    cat(if (is.null(x$varcor)) "\nCoefficients:\n" else "\nFixed effects:\n")
    table[, colnames(table) == "df"] <- round(table[, colnames(table) == "df"], 1L)
    stats::printCoefmat(table, digits = digits, cs.ind = 1:2, tst.ind = ncol(table) - 1L, ...)
  } else {
    print_columns("Estimates", x$coefficients, digits)
  }
  if (!is.null(x$dispersion_table)) print_columns(dispersion_heading, x$dispersion_table, digits)
  if (!is.null(x$hazard_ratios)) print_columns("Hazard ratios", x$hazard_ratios, digits)
  if (!is.null(x$correlation)) print_columns("Correlation of the estimates", x$correlation, digits)
  print_sentences(x$sentences)
  invisible(x)
}

# A saved summary of a mixed model may have no other class.
#' @export
print.summary.owl_lmer <- print.summary.owl_fit
