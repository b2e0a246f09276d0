# How many more improbable rows discrete data have than their model expects, by simulation.
# A fit at a generous numeric radius falls back on this share; see without_drift().

#' The share of rows beyond the cut where their count most exceeds what chance allows
#'
#' @param loss,reference Numeric vectors: minus the log-likelihood of the rows, and
#'   of draws from the model.
#' @param mass Numeric vector with each row's, or `NULL`.
#' @noRd
tail_excess <- function(loss, reference, mass = NULL) {
  n <- round(mass_total(length(loss), mass))
  reference <- sort(reference[is.finite(reference)], decreasing = TRUE)
  cuts <- tail_cuts(reference)
  beyond <- loss > cuts[1L]
  passed <- findInterval(loss[beyond], cuts, left.open = TRUE)
  observed <- rev(cumsum(rev(tabulate_rows(passed, length(cuts), mass[beyond]))))
  expected <- n * tail_levels
  false_alarms <- ifelse(expected < 0.5, rare_false_alarm, false_alarm)
  margin <- stats::qbinom(false_alarms, n, tail_levels, lower.tail = FALSE) - expected
  margin <- margin * ifelse(margin > 1, sqrt(1 + n / length(reference)), 1)
  excess <- observed - tail_tolerance * expected - margin
  count <- observed[which.max(excess)] * (max(excess) > 1e-6)
  if (count > 0 && min(tail_tolerance * expected[observed == count]) > 1e-3) {
    # The outliers overlap the bulk, so some lie below this cut. A smaller margin finds more.
    count <- observed[which.max(excess + margin / 2)]
  }
  count / n
}

# The losses with the upper-tail probabilities `tail_levels`, from draws in decreasing order.
tail_cuts <- function(reference) {
  resolved <- tail_levels * length(reference) >= 10
  cuts <- reference[ceiling(tail_levels[resolved] * length(reference))]
  last <- cuts[length(cuts)]
  # Beyond the draws, assume an exponential tail with twice the decay length seen.
  decay <- 2 * max(mean(reference[reference >= last] - last), 1)
  cuts <- c(cuts, last + decay * log(min(tail_levels[resolved]) / tail_levels[!resolved]))
  cuts + 1e-9 * abs(cuts)
}

# Enough draws to resolve the tail of `n` rows of `width` values, within a budget.
reference_size <- function(n, width = 1L) ceiling(max(min(max(4 * n, 1e4), 2e5, 5e5 / width), 2000))

#' Log-likelihoods of data drawn from a model
#'
#' @param model List with `loglik` and `simulate`, as in owl_model().
#' @param mass Numeric vector with each row's, or `NULL`. Rows are simulated in proportion to it.
#' @noRd
simulated_loglik <- function(model, theta, data, mass, seed) {
  most_sets <- 40L
  if (!is.null(mass)) {
    copies <- ceiling(mass / min(mean(mass), 1) - 0.5)
    data <- take_rows(list(data), spaced_rows(0L, max(length(mass), 10000L), copies))[[1L]]
  }
  sets <- with_seed(seed, {
    first <- model$simulate(theta, data)
    count <- min(ceiling(reference_size(NROW(data)) / NROW(first)), most_sets)
    c(list(first), lapply(seq_len(count - 1L), function(set) model$simulate(theta, data)))
  })
  unlist(lapply(sets, model$loglik, theta = theta))
}

# As tail_excess(), after refitting to the rows within the fit's `refitted_share` until those stay
# the same. `model` also has `fit`.
simulated_excess <- function(solution, model, data, control) {
  theta <- solution$theta
  mass <- solution[["mass"]]
  kept <- NULL
  for (round in 1:12) {
    reference <- -simulated_loglik(model, theta, data, mass, control$seed)
    loss <- -model$loglik(theta, data)
    cut <- stats::quantile(reference, refitted_share, names = FALSE)
    inside <- loss <= cut | solution$weights >= 1
    if (!is.null(kept) && mass_mean(inside != kept, mass) < 5e-4) break
    kept <- inside
    weights <- times_mass(kept, mass)
    theta <- model$fit(data, weights / mean(weights))
  }
  tail_excess(loss, reference, mass)
}

# Half a pseudo-count keeps a value that the kept rows happen to lack from looking impossible.
mixture_excess <- function(solution, x, spec, control) {
  columns <- matrix(solution$theta, ncol = spec$k)
  n <- mass_total(nrow(x), solution[["mass"]])
  sizes <- rep(n * columns[1L, ], each = nrow(columns) - 1L)
  columns[-1L, ] <- (columns[-1L, ] * sizes + 0.5) / (sizes + component_family(spec)$bounded)
  draws <- with_seed(control$seed, {
    draw_mixture(reference_size(n, ncol(x)), mixture_parameters(c(columns), spec), spec)
  })
  loss <- function(x) -mixture_rows(x, spec, c(columns), control, wanted = "loglik")$loglik
  tail_excess(loss(x), loss(draws), solution[["mass"]])
}
