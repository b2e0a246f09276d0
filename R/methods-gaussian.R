# Methods for owl_gaussian().

#' @rdname owl_gaussian
#' @param object A fit from `owl_gaussian()`.
#' @param newdata As `x`, or `NULL` for the fitted rows.
#' @param type String: `"distance"`, the robust distance, or `"weight"`, the
#'   weight that the row would get.
#' @export
predict.owl_gaussian <- function(object, newdata = NULL, type = c("distance", "weight"), ...) {
  object <- check_fit(object, "object")
  check_dots(..., .generic = "predict")
  type <- check_choice(type, "type", c("distance", "weight"))
  if (is.null(newdata) && type == "weight") {
    return(weights(object))
  }
  predict_points(object, newdata, function(x) {
    rows <- mixture_rows(x, object$spec, object$theta, object$control)
    switch(type,
      distance = sqrt(rows$squares * object$cov_raw[1L] / object$cov[1L]),
      weight = weight_at(object, x, rows$loglik)
    )
  })
}

#' @export
residuals.owl_gaussian <- function(object, type = "response", ...) {
  check_dots(...)
  check_choice(type, "type", "response")
  stats::naresid(object$na.action, sweep(object$x, 2L, object$center))
}

#' @export
fit_title.owl_gaussian <- function(fit) "Optimistically weighted mean and covariance"

#' @export
print.owl_gaussian <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "print")
  print_heading(fit_title(x), x$call)
  print_estimates("Center", x$center, digits)
  print_columns("Covariance", utils::head(x$cov, 10L), digits)
  print_sentences(describe_fit(x))
  invisible(x)
}

#' @export
summary.owl_gaussian <- function(object, ...) {
  check_dots(..., .generic = "summary")
  result <- summary.owl_fit(object)
  result$sds <- sqrt(diag(object$cov))
  result$correlation <- object$cov / tcrossprod(result$sds)
  structure(result, class = c("summary.owl_gaussian", class(result)))
}

#' @export
print.summary.owl_gaussian <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "print")
  print_heading(x$title, x$call)
  print_columns("Columns", cbind(center = x$coefficients[seq_along(x$sds)], sd = x$sds), digits)
  if (length(x$sds) > 1L) {
    print_columns("Correlations", round(utils::head(x$correlation, 10L), digits - 1L), digits)
  }
  print_sentences(x$sentences)
  invisible(x)
}

plain_gaussian <- function(fit) {
  mixture_problem(fit$x, fit$spec, check_control(fit$control), fit$mass)$solve(0)
}

# Mahalanobis distances from the plain mean and covariance.
classical_distances <- function(fit) {
  plain <- plain_gaussian(fit)
  if (!is_regular(plain)) {
    abort("data", "The plain covariance overflows or is singular.\nUse `which = \"weights\"`.")
  }
  sqrt(gaussian_moments(plain, fit$x, fit$spec, check_control(fit$control))$squares)
}
