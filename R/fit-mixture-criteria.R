# The criteria by which candidate mixtures are compared, and their table.

with_scores <- function(solution, problem) {
  solution$scores <- solution$scores %||% candidate_scores(solution, problem)
  solution
}

#' What the table needs of one solution
#'
#' @return A named numeric vector: the weighted `loglik`; two penalised deviances, of which
#'   `detection` says whether there are clusters and `integrated` how many; and whether a component
#'   is `concentric` with another.
#' @noRd
candidate_scores <- function(solution, problem) {
  if (solution$status == "failed") {
    return(c(loglik = NA, detection = NA, integrated = NA, concentric = 0))
  }
  spec <- problem$spec
  loglik <- vapply(c(hard = "hard", soft = "soft"), weighted_loglik, 0, solution, problem)
  # The likelihood is coarsened by raising it to this power.
  power <- coarsening_rows / (coarsening_rows + problem$n)
  c(
    loglik = loglik[[spec$assignment]],
    detection = detection_penalty(solution, problem) - 2 * loglik[["soft"]],
    integrated = integrated_penalty(solution, problem, power) / power - 2 * loglik[["hard"]],
    concentric = has_concentric(solution, problem)
  )
}

# Real clusters are not normal, so enough rows would always call for more components. Between
# several, the data count as at most this many rows. On the development sets of
# inst/studies/mixture-real.R, 1,500 and 3,000 do as well.
coarsening_rows <- 2000

weighted_loglik <- function(assignment, solution, problem) {
  spec <- problem$spec
  loglik <- if (spec$finite_space || assignment != spec$assignment) {
    problem$loglik(solution$theta, assignment)
  } else {
    solution$loglik
  }
  sum(times_mass(solution$weights * loglik, problem$mass), na.rm = TRUE)
}

# BIC's price of a parameter, times the factor by which AICc allows for a small sample.
parameter_price <- function(problem, power = 1) {
  n <- problem$n
  log(power * n) * n / max(n - rows_needed(problem$spec$k, problem$spec) - 1, 1)
}

# The parameters of the proportions and means that `k` components have, and one has not.
further_means <- function(spec) (spec$k - 1L) * (1L + length(spec$columns))

covariance_costs <- function(solution, problem, power = 1) {
  spec <- problem$spec
  core_covariance_costs(spec, matrix(solution$theta, ncol = spec$k), power * problem$n)
}

#' BIC's penalty for the proportions, the means and one covariance; the others are integrated out
#'
#' @param power Number: the share of a row that each row counts for.
#' @noRd
integrated_penalty <- function(solution, problem, power = 1) {
  spec <- problem$spec
  price <- parameter_price(problem, power)
  if (!has_covariance(spec) || spec$covariance == "tied" || !is_regular(solution)) {
    return(free_parameters(spec) * price)
  }
  # Other forms choose their prior's strength after the fit, which is one parameter more.
  strength <- spec$covariance != "shrunk" && spec$k > 1L
  (free_parameters(replace(spec, "k", 1L)) + further_means(spec) + strength) * price +
    2 * covariance_costs(solution, problem, power)[["charge"]]
}

# The charge for shrunk covariances would hide clusters that overlap. So further components need
# only pass BIC for their means, and AIC for all their parameters, which guards many dimensions.
detection_penalty <- function(solution, problem) {
  spec <- problem$spec
  if (spec$covariance != "shrunk" || !is_regular(solution)) {
    return(integrated_penalty(solution, problem))
  }
  price <- parameter_price(problem)
  costs <- covariance_costs(solution, problem)
  further <- max(further_means(spec) * price, 2 * (further_means(spec) + costs[["df"]]))
  free_parameters(replace(spec, "k", 1L)) * price + further + 2 * costs[["penalty"]]
}

# Whether a component's own mean would be assigned to another. The two then describe one cluster
# with heavy tails.
has_concentric <- function(solution, problem) {
  spec <- without_ties(problem$spec)
  if (spec$k == 1L || !has_covariance(spec) || !is_regular(solution)) {
    return(FALSE)
  }
  means <- t(matrix(solution$theta, ncol = spec$k)[1L + seq_along(spec$columns), , drop = FALSE])
  owners <- mixture_rows(means, spec, solution$theta, problem$control, wanted = "cluster")$cluster
  any(owners != seq_len(spec$k))
}

selection_table <- function(candidates, solutions, criterion) {
  field <- function(name, type) vapply(solutions, `[[`, type, name)
  specs <- lapply(candidates, `[[`, "spec")
  k <- vapply(specs, `[[`, integer(1L), "k")
  df <- vapply(specs, free_parameters, numeric(1L))
  scores <- vapply(Map(with_scores, solutions, candidates), `[[`, numeric(4L), "scores")
  score <- function(name) unname(scores[name, ])
  loglik <- score("loglik")
  forms <- vapply(specs, `[[`, "", "covariance")
  degenerate <- field("spurious", NA) | (criterion == "integrated" & score("concentric") > 0)
  list2DF(list(
    k = k, eps = field("eps", numeric(1L)), okl = vapply(solutions, reported_okl, numeric(1L)),
    loglik = loglik, df = df, bic = df * log(candidates[[1L]]$n) - 2 * loglik,
    aic = 2 * df - 2 * loglik, degenerate = degenerate,
    knee = if (all(forms == forms[1L])) knee_heights(k, loglik) else NA * loglik,
    converged = vapply(solutions, has_converged, logical(1L)),
    integrated = integrated_scores(score("integrated"), score("detection"), k, degenerate),
    covariance = replace(forms, !has_covariance(specs[[1L]]), NA)
  ))
}

# Hard assignment keeps a skewed cluster whole, but would take clusters that overlap for a single
# one. So one component stands as far from the best of several as it does in `detection`.
integrated_scores <- function(integrated, detection, k, degenerate) {
  several <- k > 1L & !degenerate & !is.na(integrated + detection)
  if (!any(several)) {
    return(integrated)
  }
  lead <- detection - min(detection[several])
  ifelse(k == 1L & !is.na(lead), min(integrated[several]) + lead, integrated)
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
