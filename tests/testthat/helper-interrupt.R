# Interrupts `fitter(...)` in another R process after `seconds`. Returns whether compiled code took
# the interrupt, as opposed to the R code after it, and whether owl still works there.
interrupted <- function(fitter, ..., seconds = 0.5) {
  testthat::skip_on_os("windows")
  testthat::skip_if_not_installed("callr")
  environment(fitter) <- globalenv()
  process <- callr::r_bg(function(fitter, ...) {
    loadNamespace("owl")
    cat("started\n")
    running <- withRestarts(
      withCallingHandlers(fitter(...), interrupt = function(condition) {
        invokeRestart("stopped", sys.function(-1L))
      }),
      stopped = identity
    )
    c(
      in_core = is.function(running) && any(startsWith(all.names(body(running)), "_owl_core")),
      usable = owl::owl_lm(dist ~ speed, datasets::cars, 0.1)$converged
    )
  }, list(fitter, ...))
  on.exit(process$kill())
  process$poll_io(60000)
  Sys.sleep(seconds)
  process$interrupt()
  process$wait(30000)
  process$get_result()
}
