# The exact weight step on log-likelihoods that are held in chunks.
#
# Each chunk sorts its values and reports them as a bounded number of blocks, each
# with its count, least and greatest value. Solving with every block at its least,
# and then at its greatest, brackets each threshold. The next pass reports only the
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

log_mean_exp <- function(values, counts = 1) {
  top <- max(values)
  if (top == -Inf) {
    top
  } else {
    top + log(sum(counts * exp(values - top)) / sum(rep_len(counts, length(values))))
  }
}

# Rows known to lie beyond a threshold count through their mean likelihood alone.
pooled_block <- function(values) {
  if (length(values) > 0L) c(length(values), rep(log_mean_exp(values), 2L))
}

first_blocks <- function(loglik, most) {
  list(blocks = value_blocks(sort.int(loglik), most), pooled = pooled_block(loglik))
}

bracketed_blocks <- function(item, brackets, most) {
  loglik <- get_part(item, "loglik")
  inside <- function(bracket) {
    value_blocks(sort.int(loglik[loglik >= bracket[1L] & loglik <= bracket[2L]]), most)
  }
  list(
    lower = rbind(pooled_block(loglik[loglik < brackets$lower[1L]]), inside(brackets$lower)),
    upper = rbind(inside(brackets$upper), pooled_block(loglik[loglik > brackets$upper[2L]]))
  )
}

#' The threshold at which values with counts lose, or gain, a given mass
#'
#' @param side -1 for the lower threshold, 1 for the upper.
#' @noRd
threshold_of <- function(values, counts, mass, side) {
  order <- order(values, decreasing = side > 0)
  values <- values[order]
  counts <- counts[order]
  # The most rows, from the far end, that move no more than `mass` at the last of them.
  low <- 1L
  high <- length(values)
  while (low < high) {
    middle <- (low + high + 1L) %/% 2L
    far <- seq_len(middle)
    moved <- sum(counts[far] * abs(expm1(values[far] - values[middle])))
    within <- if (values[middle] == -Inf) side < 0 else moved <= mass
    if (within) low <- middle else high <- middle - 1L
  }
  far <- seq_len(low)
  rows <- sum(counts[far])
  if (rows + side * mass <= 0) {
    return(values[min(low + 1L, length(values))])
  }
  log_mean_exp(values[far], counts[far]) + log(rows / (rows + side * mass))
}

#' @param first List with first_blocks() of each chunk.
#' @param most Number of blocks that a chunk may report.
#' @return A weight step's `lower`, `upper`, `slack` and `slope`.
#' @noRd
chunk_thresholds <- function(store, first, mass, most) {
  stacked <- function(parts, name) do.call(rbind, lapply(parts, `[[`, name))
  blocks <- list(lower = stacked(first, "blocks"), upper = stacked(first, "blocks"))
  repeat {
    brackets <- Map(function(blocks, side) {
      range(vapply(2:3, function(end) {
        threshold_of(blocks[, end], blocks[, 1L], mass, side)
      }, numeric(1L)))
    }, blocks, c(-1, 1))
    if (all(vapply(blocks, function(blocks) all(blocks[, 2L] == blocks[, 3L]), logical(1L)))) break
    # The margin keeps a root at a bracket's end from being lost to rounding.
    brackets <- lapply(brackets, function(ends) {
      ends + c(-1e-12, 1e-12) * pmin(1 + abs(ends), 1e300)
    })
    parts <- store$pass(bracketed_blocks, brackets, most)
    blocks <- list(lower = stacked(parts, "lower"), upper = stacked(parts, "upper"))
    most <- 2 * most
  }
  step <- list(lower = brackets$lower[1L], upper = brackets$upper[1L], converged = TRUE)
  step$slack <- step$lower >= step$upper
  if (step$slack) {
    pooled <- stacked(first, "pooled")
    step$lower <- step$upper <- log_mean_exp(pooled[, 2L], pooled[, 1L])
  }
  c(step, slope = step$lower - step$upper)
}
