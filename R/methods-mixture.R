#' Predict and simulate from a mixture
#'
#' `predict()` assigns rows to the fitted clusters. Choose `type = "trimmed"` if a row that belongs
#' to none should be marked as such. `simulate()` draws data from the fitted mixture, without
#' outliers.
#'
#' @param object A fit from [owl_mixture()].
#' @param newdata A vector, matrix or data frame with the fitted columns, or
#'   `NULL` for the fitted rows. Incomplete rows give `NA`, unless the fit has `missing = "em"`.
#' @param type String. For `predict()`: `"class"`, the most probable component;
#'   `"trimmed"`, the same but 0 for a distrusted row, whose weight is below 0.5;
#'   `"probability"`, a matrix of membership probabilities; `"density"`, that of
#'   the mixture; or `"weight"`, the weight that the row would get, which is near
#'   0 for an outlier. For `fitted()`: `"mean"`, the mean of each row's
#'   component, or `"class"`. For `residuals()`: `"response"`.
#' @param nsim Whole number of data sets to draw.
#' @param seed Whole number for this call alone, or `NULL` to use R's stream.
#' @param n Whole number of rows in each data set.
#' @param ... Must be empty.
#' @return `predict()`, `fitted()` and `residuals()` give a value, or a matrix row, per row.
#'   `simulate()` gives a data frame whose attribute `"cluster"` holds each row's
#'   component, or a list of them if `nsim` is above 1.
#' @examples
#' fit <- owl_mixture(faithful, k = 2, eps = 0.02)
#' new <- data.frame(eruptions = c(2, 4.5, 2), waiting = c(55, 80, 95))
#' predict(fit, new)
#' predict(fit, new, type = "trimmed")
#' predict(fit, new, type = "weight")
#' simulate(fit, seed = 1, n = 3)
#' @export
predict.owl_mixture <- function(object, newdata = NULL, type = "class", ...) {
  object <- check_fit(object, "object")
  check_dots(..., .generic = "predict")
  type <- check_choice(type, "type", c("class", "probability", "density", "weight", "trimmed"))
  if (type == "trimmed") {
    return(trimmed_labels(predict(object, newdata), predict(object, newdata, "weight")))
  }
  if (is.null(newdata) && type == "weight") {
    return(weights(object))
  }
  spec <- object$spec
  predict_points(object, newdata, function(x) {
    check_support(list(x = x), spec)
    assignment <- switch(type,
      class = "hard",
      weight = spec$assignment,
      "soft"
    )
    model <- if (type == "weight") spec else without_ties(spec)
    rows <- mixture_rows(x, model, object$theta, object$control, assignment)
    switch(type,
      class = rows$cluster,
      probability = structure(rows$memberships, dimnames = list(NULL, seq_len(spec$k))),
      density = exp(rows$loglik - (gap_offsets(x, spec$gaps) %||% 0)),
      weight = weight_at(
        object, x, rows$loglik + if (spec$finite_space) new_rarities(object, x) else 0
      )
    )
  })
}

trimmed_labels <- function(cluster, weights) cluster * (weights >= distrusted_below)

#' @rdname predict.owl_mixture
#' @export
fitted.owl_mixture <- function(object, type = c("mean", "class"), ...) {
  check_dots(...)
  if (check_choice(type, "type", c("mean", "class")) == "class") {
    return(object$cluster)
  }
  means <- object$means[object$cluster, , drop = FALSE]
  rownames(means) <- names(object$cluster)
  means
}

#' @rdname predict.owl_mixture
#' @export
residuals.owl_mixture <- function(object, type = "response", ...) {
  check_dots(...)
  check_choice(type, "type", "response")
  stats::naresid(object$na.action, object$x) - fitted(object)
}

#' @rdname predict.owl_mixture
#' @importFrom stats simulate
#' @export
simulate.owl_mixture <- function(object, nsim = 1, seed = NULL, n = nobs(object), ...) {
  check_dots(...)
  object <- check_fit(object, "object")
  nsim <- check_count(nsim, "nsim")
  n <- check_count(n, "n")
  sets <- with_seed(seed, lapply(seq_len(nsim), function(set) {
    draws <- draw_mixture(n, object, object$spec)
    structure(as.data.frame(draws), cluster = attr(draws, "cluster"))
  }))
  if (nsim == 1L) sets[[1L]] else sets
}

#' @export
fit_title.owl_mixture <- function(fit) {
  spec <- fit$spec
  family <- component_family(spec)$label
  paste0(
    "Optimistically weighted mixture of ", counted(fit$k, paste(family, "component")), "\n(",
    if (has_covariance(spec)) paste(spec$covariance, "covariance, "), spec$assignment,
    " assignment)"
  )
}

compared_forms <- function(table) length(unique(table$covariance)) > 1L

criterion_names <- c(
  bic = "weighted BIC", aic = "weighted AIC", kneedle = "the kneedle rule",
  integrated = "the integrated criterion"
)

enumerate_range <- function(k) {
  if (length(k) > 2L && all(diff(k) == 1L)) paste(k[1L], "to", max(k)) else enumerate(k, 12L)
}

describe_selection <- function(fit) {
  table <- fit$selection
  if (nrow(table) > 1L) {
    forms <- compared_forms(table)
    paste0(
      "k = ", fit$k, if (forms) paste(" with", fit$spec$covariance, "covariance"), ", chosen by ",
      criterion_names[[fit$criterion]], " from ", enumerate_range(unique(table$k)),
      if (forms) paste0(" (", toString(unique(table$covariance)), ")"), "."
    )
  }
}

describe_range_end <- function(fit) {
  tried <- unique(fit$selection$k)
  if (length(tried) > 2L && fit$k == max(tried)) "No larger k was tried, and one may fit better."
}

describe_rivals <- function(fit, rivals) {
  if (length(rivals) > 0L) {
    paste0(
      "The data hardly prefer it to k = ", enumerate(rivals, 12L), ": the criterion differs by ",
      "under two standard errors."
    )
  } else if (any(has_rival_error(fit))) {
    "No other k comes within two standard errors of it."
  }
}

describe_stability <- function(stability) {
  unstable <- which(stability < least_stability)
  if (length(unstable) > 0L) {
    paste0(
      if (length(unstable) == 1L) "Cluster " else "Clusters ", enumerate(unstable, 12L),
      if (length(unstable) == 1L) " changes" else " change", " much from one resample to another."
    )
  }
}

describe_search <- function(fit) {
  if (identical(fit$times_found, 1L)) {
    paste(
      "Only one start led to this fit, so a better one may exist. To check, refit with",
      "`control = owl_control(starts = 500)`, and with another `seed` there."
    )
  }
}

#' @export
print.owl_mixture <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "print")
  print_heading(fit_title(x), x$call)
  print_estimates("Proportions", x$proportions, digits)
  print_columns("Means", x$means, digits)
  print_sentences(c(describe_selection(x), describe_range_end(x), describe_fit(x)))
  invisible(x)
}

#' Summarise a mixture, and say how sure its clustering is
#'
#' Read this before you rely on a clustering. It describes the clusters, and says which of them
#' another sample would find again and which other values of `k` fit about as well.
#'
#' A cluster with a `stability` above 0.85 is well determined, and one below 0.75 is doubtful. It is
#' the cluster's mean Jaccard similarity with its best match in fits to bootstrap resamples, as in
#' `clusterboot()` of the fpc package: of the trusted rows in either, the share that are in both.
#' Each refit has this fit's `k` and share of lost weight, and searches from new starts too. Large
#' data are thinned to 5,000 rows, which errs on the low side. The result is the same on every call,
#' and does not use R's random numbers. A stable cluster need not be a separate one: a long cloud is
#' always cut in the same way.
#'
#' The `rivals` are the other values of `k` whose criterion is within two standard errors of the
#' chosen one's, so that another sample might well prefer them.
#'
#' @param object A fit from [owl_mixture()].
#' @param ... Must be empty.
#' @param resamples Whole number of refits for the `stability`, or 0 to leave it out.
#' @return A list of class `summary.owl_mixture`: `components`, a data frame
#'   with each component's proportion, its number of rows, how many of them
#'   lost over half their weight, and if there are several, its `stability`; `means`; for Gaussian
#'   components `sds`, the standard deviations of the re-weighted data; `selection` with its
#'   `criterion`; and `rivals`, an integer vector.
#' @examples
#' summary(owl_mixture(iris[1:4], k = 1:5))
#' @export
summary.owl_mixture <- function(object, ..., resamples = 20L) {
  check_dots(..., .generic = "summary")
  object <- check_fit(object, "object")
  components <- component_table(object)
  components$stability <- cluster_stability(object, check_count(resamples, "resamples", 0L, 10000L))
  rivals <- rival_components(object)
  structure(
    list(
      title = fit_title(object), call = object$call, components = components,
      means = object$means, selection = object$selection, criterion = object$criterion,
      sds = if (has_covariance(object$spec)) component_spreads(object$theta, object$spec),
      rivals = rivals,
      sentences = c(
        describe_selection(object), describe_range_end(object), describe_rivals(object, rivals),
        describe_stability(components$stability), describe_fit(object), describe_search(object)
      )
    ),
    class = "summary.owl_mixture"
  )
}

component_table <- function(fit) {
  cluster <- fit$cluster[fit$rows]
  counts <- level_counts(factor(cluster, seq_len(fit$k)), fit)
  data.frame(
    proportion = fit$proportions, rows = counts[, "rows"],
    distrusted = counts[, "rows"] - counts[, "kept"]
  )
}

#' @export
print.summary.owl_mixture <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "print")
  print_heading(x$title, x$call)
  print_columns(
    "Components (proportions after re-weighting; distrusted rows lost over half)", x$components,
    digits
  )
  print_columns("Means", x$means, digits)
  if (!is.null(x$sds)) print_columns("Standard deviations after re-weighting", x$sds, digits)
  if (nrow(x$selection) > 1L) {
    most <- 12L
    rows <- seq_len(nrow(x$selection))
    if (length(rows) > most) {
      scores <- criterion_scores(x$selection, x$criterion)
      rows <- sort(order(!x$selection$chosen, x$selection$degenerate, scores)[seq_len(most)])
    }
    part <- if (nrow(x$selection) > most) paste0(" (the best ", most, ")")
    cat("\nCandidates", part, ", compared at one eps:\n", sep = "")
    integrated <- identical(x$criterion, "integrated")
    shown <- c(
      if (compared_forms(x$selection)) "covariance", "k", "loglik", "df",
      if (integrated) c("integrated", "se", "bic") else c("bic", "aic", "knee"),
      "degenerate", "chosen"
    )
    print(x$selection[rows, shown], digits = digits + 1L, row.names = FALSE)
  }
  print_sentences(x$sentences)
  invisible(x)
}
