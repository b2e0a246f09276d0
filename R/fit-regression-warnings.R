# What a regression says when its fit is not an ordinary one.

#' @param rows List with the `weights` and `loglik` of the rows of `spec`.
#' @param y Numeric vector of those rows' responses.
#' @param counts List with level_counts() of each factor, over all rows.
#' @noRd
warn_irregular_regression <- function(fit, rows, spec, y, counts) {
  switch(fit$status,
    collapsed = warn_regression_collapse(row_squares(spec, fit$theta), y),
    separated = warn_separation(fit, rows, spec),
    warn_lost_levels(counts)
  )
  if (is_regular(fit)) warn_risk_boundary(fit, rows, spec)
}

# The core holds a risk within this of 1, and gives such a row no part in the standard errors.
boundary_log_risk <- -1e-5

warn_risk_boundary <- function(fit, rows, spec) {
  if (spec$family$link == "log" && !spec$family$validmu(2)) {
    certain <- linear_predictors(fit$theta, spec) > boundary_log_risk
    count <- sum(certain & rows$weights >= distrusted_below)
    if (count > 0L) {
      warn(
        "boundary", "The estimate lies on a boundary: the fitted risk is 1 for ",
        counted(count, "row"), ", so its intervals are rough.\n",
        "For risk ratios without that constraint, use `family = poisson`."
      )
    }
  }
}

#' @param squares Numeric vector of squared residuals in units of the collapsed scale.
#' @param y Numeric vector of responses.
#' @noRd
warn_regression_collapse <- function(squares, y) {
  exact <- mean(squares < 100)
  most_common <- y[which.max(tabulate(match(y, y)))]
  equal <- mean(y == most_common)
  rows <- if (exact == 1) "every row" else paste(percent(exact), "of the rows")
  warn(
    "collapse", "The scale collapsed to 0: ",
    if (equal == 1) "the response is constant" else paste("the model is an exact fit to", rows),
    if (equal < 1 && equal >= exact / 2) {
      paste0(" (", percent(equal), " of the responses equal ", format(most_common), ")")
    },
    if (exact < 1) {
      paste0(".\nFor a scale and standard errors, use an `eps` below ", signif(1 - exact, 3L), ".")
    } else {
      ".\nThere is no noise to estimate, so there are no standard errors."
    }
  )
}

# Rows fitted at the edge of the outcome's range, or without weight, say nothing.
least_information <- 1e-5

uninformative_rows <- function(theta, weights, spec) {
  variances <- regression_likelihood(spec$family)$variance(theta, spec)
  # A row without weight may have a mean that overflows.
  weights == 0 | weights * variances <= least_information
}

warn_separation <- function(fit, rows, spec) {
  terms <- fit$assign[fit$basis$estimable]
  labels <- c("(Intercept)", attr(fit$terms, "term.labels"))[terms + 1L]
  warn("separation", describe_separation(fit$theta, rows, spec, labels))
}

# `labels` is a character vector that names each column of `spec`.
describe_separation <- function(theta, rows, spec, labels) {
  if (all(spec$y == spec$y[1L])) {
    return(
      "The response is constant, so the estimates are infinite.\nCheck the data and any `subset`."
    )
  }
  informative <- !uninformative_rows(theta, rows$weights, spec)
  own <- seq_len(ncol(spec$x))
  x <- with_constant(spec$x, spec$basis)
  columns <- undetermined_columns(x[informative, , drop = FALSE])[own]
  pull <- abs(theta[own]) * apply(spec$x, 2L, stats::sd) * columns
  if (any(pull > 0)) columns <- pull >= max(pull) / 4
  removed <- sum(rows$weights < 1e-3 & rows$loglik < -5)
  paste0(
    "The outcomes are separated by ", enumerate(ticked(unique(labels[own][columns]))),
    if (removed > 0L) paste(" once", counted(removed, "row"), "lost all weight"),
    ": some estimates are infinite, and have no standard error.\n",
    if (removed > 0L) "Try a smaller `eps`, or \"auto\"." else "Drop or merge that term."
  )
}

fit_factors <- function(fit) {
  lapply(factor_columns(fit$model), function(values) as_model_factor(among_used_rows(fit, values)))
}

# A row for each level, which adds up over blocks. `rows` has the `weights`, and any mass.
level_counts <- function(values, rows) {
  count <- function(own) tabulate_rows(values[own], nlevels(values), row_copies(rows)[own])
  counts <- cbind(rows = count(TRUE), kept = count(rows$weights >= distrusted_below))
  `rownames<-`(counts, levels(values))
}

# A level's own coefficient can always fit one of its rows exactly, so a level
# left with a single row of several is as lost as one left with none.
is_lost_level <- function(counts) counts[, "kept"] <= 1L & counts[, "kept"] < counts[, "rows"]

warn_lost_levels <- function(counts) {
  labels <- unlist(Map(function(counts, name) {
    sprintf("%s of %s", quoted(rownames(counts)[is_lost_level(counts)]), ticked(name))
  }, counts, names(counts)))
  if (length(labels) > 0L) {
    warn(
      "lost_level", "All rows, or all but one, lost their weight in level ", enumerate(labels),
      ".\nCoefficients that rest on such a level have no standard error. See owl_outliers()."
    )
  }
}
