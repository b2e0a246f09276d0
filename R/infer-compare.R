#' Compare a robust fit with the ordinary one
#'
#' What would the estimates be if every row kept its weight? This sets the fit beside that of the
#' same model at `eps = 0`. A large difference means that the rows which lost weight matter. It does
#' not say which fit is right: for that, look at those rows with [owl_outliers()].
#'
#' The ordinary estimates are those of `lm()`, `glm()`, `survreg()` and so on, but their
#' [standard errors][vcov.owl_regression] are owl's sandwich, which can be much larger than those
#' functions print. A mixed model's ordinary fit has the model's own.
#'
#' The two estimates come from the same rows, so the standard error of their difference allows for
#' their correlation. When a few gross errors make the difference, it is about as large as the
#' difference itself, since another sample might have none of them.
#'
#' A fit to [owl_chunks()] reads its sources again, and has no standard error for the difference.
#'
#' @param fit Any regression, including a mixed, an ordinal or a survival model.
#' @param ... Must be empty, but for the settings of [plot()][plot.owl_fit].
#' @return A data frame of class `owl_compare`, with a row for each `term`: the `ordinary` and the
#'   `robust` estimates, the `difference`, which is robust less ordinary, and their standard errors
#'   `ordinary_se`, `robust_se` and `difference_se`.
#'
#'   `tidy()` has three rows for each term, one for each of those as its `fit`, with broom's
#'   columns. `plot()` and `ggplot2::autoplot()` draw both estimates with their intervals.
#' @seealso [owl_path()] for the fits between the two; `vignette("reporting", package = "owl")`.
#' @examples
#' fit <- owl_lm(calls ~ year, MASS::phones)
#' both <- owl_compare(fit)
#' both
#' tidy(both, conf.int = TRUE)
#' plot(both)
#' @export
owl_compare <- function(fit, ...) {
  check_no_dots(...)
  fit <- check_fit(fit)
  if (!inherits(fit, "owl_regression")) {
    abort_argument("fit", "a regression", fit, "For other fits, use owl_path().")
  }
  chunked <- inherits(fit, "owl_chunked")
  ordinary <- if (chunked) {
    call <- with_fields(fit$call, list(formula = formula(fit), data = fit$chunks, eps = 0))
    eval(call, environment(terms(fit)))
  } else {
    ordinary_fit(fit)
  }
  if (!chunked && !is_regular(ordinary)) {
    warn(
      if (ordinary$status == "separated") "separation" else "collapse",
      "The ordinary fit has ", ordinary$status, ".\nDo not rely on its estimates."
    )
  }
  tables <- lapply(list(ordinary = ordinary, robust = fit), coefficient_table)
  structure(
    data.frame(
      term = as.character(names(coef(fit))), ordinary = coef(ordinary),
      ordinary_se = tables$ordinary[, 2L], robust = coef(fit), robust_se = tables$robust[, 2L],
      difference = coef(fit) - coef(ordinary),
      difference_se = if (chunked) NA_real_ * coef(fit) else comparison_errors(fit, ordinary),
      row.names = NULL
    ),
    class = c("owl_compare", "data.frame"), df = lapply(tables, attr, "df"),
    sentences = describe_differences(tables$robust, tables$ordinary)
  )
}

# From the two sandwiches' errors and the correlation of their units' influences, with any refits.
comparison_errors <- function(fit, ordinary) {
  jacobian <- estimate_jacobian(fit, fit$theta)
  parts <- lapply(list(fit, ordinary), function(own) {
    own[c("asked_matrix", "covariance_type")] <- list(NULL, "sandwich")
    covariance <- basis_covariance(own)
    if (!is.null(covariance$linearised)) {
      linear <- covariance$linearised()
      influence <- unit_influence(own, linear) %*% linear$whitener %*%
        t(jacobian[, linear$kept, drop = FALSE])
      variances <- diag(named_covariance(own, covariance))[fit$basis$estimable]
      sweep(influence, 2L, sqrt(variances / pmax(colSums(influence^2), 1e-300)), "*")
    }
  })
  errors <- NA_real_ * coef(fit)
  if (!any(vapply(parts, is.null, NA))) {
    errors[fit$basis$estimable] <- colSums((parts[[1L]] - parts[[2L]])^2)
  }
  refits <- basis_covariance(fit)$refits
  if (!is.null(refits$matrix)) {
    jacobian <- jacobian[, refits$kept, drop = FALSE]
    added <- rowSums((jacobian %*% refits$matrix) * jacobian)
    errors[fit$basis$estimable] <- errors[fit$basis$estimable] + added
  }
  sqrt(errors)
}

# Rows whose crossproduct is the sandwich without its corrections: one for each independent unit.
unit_influence <- function(fit, linear) {
  units <- independent_units(fit)
  influence <- rbind(linear$influence, linear$further$influence)
  copies <- row_copies(fit)
  if (is.null(units)) {
    return(times_mass(influence, if (!is.null(copies)) sqrt(copies)))
  }
  rowsum(times_mass(influence, copies), units[c(seq_along(fit$weights), linear$further$rows)])
}

#' The terms whose sign or significance differs between two fits
#'
#' @param robust,ordinary From coefficient_table().
#' @return A sentence, or `NULL`.
#' @noRd
describe_differences <- function(robust, ordinary) {
  slopes <- !grepl("\\(Intercept\\)$|^Log\\(scale\\)$", rownames(robust)) | nrow(robust) == 1L
  listed <- function(own, column, prefix) {
    show <- function(values) formatC(values[own, column], digits = 2L, format = "g", flag = "#")
    values <- paste0(prefix, show(ordinary), ", not ", show(robust))
    enumerate(paste0(ticked(rownames(robust)[own]), " (", gsub("\\.(,|$)", "\\1", values), ")"), 2L)
  }
  signs <- which(slopes & robust[, 1L] * ordinary[, 1L] < 0)
  tests <- which(slopes & (robust[, 4L] < 0.05) != (ordinary[, 4L] < 0.05))
  parts <- c(
    if (length(signs) > 0L) paste("the other sign for", listed(signs, 1L, "")),
    if (length(tests) > 0L) paste("the other conclusion at 5% for", listed(tests, 4L, "p = "))
  )
  if (length(parts) > 0L) paste0("The ordinary fit has ", paste(parts, collapse = ", and "))
}

# The summary's sentence, for a fit with this coefficient_table().
describe_comparison <- function(fit, table) {
  comparable <- inherits(fit, "owl_regression") && !inherits(fit, "owl_chunked") &&
    has_own_errors(fit) && is.null(fit$asked_matrix) && max(fit$eps) > negligible_loss / nobs(fit)
  ordinary <- if (comparable) tryCatch(ordinary_fit(fit), owl_error_no_fit = function(e) NULL)
  sentence <- if (!is.null(ordinary) && is_regular(ordinary)) {
    describe_differences(table, coefficient_table(ordinary))
  }
  if (!is.null(sentence)) paste0(sentence, "; see owl_compare().")
}

# The table as text. A row keeps the decimals that give its smaller standard error `digits - 1`
# digits, so that a negligible difference reads as 0.
rounded_comparison <- function(table, digits) {
  numbers <- vapply(table, is.numeric, NA)
  values <- as.matrix(table[numbers])
  decimals <- digits - 2L - floor(log10(pmin(table$ordinary_se, table$robust_se, na.rm = TRUE)))
  shown <- array("", dim(values))
  for (i in seq_len(nrow(values))) {
    own <- values[i, ]
    own <- if (is.finite(decimals[i])) round(own, decimals[i]) else signif(own, digits)
    shown[i, ] <- format(own, digits = 15L, trim = TRUE)
  }
  replace(table, numbers, as.data.frame(shown))
}

#' @export
print.owl_compare <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "print")
  cat("The ordinary fit (eps = 0) and the robust one\n\n")
  print(rounded_comparison(x[seq_len(nrow(x)), ], digits), row.names = FALSE)
  print_sentences(paste0(
    attr(x, "sentences") %||% "No sign, and no conclusion at 5%, differs", "."
  ))
  invisible(x)
}

# A part is a plain data frame, since it no longer matches what is kept.
#' @export
`[.owl_compare` <- function(x, ...) {
  check_dots(..., .passed = c("", "i", "j", "drop"))
  structure(x, class = "data.frame", df = NULL, sentences = NULL)[...]
}

#' @rdname owl_compare
#' @param x The result of `owl_compare()`.
#' @inheritParams owl_tidiers
#' @export
tidy.owl_compare <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) {
  check_dots(..., .generic = "tidy")
  df <- attr(x, "df")
  df$difference <- pmin(df$ordinary, df$robust)
  table <- do.call(rbind, lapply(names(df), function(name) {
    errors <- x[[paste0(name, "_se")]]
    statistics <- x[[name]] / replace(errors, errors == 0, NA)
    rows <- data.frame(
      term = x$term, fit = rep(name, nrow(x)), estimate = x[[name]], std.error = errors,
      statistic = statistics, p.value = 2 * stats::pt(-abs(statistics), df[[name]])
    )
    with_limits(rows, df[[name]], conf.int, conf.level)
  }))
  exponentiated(table, exponentiate)
}
