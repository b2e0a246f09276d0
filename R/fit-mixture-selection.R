# Choosing the number of components and the form of their covariance, at one radius for all.

check_criterion <- function(criterion, k, forms, eps) {
  criterion <- criterion %||% if (identical(eps, "auto")) "integrated" else "bic"
  if (is_string(criterion)) criterion <- tolower(criterion)
  criterion <- check_choice(criterion, "criterion", c("bic", "aic", "kneedle", "integrated"))
  if (criterion == "kneedle" && length(k) < 3L) {
    abort_argument(
      "k", "three or more values for the kneedle rule", k, "Give a range, such as 1:9."
    )
  }
  if (criterion == "kneedle" && length(forms) > 1L) {
    abort_argument(
      "covariance", "one form for the kneedle rule, which has no penalty for parameters", forms,
      "Use `criterion = \"bic\"`."
    )
  }
  criterion
}

#' @param candidates List of mixture problems, in increasing order of `k` within each form.
#' @param eps A checked `eps` argument.
#' @return A list: the chosen `problem`, its `solution`, and the `table`.
#' @noRd
select_components <- function(candidates, eps, criterion) {
  if (length(candidates) == 1L) {
    solution <- solve_problem(candidates[[1L]], eps)
    return(choose_among(candidates, list(solution), criterion))
  }
  if (is.numeric(eps)) {
    return(choose_among(candidates, solve_candidates(candidates, eps, criterion), criterion))
  }
  plain <- lapply(candidates, function(problem) problem$exact %||% problem)
  if (eps == "auto") plain <- lapply(plain, in_neighbourhood, even_ball)
  by_plain <- eps == "auto" && is_exact(candidates[[1L]]$neighbourhood)
  largest <- plain[[1L]]$max_eps
  first <- min(first_selection_radius, largest)
  solutions <- solve_candidates(plain, first, criterion, final = FALSE)
  position <- best_position(selection_table(plain, solutions, criterion), criterion)
  for (round in seq_len(selection_rounds)) {
    tuned_for <- position
    won <- solutions
    held <- holding_warnings(
      solve_problem(candidates[[position]], eps, hints = warm_starts(solutions[[position]]))
    )
    tuned <- held$value
    if (by_plain) {
      radius <- max(tuned$eps, min(least_selection_radius, largest))
      solutions <- solve_candidates(plain, radius, criterion, solutions, final = FALSE)
      if (criterion == "integrated" && tuned$eps < radius) {
        solutions <- with_detection_at(plain, solutions, tuned$eps)
      }
    } else {
      solutions <- solve_candidates(candidates, tuned$eps, criterion)
      solutions[[tuned_for]] <- tuned
    }
    position <- best_position(selection_table(candidates, solutions, criterion), criterion)
    if (position == tuned_for) break
  }
  for (condition in held$warnings) warning(condition)
  if (by_plain) {
    # If the two never agree, the table is the one in which the fit won.
    chosen <- choose_among(candidates, if (position == tuned_for) solutions else won, criterion)
    return(replace(chosen, "solution", list(tuned)))
  }
  chosen <- choose_among(candidates, solutions, criterion)
  chosen$solution[c("rule", "tuning")] <- list(tuned$rule, tuned$tuning)
  chosen
}

# A rule needs `k`, and `k` a radius. They take turns, from a usual share of outliers.
first_selection_radius <- 0.1

selection_rounds <- 3L

# "auto" moves almost no mass from a skewed cluster, whose skewness would then call for more
# components. So they are compared at this radius or more.
least_selection_radius <- 0.04

# Trimming a normal cluster's tails makes it look like two that overlap. So whether there are any
# clusters is decided at the radius `eps` that the data need, and no more.
with_detection_at <- function(candidates, solutions, eps) {
  if (candidates[[1L]]$spec$k > 1L) {
    return(solutions)
  }
  Map(function(problem, solution) {
    if (is_regular(solution)) {
      refit <- solve_at(problem, eps, starts = warm_starts(solution), effort = "short")
      scores <- candidate_scores(refit, problem)
      if (!is_regular(refit) || refit$spurious) scores[["detection"]] <- NA
      scores[["concentric"]] <- max(scores[["concentric"]], solution$scores[["concentric"]])
      solution$scores[c("detection", "concentric")] <- scores[c("detection", "concentric")]
    }
    solution
  }, candidates, solutions)
}

criterion_scores <- function(table, criterion) {
  if (criterion == "kneedle") -table$knee else table[[criterion]]
}

best_position <- function(table, criterion) {
  order(is.na(table$loglik), table$degenerate, criterion_scores(table, criterion))[1L]
}

# The standard error of the difference between each solution's criterion and that of `best`.
difference_errors <- function(solutions, best, mass) {
  terms <- function(solution) {
    trusted <- solution$weights >= min(distrusted_below, max(solution$weights))
    pmax(solution$loglik, min(solution$loglik[trusted]))
  }
  reference <- if (is_regular(best)) terms(best)
  vapply(solutions, function(solution) {
    if (!is_regular(solution) || !is_regular(best)) {
      return(NA_real_)
    }
    changes <- terms(solution) - reference
    2 * sqrt(sum(times_mass((changes - mass_mean(changes, mass))^2, mass)))
  }, numeric(1L))
}

choose_among <- function(candidates, solutions, criterion) {
  table <- selection_table(candidates, solutions, criterion)
  position <- best_position(table, criterion)
  check_solved(solutions[[position]], candidates[[position]])
  if (anyNA(table$loglik)) {
    warn(
      "no_fit", "No start gave a usable fit for k = ",
      enumerate(unique(table$k[is.na(table$loglik)])), ".\nThe choice was made among the others."
    )
  }
  table$se <- difference_errors(solutions, solutions[[position]], candidates[[1L]]$mass)
  chosen <- list(chosen = seq_along(candidates) == position)
  table <- append(table, chosen, match("converged", names(table)))
  list(problem = candidates[[position]], solution = solutions[[position]], table = list2DF(table))
}
