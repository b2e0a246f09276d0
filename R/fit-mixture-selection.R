# Choosing the number of components, at one radius common to all candidates.

check_criterion <- function(criterion, k) {
  if (is_string(criterion)) criterion <- tolower(criterion)
  criterion <- check_choice(criterion, "criterion", c("bic", "aic", "kneedle"))
  if (criterion == "kneedle" && length(k) < 3L) {
    abort_argument(
      "k", "three or more values for the kneedle rule", k, "Give a range, such as 1:9."
    )
  }
  criterion
}

#' @param candidates List of mixture problems, in increasing order of `k`.
#' @param eps A checked `eps` argument.
#' @return A list: the chosen `problem`, its `solution`, and the `table`.
#' @noRd
select_components <- function(candidates, eps, criterion) {
  if (length(candidates) == 1L) {
    solution <- solve_problem(candidates[[1L]], eps)
    return(compare_components(candidates, solution$eps, criterion, 1L, solution))
  }
  if (is.numeric(eps)) {
    return(compare_components(candidates, eps, criterion))
  }
  plain <- lapply(candidates, function(problem) problem$exact %||% problem)
  if (eps == "auto") plain <- lapply(plain, shunning_ties)
  exact <- is_exact(candidates[[1L]]$neighbourhood)
  chosen <- compare_components(plain, min(0.1, plain[[1L]]$max_eps), criterion)
  for (round in 1:3) {
    tuned_for <- chosen$position
    held <- holding_warnings(solve_problem(candidates[[tuned_for]], eps))
    tuned <- held$value
    chosen <- if (eps == "auto" && exact) {
      radius <- max(tuned$eps, min(least_selection_radius, plain[[1L]]$max_eps))
      compare_components(plain, radius, criterion)
    } else {
      compare_components(candidates, tuned$eps, criterion, tuned_for, tuned)
    }
    if (chosen$position == tuned_for) break
  }
  for (condition in held$warnings) warning(condition)
  if (chosen$position == tuned_for) chosen$solution <- tuned
  chosen$solution[c("rule", "tuning")] <- list(tuned$rule, tuned$tuning)
  chosen
}

# "auto" moves almost no mass from a skewed cluster, whose skewness would then call for more
# components. So they are compared in total variation, at this radius or more.
least_selection_radius <- 0.04

# The problem for which a component held at its variance bound is degenerate, as for "auto".
shunning_ties <- function(problem) {
  spec <- c(problem$spec, shun_ties = TRUE)
  rival <- mixture_problem(problem$x, spec, problem$control, problem$mass)
  replace(rival, "spec", list(problem$spec))
}

# `known` is the solution already found for the candidate at `known_position`.
compare_components <- function(candidates, eps, criterion, known_position = 0L, known = NULL) {
  progress <- new_progress(length(candidates), "Numbers of components", candidates[[1L]]$control)
  on.exit(progress$close())
  solutions <- lapply(seq_along(candidates), function(i) {
    solution <- if (i == known_position) {
      known
    } else {
      c(solve_at(candidates[[i]], eps), rule = "fixed")
    }
    solution$weighted_loglik <- weighted_loglik(solution, candidates[[i]])
    progress$tick()
    solution
  })
  table <- selection_table(candidates, solutions)
  score <- switch(criterion,
    bic = table$bic,
    aic = table$aic,
    kneedle = -table$knee
  )
  position <- order(is.na(table$loglik), table$degenerate, score)[1L]
  check_solved(solutions[[position]], candidates[[position]])
  if (anyNA(table$loglik)) {
    warn(
      "no_fit", "No start gave a usable fit for k = ", enumerate(table$k[is.na(table$loglik)]),
      ".\nThe choice was made among the others."
    )
  }
  table$chosen <- seq_along(candidates) == position
  list(
    problem = candidates[[position]], solution = solutions[[position]], table = table,
    position = position
  )
}

weighted_loglik <- function(solution, problem) {
  if (solution$status == "failed") {
    return(NA_real_)
  }
  spec <- problem$spec
  loglik <- if (spec$finite_space) {
    mixture_rows(problem$x, spec, solution$theta, problem$control, spec$assignment)$loglik
  } else {
    solution$loglik
  }
  sum(times_mass(solution$weights * loglik, problem$mass), na.rm = TRUE)
}

selection_table <- function(candidates, solutions) {
  field <- function(name, type) vapply(solutions, `[[`, type, name)
  table <- data.frame(
    k = vapply(candidates, function(problem) problem$spec$k, integer(1L)),
    eps = field("eps", numeric(1L)), okl = vapply(solutions, reported_okl, numeric(1L)),
    loglik = field("weighted_loglik", numeric(1L)),
    df = vapply(candidates, function(problem) free_parameters(problem$spec), numeric(1L))
  )
  table$bic <- table$df * log(candidates[[1L]]$n) - 2 * table$loglik
  table$aic <- 2 * table$df - 2 * table$loglik
  table$degenerate <- field("spurious", logical(1L))
  table$knee <- knee_heights(table$k, table$loglik)
  table$converged <- vapply(solutions, has_converged, logical(1L))
  table
}

# The kneedle rule's difference curve, with both axes scaled to [0, 1].
knee_heights <- function(k, values) {
  known <- !is.na(values)
  if (sum(known) < 2L) {
    return(rep(NA_real_, length(k)))
  }
  to_unit <- function(x) (x - min(x[known])) / diff(range(x[known]))
  to_unit(values) - to_unit(k)
}
