# eps = "curvature", the paper's rule: where min okl bends most as eps grows.

default_radii <- function(problem) {
  problem$control$grid %||% unique(problem$max_eps * seq_len(40L) / 40)
}

#' Curvature of okl along a path
#'
#' The slope is exact, so only one difference is needed. Taking it across both
#' neighbours is the smoothing.
#'
#' @param eps,slope Numeric vectors, in increasing order of `eps`.
#' @noRd
path_curvature <- function(eps, slope) {
  before <- pmax(seq_along(eps) - 1L, 1L)
  after <- pmin(seq_along(eps) + 1L, length(eps))
  (slope[after] - slope[before]) / (eps[after] - eps[before]) / (1 + slope^2)^1.5
}

solve_by_curvature <- function(problem) {
  path <- trace_path(problem, default_radii(problem), tol = 1e-5)
  path <- Filter(is_regular, path)
  if (length(path) < 3L) {
    return(problem$solve(if (length(path) > 0L) path[[1L]]$eps else 0))
  }
  tuning <- path_table(path)[c("eps", "okl", "slope")]
  tuning$curvature <- path_curvature(tuning$eps, tuning$slope)
  best <- path[[which.max(tuning$curvature)]]
  solution <- solve_at(problem, best$eps, starts = warm_starts(best), explore = TRUE)
  solution$tuning <- tuning
  solution
}
