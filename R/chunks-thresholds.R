# The exact weight step on log-likelihoods that are held in chunks.
#
# Each chunk sorts its values and reports them as a bounded number of blocks, each
# with its count, least and greatest value. Solving with every block at its least,
# and then at its greatest, by the core's solver, brackets each
# threshold. The next pass reports only the
# values inside the bracket. When every block is a single value, the bracket closes.

# The blocks of the sorted values, with their means if `means`.
value_blocks <- function(sorted, most, means = FALSE) {
  n <- length(sorted)
  ends <- if (n > 0L) c(which(sorted[-1L] != sorted[-n]), n) else integer()
  if (length(ends) > most) ends <- unique(round(n * seq_len(most) / most))
  counts <- diff(c(0L, ends))
  blocks <- cbind(count = counts, least = sorted[ends - counts + 1L], greatest = sorted[ends])
  if (means) {
    cbind(blocks, mean = c(rowsum(sorted, rep(seq_along(ends), counts))) / counts)
  } else {
    blocks
  }
}

first_blocks <- function(loglik, most) value_blocks(sort.int(loglik), most)

# Rows known to lie on one side of each threshold count through their mean likelihood alone.
pooled_block <- function(values) {
  if (length(values) > 0L) {
    top <- max(values)
    c(length(values), rep(if (top == -Inf) top else top + log(mean(exp(values - top))), 2L))
  }
}

# `brackets` has the least and then the greatest value of each threshold in a row.
bracketed_blocks <- function(item, brackets, most) {
  loglik <- get_part(item, "loglik")
  past <- (loglik > brackets[1L, 2L]) + (loglik > brackets[2L, 2L])
  inside <- (loglik >= brackets[1L, 1L]) + (loglik >= brackets[2L, 1L]) > past
  do.call(rbind, lapply(0:2, function(zone) {
    here <- past == zone
    rbind(pooled_block(loglik[here & !inside]), first_blocks(loglik[here & inside], most))
  }))
}

#' @param parts List with first_blocks() of each chunk.
#' @param most Number of blocks that a chunk may report.
#' @return A weight step, as core_weights() gives it but without weights.
#' @noRd
chunk_thresholds <- function(store, parts, eps, most) {
  settings <- core_settings(owl_control(), eps)
  repeat {
    blocks <- do.call(rbind, parts)
    steps <- lapply(2:3, function(end) core_weights(blocks[, end], settings, blocks[, 1L] + 0))
    if (all(blocks[, 2L] == blocks[, 3L])) {
      return(steps[[1L]][c("lower", "upper", "converged", "slack", "slope")])
    }
    brackets <- vapply(steps, function(step) c(step$lower, step$upper), numeric(2L))
    # The margin keeps a root at a bracket's end from being lost to rounding.
    brackets <- brackets + rep(c(-1e-12, 1e-12), each = 2L) * pmin(1 + abs(brackets), 1e300)
    parts <- store$pass(bracketed_blocks, brackets, most)
    most <- 2 * most
  }
}
