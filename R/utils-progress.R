#' A progress bar that appears once a run has lasted two seconds
#'
#' @param total Number of ticks to expect.
#' @param label String.
#' @param control An `owl_control`.
#' @param delay Number of seconds to stay silent.
#' @return A list of two functions, `tick(count)` and `close()`.
#' @noRd
new_progress <- function(total, label, control, delay = getOption("owl.progress_delay", 2)) {
  wanted <- control$progress %||% interactive()
  began <- proc.time()[["elapsed"]]
  done <- 0
  bar <- NULL
  list(
    tick = function(count = 1L) {
      done <<- min(done + count, total)
      if (wanted && is.null(bar) && proc.time()[["elapsed"]] - began >= delay) {
        cat(label, ":\n", sep = "", file = stderr())
        bar <<- utils::txtProgressBar(max = total, style = 3L, file = stderr())
      }
      if (!is.null(bar)) utils::setTxtProgressBar(bar, done)
    },
    close = function() if (!is.null(bar)) close(bar)
  )
}
