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
  if (eps == "auto") plain <- lapply(plain, under_auto)
  by_plain <- eps == "auto" && is_exact(candidates[[1L]]$neighbourhood)
  largest <- plain[[1L]]$max_eps
  first <- min(first_selection_radius, largest)
  solutions <- solve_candidates(plain, first, criterion, final = FALSE)
  position <- best_position(selection_table(plain, solutions), criterion)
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
    } else {
      solutions <- solve_candidates(candidates, tuned$eps, criterion)
      solutions[[tuned_for]] <- tuned
    }
    position <- best_position(selection_table(candidates, solutions), criterion)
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

# In the contamination neighbourhood, and with any component at its variance bound degenerate.
under_auto <- function(problem) {
  spec <- c(problem$spec, shun_ties = TRUE)
  rival <- mixture_problem(problem$x, spec, problem$control, problem$mass, order = problem$order)
  in_neighbourhood(replace(rival, "spec", list(problem$spec)), even_ball)
}

criterion_scores <- function(table, criterion) {
  if (criterion == "kneedle") -table$knee else table[[criterion]]
}

# The first sound row by `...`.
first_position <- function(table, ...) order(is.na(table$loglik), table$degenerate, ...)[1L]

# The best of the models with several components.
reference_position <- function(table) first_position(table, table$k == 1L, table$integrated)

best_position <- function(table, criterion) {
  scores <- criterion_scores(table, criterion)
  if (criterion != "integrated") {
    return(first_position(table, scores))
  }
  best <- reference_position(table)
  allowed <- ifelse(table$k == 1L, -lone_margin, close_call) * table$se
  close <- (scores <= scores[best] + allowed) %in% TRUE | seq_along(scores) == best
  first_position(table, !close, table$k, scores)
}

# In standard errors; inst/studies/mixture-real.R shows the effect of both. Real clusters are not
# normal, so more components always fit a little better, and the fewest win a close call. But the
# criterion undervalues clusters that overlap, so a single component must win by a margin.
close_call <- 0.5

lone_margin <- 1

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
  table <- selection_table(candidates, solutions)
  position <- best_position(table, criterion)
  check_solved(solutions[[position]], candidates[[position]])
  if (anyNA(table$loglik)) {
    warn(
      "no_fit", "No start gave a usable fit for k = ",
      enumerate(unique(table$k[is.na(table$loglik)])), ".\nThe choice was made among the others."
    )
  }
  chosen <- list(chosen = seq_along(candidates) == position)
  table <- append(table, chosen, match("converged", names(table)))
  list(problem = candidates[[position]], solution = solutions[[position]], table = list2DF(table))
}

with_scores <- function(solution, problem) {
  solution$scores <- solution$scores %||% c(
    weighted_loglik(solution, problem), integrated_penalty(solution, problem$spec, problem$n)
  )
  solution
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

# The standard `errors` take a pass over the rows for each solution.
selection_table <- function(candidates, solutions, errors = TRUE) {
  field <- function(name, type) vapply(solutions, `[[`, type, name)
  specs <- lapply(candidates, `[[`, "spec")
  k <- vapply(specs, `[[`, integer(1L), "k")
  df <- vapply(specs, free_parameters, numeric(1L))
  scores <- vapply(Map(with_scores, solutions, candidates), `[[`, numeric(2L), "scores")
  loglik <- scores[1L, ]
  forms <- vapply(specs, `[[`, "", "covariance")
  table <- list(
    k = k, eps = field("eps", numeric(1L)), okl = vapply(solutions, reported_okl, numeric(1L)),
    loglik = loglik, df = df, bic = df * log(candidates[[1L]]$n) - 2 * loglik,
    aic = 2 * df - 2 * loglik, degenerate = field("spurious", logical(1L)),
    knee = if (all(forms == forms[1L])) knee_heights(k, loglik) else NA * loglik,
    converged = vapply(solutions, has_converged, logical(1L)),
    integrated = scores[2L, ] - 2 * loglik,
    covariance = replace(forms, !has_covariance(specs[[1L]]), NA)
  )
  best <- solutions[[reference_position(table)]]
  if (errors) table$se <- difference_errors(solutions, best, candidates[[1L]]$mass)
  list2DF(table)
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
