# The exact weight step on log-likelihoods that are held in chunks.
#
# Each chunk sorts its values and reports them as a bounded number of runs, each
# with its count, least and greatest value. Solving with every run at its least,
# and then at its greatest, by the core's solver, brackets each
# threshold. The next pass reports only the
# values inside the bracket. When every run is a single value, the bracket closes.

# Rows known to lie on one side of each threshold count through their mean likelihood alone.
pooled_run <- function(values, mass) {
  if (length(values) > 0L) {
    top <- max(values)
    pooled <- if (top == -Inf) top else top + log(mass_mean(exp(values - top), mass))
    c(mass_total(length(values), mass), pooled, pooled)
  }
}

# `brackets` has the least and then the greatest value of each threshold in a row.
bracketed_runs <- function(item, brackets, most) {
  stored <- get_part(item, "loglik")
  loglik <- stored$loglik
  past <- (loglik > brackets[1L, 2L]) + (loglik > brackets[2L, 2L])
  inside <- (loglik >= brackets[1L, 1L]) + (loglik >= brackets[2L, 1L]) > past
  do.call(rbind, lapply(0:2, function(zone) {
    known <- take_rows(stored, past == zone & !inside)
    open <- take_rows(stored, past == zone & inside)
    rbind(pooled_run(known$loglik, known$mass), value_runs(open$loglik, most, open$mass))
  }))
}

#' @param parts List with value_runs() of each chunk.
#' @param settings From core_settings(), with an exact solver.
#' @param most Number of runs that a chunk may report.
#' @return A weight step, as core_weights() gives it but without weights.
#' @noRd
chunk_thresholds <- function(store, parts, settings, most) {
  repeat {
    runs <- do.call(rbind, parts)
    steps <- lapply(2:3, function(end) core_weights(runs[, end], settings, runs[, 1L]))
    if (all(runs[, 2L] == runs[, 3L])) {
      return(steps[[1L]][c("lower", "upper", "level", "converged", "slack", "slope")])
    }
    brackets <- vapply(steps, function(step) c(step$lower, step$upper), numeric(2L))
    # The margin keeps a root at a bracket's end from being lost to rounding.
    brackets <- brackets + rep(c(-1e-12, 1e-12), each = 2L) * pmin(1 + abs(brackets), 1e300)
    parts <- store$pass(bracketed_runs, brackets, most)
    most <- 2 * most
  }
}
