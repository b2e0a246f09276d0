#' Estimates along a range of eps
#'
#' Shows how the estimates change as the radius `eps` grows, from the ordinary fit at 0. An
#' estimate that jumps and then stays put points to a few outliers. One that keeps drifting points
#' to a long tail or a wrong model.
#'
#' Each row is the fit that a numeric `eps` gives, with these exceptions.
#' * At the radius which `"auto"` chose, the estimates are those of the fit itself. They differ a
#'   little, since `"auto"` has weights of its own; a jump means that the objective has several
#'   minima (see [owl_eps]).
#' * The path of an `"auto"` fit to counts ranks the rows as that fit does, with its overdispersion.
#'   So it passes through the fit, and has no `slope`.
#' * A mixed model has the same radius at every level, unless the fit holds one at 0. The fit itself
#'   stands at the largest of its radii.
#'
#' Each radius starts from its neighbour's answer, and fresh searches at several keep the path from
#' following a local minimum.
#'
#' @param fit An owl fit.
#' @param eps Numeric vector of radii in \[0, 1). `NULL` means 0, the fit's own radius and a grid. A
#'   regression's rises by equal factors to 0.1, or to three times its own radius, and ends where
#'   the fit collapses or separates. Other fits take that of [owl_control()], as any does if it is
#'   set.
#' @return A data frame of class `owl_path` with a row per radius, in increasing
#'   order: `eps`, `okl`, `slope` (the exact derivative of `okl`), `converged`,
#'   and a column per estimate. `coef()` gives the estimates as a matrix. [tidy()] has a row for
#'   each radius and estimate, with its `std.error`, and flags the fit's own as `chosen`.
#'   `confint()` has their limits. It keeps the fit, so that [plot()][plot.owl_fit] and [owl_boot()]
#'   can add bands.
#' @seealso [owl_eps], [owl_compare()]
#' @examples
#' fit <- owl_lm(stack.loss ~ ., stackloss, eps = 0.15)
#' path <- owl_path(fit, eps = c(0, 0.05, 0.1, 0.15, 0.2))
#' path
#' confint(path, "Air.Flow")
#' plot(path)
#' @export
owl_path <- function(fit, eps = NULL) {
  fit <- check_fit(fit)
  problem <- path_problem(fit)
  radii <- check_radii(eps %||% path_radii(fit, problem), "eps")
  path <- trace_path(problem, radii)
  at_fit <- radii == own_radius(fit)
  if (any(at_fit) && (fit$eps_rule == "auto" || length(fit$eps) > 1L)) {
    own <- list(theta = fit$theta, status = fit$status, estimates = own_estimates(fit))
    path[[which(at_fit)]][names(own)] <- own
  }
  if (is.null(eps) && inherits(fit, "owl_regression")) {
    path <- path[radii <= max(own_radius(fit), radii[vapply(path, is_regular, NA)])]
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
  searches <- if (isFALSE(problem$searches)) 0L else if (problem$n <= 200L) 14L else 6L
  searched <- round(seq(1, count, length.out = searches))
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
  kept <- c("eps", "theta", "okl", "status", "spurious", "step", "estimates")
  solution[intersect(kept, names(solution))]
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
