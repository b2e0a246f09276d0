#' Settings for the search and the iterations
#'
#' The defaults suit nearly all data. Raise `threads` to fit large data faster, and `max_iter` if a
#' fit warns that it did not converge. If another `seed` changes the answer, the data support more
#' than one fit, and more `starts` make it likelier that the best is found. Set `shape = FALSE` if
#' you are sure that the honest errors are normal and of one variance.
#'
#' The same call gives the same answer for any number of threads, and leaves R's random number
#' stream as it was.
#'
#' @param starts Whole number: how many robust starts to try besides the plain
#'   maximum-likelihood one. `NULL` lets the model decide from its size and
#'   `eps`. `0` is the paper's procedure. A mixture draws them up to three times, if only one of
#'   them led to its best fit.
#' @param seed Whole number: changes the starts, and the resamples of [vcov()][vcov.owl_regression].
#'   [owl_mixture()] and [owl_gaussian()] use it only
#'   when `starts` is given; their default starts depend on the data alone.
#' @param tol Number: iterations stop when a step is shorter than this, in units
#'   of one row's standard error.
#' @param max_iter Whole number: the most iterations from one start.
#' @param threads Whole number of threads. They last only as long as the call,
#'   so they are safe in processes forked as by [parallel::mclapply()].
#' @param max_eps Number: the largest `eps` that `"auto"` and `"curvature"`
#'   consider.
#' @param grid Numeric vector: the radii for `"curvature"`. `NULL` means 40
#'   equal steps up to `max_eps`.
#' @param max_ratio Number: in no direction may a Gaussian mixture component's
#'   variance be smaller than the components' pooled variance over this.
#' @param kernel_rows Whole number: the most rows for the methods of
#'   [owl_kernel()] that need `n` by `n` matrices. At 3,000, each takes 72 MB.
#' @param kernel_tol Number: the duality gap at which their weight step stops. It
#'   grows in proportion once okl is above 100.
#' @param kernel_max_iter Whole number: the most iterations of that step.
#' @param progress Logical: whether runs of more than two seconds show a
#'   progress bar. `NULL` means in interactive sessions only.
#' @param ... Must be empty.
#' @param shape Logical: whether `"auto"` keeps the rows of a regression that unequal variances,
#'   skew or a pile of equal responses explain; see [owl_eps]. With `FALSE`, every row is compared
#'   with one normal distribution, or a count with one negative binomial.
#' @return A list of class `owl_control`, for any fitter's `control` argument.
#' @examples
#' owl_lm(dist ~ speed, cars, eps = 0.1, control = owl_control(starts = 1000, seed = 7))
#' @export
owl_control <- function(starts = NULL, seed = 1L, tol = 1e-9, max_iter = 1000L, threads = 1L,
                        max_eps = 0.4, grid = NULL, max_ratio = 1e4, kernel_rows = 3000L,
                        kernel_tol = 1e-7,
                        kernel_max_iter = 20000L, progress = NULL, ..., shape = TRUE) {
  check_no_dots(...)
  if (!is_number(max_ratio) || max_ratio < 1 || max_ratio > 1e12) {
    abort_argument("max_ratio", "a number from 1 to 1e12", max_ratio)
  }
  structure(
    list(
      starts = if (!is.null(starts)) check_count(starts, "starts", 0L, 1e6L),
      seed = check_count(seed, "seed", 0L),
      tol = check_fraction(tol, "tol"),
      max_iter = check_count(max_iter, "max_iter"),
      threads = check_count(threads, "threads", 1L, 256L),
      max_eps = check_fraction(max_eps, "max_eps"),
      grid = if (!is.null(grid)) check_radii(grid, "grid", 3L),
      max_ratio = as.double(max_ratio),
      kernel_rows = check_count(kernel_rows, "kernel_rows", 1L, 20000L),
      kernel_tol = check_fraction(kernel_tol, "kernel_tol"),
      kernel_max_iter = check_count(kernel_max_iter, "kernel_max_iter"),
      progress = if (!is.null(progress)) check_flag(progress, "progress"),
      shape = check_flag(shape, "shape")
    ),
    class = "owl_control"
  )
}

# Also gives a saved fit's control the defaults of any settings added since.
check_control <- function(control) {
  if (!is.list(control) || inherits(control, c("data.frame", "merControl"))) {
    abort_argument("control", "the result of owl_control()", control)
  }
  do.call(owl_control, unclass(control))
}

#' The one list that every binding takes
#'
#' @param control An `owl_control`.
#' @param eps Number.
#' @param starts List of parameter vectors to refine.
#' @param explore Logical: whether to draw the model's own starts too.
#' @param tol Number that replaces `control$tol` if it is larger.
#' @param solver External pointer to a weight solver, or a ball of the exact one.
#' @param rule_state List from an earlier solution of the rule behind "auto", to go on from.
#' @param hints List of a mixture's fits, perhaps with one component more or fewer, to explore from.
#' @param effort String: "hints", "short", "round" or "full", in the order of `Effort` in
#'   src/owl/fit/search.h.
#' @noRd
core_settings <- function(control, eps = 0, starts = list(), explore = length(starts) == 0L,
                          tol = 0, solver = "tv", rule_state = NULL, hints = list(),
                          effort = "full") {
  list(
    eps = eps, warm_starts = starts, explore = explore, solver = solver,
    hints = hints, effort = effort, shape = control$shape,
    rule_state = as.list(rule_state), starts = control$starts %||% -1L, seed = control$seed,
    tol = max(tol, control$tol), max_iter = control$max_iter, threads = control$threads
  )
}
