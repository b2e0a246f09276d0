# eps = "auto": fit at a large radius, count the rows that are more surprising
# than the fitted model expects, take their share as eps, and repeat.

# Tail probabilities at which observed and expected counts are compared.
tail_levels <- c(0.2 * 0.8^(0:39), 10^-(5:16))

#' The share of rows in a tail that the model cannot explain
#'
#' @param tail List: `surprise`, a number per row that rises as the row gets less
#'   likely; `cuts`, increasing; and `expected`, the model's probability of a
#'   surprise above each cut. If those come from simulation, `draws` is its size,
#'   and `leeway` is the share by which they may be too small for other reasons.
#'   `optimism` and `cautious` come from widened().
#' @param n,count_beyond For rows held elsewhere: their number, and a function that
#'   counts those above each of some cuts.
#' @return The share of rows beyond the cut where the count most exceeds what
#'   chance allows, or 0 if it nowhere does.
#' @noRd
tail_excess <- function(tail, n = length(tail$surprise),
                        count_beyond = function(cuts) count_above(tail$surprise, cuts)) {
  expected <- n * tail$expected
  # A false alarm far out costs a row or two, so it may be more frequent.
  false_alarms <- ifelse(expected < 0.5, 0.05, 0.005)
  margin <- stats::qbinom(false_alarms, n, tail$expected, lower.tail = FALSE) - expected
  margin <- margin * ifelse(margin > 1, sqrt(1 + n / (tail$draws %||% Inf)), 1)
  expected <- expected * (1 + (tail$leeway %||% 0))
  optimism <- tail$optimism %||% 1
  observed <- count_beyond(tail$cuts * optimism)
  excess <- observed - expected - margin
  if (max(excess) <= 1e-6) {
    return(0)
  }
  count <- observed[which.max(excess)]
  if (min(expected[observed == count]) > 1e-3) {
    # Outliers that reach down towards the bulk have others hidden in it, and
    # missing those costs more than taking a clean row.
    observed <- count_beyond(tail$cuts * optimism^0.4)
    count <- observed[which.max(observed - expected - margin / 2)]
  }
  count / n
}

count_above <- function(values, cuts) {
  passed <- findInterval(values[values > cuts[1L]], cuts, left.open = TRUE)
  rev(cumsum(rev(tabulate(passed, length(cuts)))))
}

# The fit at the largest radius up to `eps`, found by halving, that does not degenerate.
pilot_solution <- function(problem, eps, tol) {
  repeat {
    solution <- problem$solve(eps, tol = tol)
    if (problem$has_tail(solution) || eps == 0) {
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
  # A mixture at a large radius can drop whole clusters and call them outliers.
  pilots <- problem$max_eps * if (is.null(problem$merit)) 1 else c(1, 3 / 4, 1 / 2, 1 / 4, 1 / 16)
  progress <- new_progress(length(pilots), "Choosing eps", problem$control)
  on.exit(progress$close())
  best <- NULL
  for (eps in pilots) {
    solution <- descend_from(problem, eps)
    if (length(pilots) > 1L) {
      solution$merit <- if (is_regular(solution)) problem$merit(solution) else -Inf
    }
    if (is.null(best) || solution$merit > best$merit) best <- solution
    progress$tick()
  }
  excess <- utils::tail(best$tuning$excess, 1L)
  if (best$eps == best$largest && any(excess > best$largest)) {
    warn_poor_fit(best$eps, excess, degenerates = best$largest < problem$max_eps)
  }
  best
}

# Alternates between fitting and measuring the excess, from a pilot radius.
descend_from <- function(problem, pilot) {
  rough <- 1e-3
  solution <- pilot_solution(problem, pilot, rough)
  largest <- if (solution$eps < pilot) solution$eps else problem$max_eps
  solution <- nearest_solution(problem, solution) %||% solution
  eps <- solution$eps
  tried <- excess <- numeric()
  while (problem$has_tail(solution)) {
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
  c(final, list(tuning = data.frame(eps = tried, excess = excess), largest = largest))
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

#' The tail of a normal model, for tail_excess()
#'
#' @inheritParams variance_factor
#' @param surprise Numeric vector: `squares`, or a studentised version.
#' @noRd
normal_tail <- function(squares, eps, dimension = 1L, spent = 0L, surprise = squares) {
  n <- length(squares)
  df <- max(n * (1 - eps) - spent, 1)
  cuts <- dimension * stats::qf(tail_levels, dimension, df, lower.tail = FALSE) *
    variance_factor(squares, eps, dimension, spent)
  widened(
    list(surprise = surprise, cuts = cuts, expected = tail_levels, leeway = 0.05), n, eps, spent,
    dimension
  )
}

# A fit that may choose which rows to keep makes them look tighter than they are,
# the more so with few rows per parameter. The cuts widen to match, by a factor
# calibrated on simulated clean data.
widened <- function(tail, n, eps, spent, dimension = 1L) {
  kept <- n * (1 - eps)
  optimism <- 1 + 30 * (spent + 4) * eps / kept / sqrt(dimension)
  c(tail, optimism = optimism, cautious = optimism > 1.5 || kept < 150)
}
