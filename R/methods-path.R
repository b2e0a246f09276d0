# Methods for the result of owl_path().

path_columns <- c("eps", "okl", "slope", "converged")

#' @export
coef.owl_path <- function(object, ...) {
  check_dots(..., .idle = list(complete = TRUE))
  estimates <- as.matrix(object[setdiff(names(object), path_columns)])
  rownames(estimates) <- format(object$eps)
  estimates
}

# A part of a path is a plain data frame, since it no longer matches what is kept.
#' @export
`[.owl_path` <- function(x, ...) {
  check_dots(..., .passed = c("", "i", "j", "drop"))
  plain_table(x)[...]
}

plain_table <- function(path) structure(path, class = "data.frame", fit = NULL, solutions = NULL)

is_own_radius <- function(path) path$eps == own_radius(attr(path, "fit"))

#' @export
print.owl_path <- function(x, ...) {
  check_dots(..., .generic = "print", .passed = "row.names")
  table <- plain_table(x)
  if (any(is_own_radius(x))) table[[" "]] <- ifelse(is_own_radius(x), "<- the fit", "")
  print(table, ...)
  invisible(x)
}

#' @export
tidy.owl_path <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) {
  check_dots(..., .generic = "tidy")
  estimates <- coef(x)
  errors <- path_errors(x)
  table <- data.frame(
    eps = x$eps, term = rep(colnames(estimates), each = nrow(x)), estimate = c(estimates)
  )
  limits <- with_limits(
    cbind(table, std.error = c(errors$errors)), c(errors$df), conf.int, conf.level
  )
  # The limits keep their place before the standard errors.
  table <- cbind(
    limits[names(limits) != "std.error"], limits["std.error"], chosen = is_own_radius(x)
  )
  exponentiated(table, exponentiate)
}

#' @rdname owl_path
#' @param object The result of `owl_path()`.
#' @inheritParams vcov.owl_regression
#' @export
confint.owl_path <- function(object, parm, level = 0.95, ...) {
  check_dots(..., .generic = "confint")
  table <- tidy(object, conf.int = TRUE, conf.level = check_fraction(level, "level"))
  terms <- unique(table$term)
  if (!missing(parm)) table <- table[table$term %in% terms[check_terms(parm, "parm", terms)], ]
  table[c("eps", "term", "estimate", "conf.low", "conf.high")]
}

# The standard `errors` and their `df`, each in the shape of coef(path); `NA` where there are none.
path_errors <- function(path) {
  fit <- check_fit(attr(path, "fit"))
  errors <- df <- NA_real_ * coef(path)
  problem <- if (has_own_errors(fit)) path_problem(fit)
  for (i in which(path$converged & has_own_errors(fit))) {
    point <- attr(path, "solutions")[[i]]
    own <- if (identical(point$theta, fit$theta)) {
      fit
    } else {
      with_solution(fit, problem$solve(point$eps, starts = list(point$theta), tol = 1e-3))
    }
    if (!has_own_errors(own)) next
    covariance <- estimate_covariance(own)
    known <- seq_len(nrow(covariance$matrix))
    errors[i, known] <- sqrt(diag(covariance$matrix))
    df[i, known] <- covariance$df
  }
  list(errors = errors, df = df)
}
