# Methods for the result of owl_boot().

# A row per estimate, or for a path per radius and estimate.
boot_table <- function(boot, level) {
  shares <- (1 + c(-1, 1) * check_fraction(level, "level")) / 2
  limits <- apply(boot$replicates, 2L, stats::quantile, shares, na.rm = TRUE, names = FALSE)
  labels <- if (is.null(boot$radii)) {
    data.frame(term = names(boot$estimates))
  } else {
    expand.grid(
      eps = boot$radii, term = colnames(boot$estimates), stringsAsFactors = FALSE,
      KEEP.OUT.ATTRS = FALSE
    )
  }
  data.frame(
    labels,
    estimate = c(boot$estimates),
    std.error = apply(boot$replicates, 2L, stats::sd, na.rm = TRUE),
    conf.low = limits[1L, ], conf.high = limits[2L, ], row.names = NULL
  )
}

#' @rdname owl_boot
#' @param object The result of `owl_boot()`.
#' @inheritParams vcov.owl_regression
#' @export
confint.owl_boot <- function(object, parm, level = 0.95, ...) {
  check_dots(..., .generic = "confint")
  table <- boot_table(object, level)
  terms <- unique(table$term)
  if (!missing(parm)) table <- table[table$term %in% terms[check_terms(parm, "parm", terms)], ]
  if (!is.null(object$radii)) {
    return(table[c("eps", "term", "estimate", "conf.low", "conf.high")])
  }
  matrix(
    c(table$conf.low, table$conf.high),
    ncol = 2L, dimnames = list(table$term, limit_names(level))
  )
}

#' @export
vcov.owl_boot <- function(object, ...) {
  check_dots(..., .generic = "vcov", .idle = list(complete = TRUE))
  if (!is.null(object$radii)) {
    abort("unsupported", "A bootstrapped path has no single covariance.\nUse confint() or tidy().")
  }
  stats::cov(object$replicates)
}

#' @export
summary.owl_boot <- function(object, level = 0.95, ...) {
  check_dots(..., .generic = "summary")
  boot_table(object, level)
}

#' @export
coef.owl_boot <- function(object, ...) {
  check_dots(..., .idle = list(complete = TRUE))
  object$estimates
}

#' @export
print.owl_boot <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "print")
  cat(
    if (x$stratify) "Outlier-stratified" else "Plain", " bootstrap",
    if (x$clusters > 0L) paste(" of", counted(x$clusters, "cluster")),
    ", with 95% percentile intervals\n\n",
    sep = ""
  )
  print(boot_table(x, 0.95), digits = digits, row.names = FALSE)
  gaps <- if (!is.null(x$radii)) {
    sum(colSums(is.na(x$replicates[, !is.na(c(x$estimates)), drop = FALSE])) > 0L)
  }
  print_sentences(c(
    paste0(
      counted(x$times, "replicate"), ", of which ", x$failed, " failed",
      if (x$failed > 0L) paste(":", describe_reasons(x$reasons)), "."
    ),
    if (any(gaps > 0L)) "Some replicates failed at some radii, and are left out there.",
    if (x$retune) "Each replicate chose its own eps." else
      paste(x$held %||% "eps", "was held fixed.")
  ))
  invisible(x)
}
