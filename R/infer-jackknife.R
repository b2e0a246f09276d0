# The jackknife that refits without each row or cluster in turn, for sandwich::vcovJK().

#' @param cluster,caller As for boot_clusters().
#' @param center String: the refits' `"mean"`, or the fit's `"estimate"`.
#' @noRd
jackknife_covariance <- function(fit, cluster, center, caller) {
  # A fit that cannot be made again from some of its rows is refused here.
  as_problem(fit)
  cluster <- boot_clusters(fit, cluster, caller)
  if (is.null(cluster) && !is.null(row_copies(fit))) {
    abort(
      "unsupported", "The jackknife leaves out whole rows, but these have frequencies.\n",
      "Use vcov() with `type = \"HC3\"`."
    )
  }
  units <- cluster %||% seq_along(fit$weights)
  fit$control$progress <- FALSE
  task <- list(fit = fit, units = units, retune = fit$eps_rule != "fixed")
  results <- map_tasks(
    seq_len(max(units)), jackknife_replicate, task,
    needs = users_globals(fit$functions)
  )
  failed <- vapply(results, is.character, NA)
  report_boot_failures(sort(table(unlist(results[failed])), decreasing = TRUE), length(results))
  refits <- do.call(rbind, results[!failed])
  centre <- if (center == "mean") colMeans(refits) else own_estimates(fit)
  crossprod(sweep(refits, 2L, centre)) * (nrow(refits) - 1) / nrow(refits)
}

jackknife_replicate <- function(unit, task) {
  estimates_or_reason(refit_estimates(as_problem(task$fit, which(task$units != unit)), task))
}
