# Sums over rows run over blocks, and data in memory are one block.
#
# A block is a list: the core's `spec`, the sandwich's design `x`, and any `factors` and
# `cluster`. A set of blocks has `pass(work, ...)`, which lists work(block, ...) for each
# block under one solution. Its `level_counts`, and the `first_sums` of all rows, each save a pass
# if they are known, and `spent` counts any absorbed effects.

fit_block <- function(fit) UseMethod("fit_block")

#' @export
fit_block.owl_fit <- function(fit) abort_no_method("The sandwich", fit)

#' Add what a solution says of a block's rows
#'
#' @param solution List with `theta`, `eps`, `step`, any `rule_state`, and the `weights` if known.
#' @param wanted Character vector, as for describe_rows().
#' @noRd
weigh_block <- function(block, solution, wanted) {
  for_sandwich <- "derivatives" %in% wanted
  if (has_hidden_effects(block$spec)) {
    block <- settle_effects(block, solution, demean = for_sandwich)
    if (for_sandwich) block <- without_self_fitted(block, solution)
  } else if (!is.null(block$spec$absorbed) && isTRUE(solution$left_out) && for_sandwich) {
    block$moving <- moving_columns(block$spec, solution)
  }
  weights <- solution[["weights"]]
  if (is.null(weights)) wanted <- c(wanted, "loglik", "robustness")
  if (for_sandwich) wanted <- c(wanted, "weight_slopes")
  rows <- if (length(wanted) > 0L) {
    describe_rows(block$spec, solution$theta, wanted, solution$rule_state)
  }
  weights <- weights %||% solution_weights(solution, rows)
  if (isTRUE(block$stacked)) rows$equations <- rule_equations(block$spec, solution, rows)
  shares <- rows[["slope_shares"]] %||% solution[["slope_shares"]]
  if (for_sandwich && !is.null(shares)) rows$weight_slopes <- rows$weight_slopes * shares
  own <- list(weights = weights, mass = block$spec[["mass"]], weight_type = block$spec$weight_type)
  c(block, rows, own, solution[c("theta", "eps", "step")], list(rule_state = solution$rule_state))
}

memory_blocks <- function(block, solution, wanted) {
  block <- weigh_block(block, solution, wanted)
  list(pass = function(work, ...) list(work(block, ...)), spent = block$spent)
}

# Adds nested lists of numbers, element by element.
add_up <- function(parts) Reduce(add_parts, parts)

add_parts <- function(first, second) {
  if (is.list(first)) Map(add_parts, first, second) else if (!is.null(first)) first + second
}

# The sorted values as at most `most` runs: the count (or `mass`), least, greatest and mean of each.
value_runs <- function(values, most, mass = NULL, means = FALSE) {
  mass <- if (!is.null(mass)) mass[order(values)]
  sorted <- sort.int(values)
  n <- length(sorted)
  ends <- if (n > 0L) c(which(sorted[-1L] != sorted[-n]), n) else integer()
  if (length(ends) > most) ends <- unique(round(n * seq_len(most) / most))
  sizes <- diff(c(0, ends))
  sums <- function(values) c(rowsum(values, rep(seq_along(ends), sizes)))
  counts <- if (is.null(mass)) sizes else sums(mass)
  runs <- cbind(count = counts, least = sorted[ends - sizes + 1L], greatest = sorted[ends])
  if (means) cbind(runs, mean = sums(times_mass(sorted, mass)) / counts) else runs
}
