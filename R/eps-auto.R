# eps = "auto". The rule itself is in the core: see src/owl/rule/auto.h.

solve_by_rule <- function(problem, ...) {
  solution <- problem$solve_by_rule(problem$max_eps, ...)
  solution$tuning <- list2DF(solution$tuning)
  if (solution$fallback == "too_much") {
    solution$neighbourhood <- even_ball
    warn(
      "poor_fit", "The model describes these data poorly: ", percent(max(solution$tuning$excess)),
      " of the mass is more surprising than it expects, but \"auto\" stopped at eps = ",
      format(solution$eps, digits = 3L), ", the largest radius allowed.\n",
      "Consider another model, or look at owl_path() and choose `eps` yourself."
    )
  }
  solution
}

# The fit to other rows of a problem, with the cut held where `fit` has it.
solve_at_cut <- function(problem, fit) {
  rule_state <- replace(fit$rule_state, "least_cut", Inf)
  problem$solve_by_rule(problem$max_eps, starts = list(fit$theta), rule_state = rule_state)
}

# The weights that a solution gives to any `rows`, which have their "loglik" and "robustness" from
# describe_rows().
solution_weights <- function(solution, rows) {
  if (is.null(solution$rule_state)) {
    threshold_weights(rows$loglik, solution)
  } else {
    rows$robustness * solution$step$level
  }
}
