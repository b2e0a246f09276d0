#' Solve every candidate mixture, searching hardest for those that the criterion may choose
#'
#' In increasing order, each gets short runs of EM, one of them from the fit of one component
#' fewer. In decreasing order from the best, each starts from the fit of one more. Those that might
#' still be chosen then get a search.
#'
#' @param earlier List of solutions at another radius, or `NULL`.
#' @param final Logical: whether the chosen one is the fit itself, and so needs the full search.
#' @return A list of solutions, each with its `scores` and the `effort` that it had.
#' @noRd
solve_candidates <- function(candidates, eps, criterion, earlier = NULL, final = TRUE) {
  progress <- new_progress(length(candidates), "Numbers of components", candidates[[1L]]$control)
  on.exit(progress$close())
  found <- list2env(list(solutions = vector("list", length(candidates))))
  forms <- vapply(candidates, function(problem) problem$spec$covariance, "")
  alike <- function(i, steps) intersect(i + steps, which(forms == forms[i]))
  solve <- function(i, effort, steps, ..., label = effort) {
    hints <- do.call(c, lapply(c(earlier[i], found$solutions[alike(i, steps)]), warm_starts))
    solution <- solve_at(candidates[[i]], eps, hints = as.list(hints), effort = effort, ...)
    solution <- c(solution, rule = "fixed", effort = label)
    found$solutions[[i]] <- with_scores(solution, candidates[[i]])
  }
  table <- function(rows = TRUE) {
    selection_table(candidates[rows], found$solutions[rows], criterion)
  }

  # Only a larger radius may leave out what had a component of its own.
  fresh <- is.null(earlier) || eps > earlier[[1L]]$eps
  for (i in seq_along(candidates)) {
    if (!fresh) {
      solve(i, "short", NULL, starts = warm_starts(earlier[[i]]), label = earlier[[i]]$effort)
    } else {
      before <- alike(i, -3:-1)
      past_best <- length(before) == 3L && is_past_best(table(before), criterion)
      solve(i, if (past_best) "hints" else "short", -1L)
    }
    progress$tick()
  }
  repeat {
    open <- contenders(table(), criterion, candidates[[1L]])
    efforts <- vapply(found$solutions, `[[`, "", "effort")
    below <- intersect(alike(open[1L], 0:-open[1L]), which(efforts == "short"))
    waiting <- open[!efforts[open] %in% c("round", "full")]
    if (length(below) > 0L) {
      for (i in below) solve(i, "hints", 0:1)
    } else if (final && efforts[open[1L]] != "full") {
      solve(open[1L], "full", -1:1)
    } else if (length(waiting) > 0L && length(open) > 1L) {
      solve(waiting[1L], "round", -1:1, tol = rough_tolerance)
    } else {
      return(found$solutions)
    }
  }
}

# In one row's standard errors; the log-likelihood is then right to far less than 1.
rough_tolerance <- 1e-3

# Whether the criterion has got worse twice running, in a table of three.
is_past_best <- function(table, criterion) {
  criterion != "kneedle" && isTRUE(all(diff(criterion_scores(table, criterion)) > 0))
}

#' The candidates that a search might make the best, best first
#'
#' A search seldom takes more off the short runs' criterion than half of what BIC charges for a
#' component, or than `short_run_shortfall` for each row. Shrunk covariances add few local optima,
#' so there only a component's proportion and mean count.
#'
#' @param problem Any one of the candidates.
#' @noRd
contenders <- function(table, criterion, problem) {
  n <- problem$n
  own_df <- ifelse(table$covariance %in% "shrunk", 1 + ncol(problem$x), table$df / table$k)
  best <- best_position(table, criterion)
  score <- criterion_scores(table, criterion)
  near <- if (criterion == "kneedle") {
    abs(seq_along(score) - best) <= 1L
  } else {
    score - pmax(own_df * log(n) / 2, short_run_shortfall * n) <= score[best]
  }
  # It may also find a sound fit, but seldom with several components to spare.
  eligible <- !table$degenerate | table$k <= table$k[best] + 1L
  union(best, intersect(order(score), which((near | is.na(score)) & eligible)))
}

short_run_shortfall <- 0.004
