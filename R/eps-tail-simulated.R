# Tails for eps = "auto", for models known only through draws from them.

#' The tail of a model that can fit, score and simulate
#'
#' A fit at a large radius is too narrow to judge by. It is widened by refitting
#' to all rows inside its own 99.5% point until those stay the same. Simulated
#' data then get the same trimming and refit, so that what bias is left cancels.
#'
#' @param model List with `fit`, `loglik`, `simulate` and `discrete`, as in owl_model().
#' @param spent Number of parameters.
#' @noRd
simulated_tail <- function(solution, model, data, control, spent) {
  n <- length(solution$weights)
  surprise <- function(theta, data) -model$loglik(theta, data)
  refit <- function(data, kept) model$fit(data, kept / mean(kept))
  draw <- function(theta) {
    with_seed(control$seed, {
      first <- model$simulate(theta, data)
      sets <- min(ceiling(reference_size(n) / NROW(first)), 40L)
      c(list(first), lapply(seq_len(sets - 1L), function(set) model$simulate(theta, data)))
    })
  }
  theta <- solution$theta
  kept <- NULL
  for (round in 1:12) {
    sets <- draw(theta)
    reference <- lapply(sets, surprise, theta = theta)
    observed <- surprise(theta, data)
    cut <- stats::quantile(unlist(reference), 0.995, names = FALSE)
    inside <- observed <= cut | solution$weights >= 1
    if (!is.null(kept) && mean(inside != kept) < 5e-4) break
    kept <- inside
    theta <- refit(data, kept)
  }
  if (model$discrete) {
    # Centring would shift the atoms of one side against those of the other.
    return(sampled_tail(observed, unlist(reference)))
  }
  centred <- function(values, kept) values - mean(values[kept])
  reference <- Map(function(set, values) {
    centred(surprise(refit(set, values <= cut), set), values <= cut)
  }, sets, reference)
  tail <- sampled_tail(centred(observed, inside), unlist(reference))
  widened(tail, n, lost_share(solution), spent)
}

#' The tail of a model known through draws from it
#'
#' @param surprise,reference Numeric vectors: minus the log-likelihood of the
#'   rows, and of the draws.
#' @noRd
sampled_tail <- function(surprise, reference) {
  reference <- sort(reference[is.finite(reference)], decreasing = TRUE)
  draws <- length(reference)
  resolved <- tail_levels * draws >= 10
  cuts <- reference[ceiling(tail_levels[resolved] * draws)]
  last <- cuts[length(cuts)]
  # Beyond the draws, assume an exponential tail with twice the decay length seen.
  decay <- 2 * max(mean(reference[reference >= last] - last), 1)
  cuts <- c(cuts, last + decay * log(min(tail_levels[resolved]) / tail_levels[!resolved]))
  list(
    surprise = surprise, cuts = cuts + 1e-9 * abs(cuts), expected = tail_levels, draws = draws,
    leeway = 0.15
  )
}

# Enough draws to resolve the tail of `n` rows of `width` values, within a budget.
reference_size <- function(n, width = 1L) ceiling(max(min(max(4 * n, 1e4), 2e5, 5e5 / width), 2000))
