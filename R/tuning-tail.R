# eps = "auto": fit at a large radius, count the rows that are more surprising
# than the fitted model expects, take their share as eps, and repeat.

# Tail probabilities at which observed and expected counts are compared.
tail_levels <- c(0.2 * 0.8^(0:39), 10^-(5:16))

#' The share of rows in a tail that the model cannot explain
#'
#' @param tail List: `surprise`, a number per row that rises as the row gets less
#'   likely; `cuts`, increasing; and `expected`, the model's probability of a
#'   surprise above each cut.
#' @return The share of rows beyond the cut where the count most exceeds what
#'   chance allows, or 0 if it nowhere does.
#' @noRd
tail_excess <- function(tail) {
  n <- length(tail$surprise)
  far <- tail$surprise[tail$surprise > tail$cuts[1L]]
  between <- tabulate(findInterval(far, tail$cuts, left.open = TRUE), length(tail$cuts))
  observed <- rev(cumsum(rev(between)))
  # A false alarm far out costs a row or two, so it may be more frequent.
  false_alarms <- ifelse(n * tail$expected < 0.5, 0.05, 0.005)
  excess <- observed - stats::qbinom(false_alarms, n, tail$expected, lower.tail = FALSE)
  if (max(excess) <= 0) 0 else max(observed[excess == max(excess)]) / n
}

# The fit at the largest radius, found by halving, that does not degenerate.
pilot_solution <- function(problem, tol) {
  eps <- problem$max_eps
  repeat {
    solution <- problem$solve(eps, tol = tol)
    if (is_regular(solution) || eps == 0) {
      return(solution)
    }
    eps <- if (eps * problem$n < 2) 0 else eps / 2
  }
}

#' The radius to try after `eps`
#'
#' A tail marked `cautious` has wide cuts, because its scale comes from few rows,
#' and may miss outliers that it would see with more rows kept. The radius then
#' falls by small steps, so as to meet them before they can enter the fit.
#' @noRd
next_radius <- function(eps, excess, cautious, n) {
  rows <- ceiling(n * eps - 1e-9)
  if (isTRUE(cautious)) max(excess, (rows - max(1, rows %/% 5)) / n) else excess
}

solve_by_tail_excess <- function(problem) {
  rough <- 1e-3
  solution <- pilot_solution(problem, rough)
  eps <- largest <- solution$eps
  tried <- excess <- numeric()
  while (is_regular(solution) && eps > 0) {
    tail <- problem$tail(solution)
    tried <- c(tried, eps)
    excess <- c(excess, tail_excess(tail))
    eps <- min(next_radius(eps, excess[length(excess)], tail$cautious, problem$n), largest)
    if (eps %in% tried) {
      # A cycle's largest excess covers the outliers of all its members.
      eps <- min(max(excess[match(eps, tried):length(tried)]), largest)
      break
    }
    settled <- !isTRUE(tail$cautious) && abs(eps - solution$eps) < 0.002 * eps
    if (eps == 0 || settled || length(tried) >= 40L) break
    solution <- follow(problem, solution, eps, rough)
  }
  final <- follow(problem, solution, eps)
  final$tuning <- data.frame(eps = tried, excess = excess)
  if (eps == largest && any(utils::tail(excess, 1L) > largest)) {
    warn_poor_fit(eps, excess[length(excess)], degenerates = largest < problem$max_eps)
  }
  final
}

# Stays in the basin that the large radius found. At a smaller radius, a fit that
# bends towards the outliers and so hides them can have the lower okl.
follow <- function(problem, solution, eps, tol = 0) {
  starts <- warm_starts(solution)
  followed <- if (length(starts) > 0L) problem$solve(eps, starts = starts, tol = tol)
  if (is.null(followed) || followed$status == "failed") problem$solve(eps, tol = tol) else followed
}

warn_poor_fit <- function(eps, excess, degenerates) {
  warn(
    "poor_fit", "The model describes these data poorly: ", percent(excess), " of the rows are ",
    "more surprising than it expects, but \"auto\" stopped at eps = ", format(eps, digits = 3L),
    if (degenerates) {
      ", because larger radii collapse onto rows that fit exactly (many equal values?)"
    } else {
      ", the largest radius allowed"
    },
    ".\nConsider another model, or look at owl_path() and choose `eps` yourself."
  )
}
