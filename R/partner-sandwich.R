# Methods for the sandwich package. The thresholds and any scale are profiled out,
# so that sandwich() and vcovCL() give the stacked covariance, uncorrected.

# The named estimates' estimating functions and inverse Hessian, and what corrects them.
profiled_parts <- function(fit) {
  fit <- check_fit(fit, "x")
  check_own_errors(fit)
  if (!is.null(row_copies(fit))) {
    abort(
      "unsupported", "The sandwich package takes each row once, but these have frequencies.\n",
      "Use vcov(), and for clusters `update(fit, cluster = )`."
    )
  }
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
  scores <- times_mass(blocks$pass(round_scores, round)[[1L]], fit$mass)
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
    factor = huber_factor(round$bread, round$second),
    leverages = blocks$pass(function(block) row_leverages(round_rows(block, round), round$bread)),
    scores = structure(unit * scores %*% solve(jacobian, tol = 0), dimnames = list(NULL, labels)),
    inverse = structure(
      jacobian %*% inverse[own, own] %*% t(jacobian) / unit,
      dimnames = list(labels, labels)
    )
  )
}

estfun.owl_fit <- function(x, ...) {
  check_dots(...)
  scores <- profiled_parts(x)$scores
  padded <- matrix(0, length(x$rows), ncol(scores), dimnames = list(row_names(x), colnames(scores)))
  padded[x$used %||% TRUE, ] <- scores
  stats::naresid(x$na.action, padded)
}

bread.owl_fit <- function(x, ...) {
  check_dots(...)
  profiled_parts(x)$inverse * length(x$rows)
}

# Without re-weighting, a row's score is its predictors times a residual. Parts of the
# sandwich package assume that, and rebuild the residual from estfun().
has_plain_scores <- function(fit) {
  inherits(fit, c("owl_lm", "owl_glm")) && fit$eps == 0 && length(effect_terms(fit)) == 0L &&
    has_one_matrix(fit)
}

# vcovCL() asks for these when its type is "HC2" or "HC3".
working_weights <- function(fit) {
  if (!has_plain_scores(fit)) {
    abort(
      "unsupported", "Working weights need `eps = 0` and no `absorb`, and so do the types ",
      "\"HC2\" and \"HC3\" of vcovCL().\nUse `vcov(update(fit, cluster = ), type = )`."
    )
  }
  row_information(fit) * over_all_rows(fit, fit$mass %||% 1, 0)
}

# Cribari-Neto's powers of one less the leverage, given each row's over the mean.
adaptive_powers <- list(
  HC4 = function(ratios) pmin(ratios, 4),
  HC4m = function(ratios) pmin(ratios, 1) + pmin(ratios, 1.5),
  HC5 = function(ratios) pmin(ratios, max(4, 0.7 * max(ratios))) / 2
)

adaptive_covariance <- function(fit, type) {
  parts <- profiled_parts(fit)
  leverages <- parts$leverages[[1L]]$plain
  factors <- parts$factor / (1 - leverages)^adaptive_powers[[type]](leverages / mean(leverages))
  parts$inverse %*% weighted_gram(parts$scores, factors) %*% parts$inverse
}

vcovHC.owl_fit <- function(x, type = "HC3", omega = NULL, sandwich = TRUE, ...) {
  check_dots(..., .generic = "partner")
  x <- check_fit(x, "x")
  if (count_clusters(x) > 0L) x <- check_in_memory(x, "Ignoring the clusters")
  for (name in cluster_columns) x$model[[name]] <- NULL
  own <- paste0("HC", 0:3)
  if (identical(type, "HC")) type <- "HC0"
  type <- check_choice(type, "type", c(own, names(adaptive_powers), "const"))
  if (type == "const" || !is.null(omega)) {
    if (!has_plain_scores(x)) {
      abort(
        c("unsupported", "argument"), "`omega` and the type \"const\" would ignore the ",
        "re-weighting, and need `eps = 0` and no `absorb`.\nChoose another `type`."
      )
    }
    return(NextMethod())
  }
  covariance <- if (type %in% own) {
    vcov(x, type = type, complete = FALSE)
  } else {
    adaptive_covariance(x, type)
  }
  if (check_flag(sandwich, "sandwich")) {
    return(covariance)
  }
  inverse <- solve(bread.owl_fit(x), tol = 0)
  inverse %*% covariance %*% inverse * length(x$rows)
}

# The default method refits through the call, and loses track of rows that were left out.
# These matrices are positive semidefinite, so `fix` has nothing to do.
vcovBS.owl_fit <- function(x, cluster = NULL, R = 250, ..., # nolint: object_name_linter.
                           type = "xy", fix = FALSE, center = "mean") {
  check_dots(..., .generic = "vcovBS")
  check_flag(fix, "fix")
  labels <- names(coef(x, complete = FALSE))
  covariance <- if (identical(type, "jackknife")) {
    center <- check_choice(center, "center", c("mean", "estimate"))
    jackknife_covariance(check_fit(x, "x"), cluster, center, parent.frame())
  } else if (identical(type, "xy")) {
    vcov(eval.parent(as.call(list(owl_boot, x, R, stratify = FALSE, cluster = cluster))))
  } else {
    abort(
      c("unsupported", "argument"), "`type` must be \"xy\" or \"jackknife\", not ",
      describe_value(type), ".\nA robust fit is resampled by whole rows or clusters."
    )
  }
  covariance[labels, labels, drop = FALSE]
}
