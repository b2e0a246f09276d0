#' Estimates along a range of radii
#'
#' Refits a model at each radius, starting from its neighbour's answer. Fresh
#' searches at several radii keep the path from following a local minimum. Each row
#' is the fit that a numeric `eps` gives, except that at the radius which `"auto"` chose,
#' the estimates are those of the fit itself. They differ a little, since `"auto"` has
#' weights of its own; a jump means that the objective has several minima (see [owl_eps]).
#'
#' @param fit An owl fit.
#' @param eps Numeric vector of radii in \[0, 1). `NULL` means 0, the fit's own
#'   radius and the grid of [owl_control()].
#' @return A data frame of class `owl_path` with a row per radius, in increasing
#'   order: `eps`, `okl`, `slope` (the exact derivative of `okl`), `converged`,
#'   and a column per estimate. `coef()` gives the estimates as a matrix.
#'   It keeps the fit, so that [plot()][plot.owl_fit] and [owl_boot()] can add bands.
#' @seealso [owl_eps]
#' @examples
#' fit <- owl_lm(stack.loss ~ ., stackloss, eps = 0.15)
#' path <- owl_path(fit, eps = c(0, 0.05, 0.1, 0.15, 0.2))
#' path
#' plot(path)
#' @export
owl_path <- function(fit, eps = NULL) {
  fit <- check_fit(fit)
  problem <- as_problem(fit)
  eps <- check_radii(eps %||% c(0, fit$eps, default_radii(problem)), "eps")
  path <- trace_path(problem, eps)
  if (fit$eps_rule == "auto" && fit$eps %in% eps) {
    own <- list(theta = fit$theta, status = fit$status, estimates = problem$estimates(fit))
    path[[match(fit$eps, eps)]][names(own)] <- own
  }
  warn_irregular_path(path)
  structure(
    path_table(path),
    class = c("owl_path", "data.frame"), fit = fit,
    solutions = lapply(path, function(point) {
      list(eps = point$eps_used %||% point$eps, theta = point$theta)
    })
  )
}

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

path_columns <- c("eps", "okl", "slope", "converged")

#' Solve at increasing radii
#'
#' Walks down from the largest, where outliers have least pull. When a fresh
#' search finds a better basin, that basin is carried back up.
#'
#' @return A list of solutions with `estimates` and without their per-row parts.
#' @noRd
trace_path <- function(problem, radii, tol = 0) {
  count <- length(radii)
  # Small samples have many local minima, and searches on them are cheap.
  searched <- round(seq(1, count, length.out = if (problem$n <= 200L) 14L else 6L))
  solve_from <- function(neighbour, i, explore) {
    starts <- warm_starts(neighbour)
    solution <- problem$solve(
      radii[i],
      starts = starts, explore = explore || length(starts) == 0L, tol = tol
    )
    path_point(problem, solution)
  }
  progress <- new_progress(count, "Radii", problem$control)
  on.exit(progress$close())
  path <- vector("list", count)
  for (i in rev(seq_len(count))) {
    path[[i]] <- solve_from(if (i < count) path[[i + 1L]], i, i %in% searched)
    above <- i + 1L
    while (i %in% searched && above <= count && is_regular(path[[above - 1L]])) {
      rival <- solve_from(path[[above - 1L]], above, FALSE)
      if (rival$spurious || !(rival$okl < path[[above]]$okl - 1e-7)) break
      path[[above]] <- rival
      above <- above + 1L
    }
    progress$tick()
  }
  if (problem$discrete) path_without_drift(problem, path) else path
}

# Every radius that holds the model gets the one solution that it falls back on.
path_without_drift <- function(problem, path) {
  widest <- path[[length(path)]]
  settled <- solve_at(problem, widest$eps, starts = warm_starts(widest))
  lapply(path, function(point) {
    if (point$eps <= (settled$inside_from %||% Inf)) {
      return(point)
    }
    utils::modifyList(
      path_point(problem, settled),
      list(eps = point$eps, eps_used = settled$eps, step = list(slope = 0))
    )
  })
}

path_point <- function(problem, solution) {
  if (solution$status != "failed") solution$estimates <- problem$estimates(solution)
  solution[c("weights", "loglik", "mass", "eta", "effects")] <- NULL
  solution
}

path_table <- function(path) {
  template <- Find(Negate(is.null), lapply(path, `[[`, "estimates")) * NA
  estimates <- do.call(rbind, lapply(path, function(point) point$estimates %||% template))
  table <- data.frame(
    eps = vapply(path, `[[`, numeric(1L), "eps"),
    okl = vapply(path, reported_okl, numeric(1L)),
    slope = vapply(path, function(point) {
      if (is_regular(point)) point$step$slope else NA_real_
    }, numeric(1L)),
    converged = vapply(path, has_converged, logical(1L))
  )
  if (length(template) > 0L) table <- cbind(table, estimates)
  names(table) <- make.unique(names(table))
  table
}

warn_irregular_path <- function(path) {
  status <- vapply(path, `[[`, character(1L), "status")
  causes <- c(
    not_converged = "not_converged", collapsed = "collapse", separated = "separation",
    failed = "no_fit"
  )
  phrases <- c(
    not_converged = "did not converge", collapsed = "collapsed onto rows that fit exactly",
    separated = "separated the outcomes", failed = "failed"
  )
  for (kind in intersect(names(causes), status)) {
    radii <- vapply(path[status == kind], `[[`, numeric(1L), "eps")
    warn(
      causes[[kind]], "The fit ", phrases[[kind]], " at eps = ", enumerate(signif(radii, 3L)),
      ".\nDo not rely on those rows of the path."
    )
  }
}

# Half the widths of the sandwich intervals, in the shape of coef(path); `NA` where there are none.
path_half_widths <- function(path, level) {
  fit <- attr(path, "fit")
  widths <- NA_real_ * coef(path)
  problem <- if (has_own_errors(fit)) as_problem(fit)
  block <- if (has_own_errors(fit)) fit_block(fit)
  for (i in which(path$converged & has_own_errors(fit))) {
    point <- attr(path, "solutions")[[i]]
    solution <- if (identical(point$theta, fit$theta)) {
      fit
    } else {
      problem$solve(point$eps, starts = list(point$theta), tol = 1e-3)
    }
    if (!has_own_errors(replace(fit, "eps", solution$eps))) next
    covariance <- estimate_covariance(fit, solution, block = block)
    errors <- sqrt(diag(covariance$matrix))
    widths[i, seq_along(errors)] <- critical_value(level, covariance$df) * errors
  }
  widths
}
