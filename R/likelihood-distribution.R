# What a distribution must say of itself. Each `model-` file adds its own to this list,
# under the name that users give, and shared code asks nothing else.
distributions <- list()

#' @param stem String: that of R's d- and r- functions, which take the estimates' names.
#' @param estimates Function of the core's `theta` and the `size`: the parameters under
#'   their usual names. It must work on complex numbers, as arithmetic and exp() do.
#' @param valid,rule A function that tests the values, and its rule in words.
#' @param discrete Logical.
#' @param resolution Function of the values: the least spread that is not rounding error.
#' @param step Function of the values and their `copies`: the interval to which they are rounded,
#'   in the units of the spread.
#' @param size Function of the points and the user's `size` that gives the checked number
#'   of trials; or `NULL` for a distribution without them.
#' @param aliases Character vector of other names.
#' @param known_scale Logical: whether intervals refer to the normal, and not to t.
#' @param normal_errors Logical: whether the values are normal.
#' @noRd
new_distribution <- function(stem, estimates, valid = is_count, rule = "a count", discrete = FALSE,
                             resolution = function(x) if (discrete) 0 else 1e-14 * typical_size(x),
                             step = relative_step, size = NULL, aliases = NULL,
                             known_scale = discrete, normal_errors = FALSE) {
  as.list(environment())
}

is_positive <- function(x) x > 0

# For a distribution whose spread is that of the logs.
log_resolution <- function(x) 1e-14 * max(typical_size(log(x)), 1)

#' @export
likelihood_of.owl_fitdistr <- function(fit) distributions[[fit$spec$name]]

distribution_estimates <- function(theta, spec) {
  distributions[[spec$name]]$estimates(theta, spec$size)
}

# The core's derivatives are in theta's first entry and the log of its second. A complex
# step gives those of the estimates to full precision.
#' @export
estimate_jacobian.owl_fitdistr <- function(fit, theta) {
  steps <- 1e-20 * replace(abs(theta), theta == 0, 1)
  matrix(ncol = length(theta), vapply(seq_along(theta), function(j) {
    moved <- distribution_estimates(theta + 1i * steps * (seq_along(theta) == j), fit$spec)
    Im(moved) / steps[j] * c(1, theta[-1L])[j]
  }, theta))
}

#' Call R's density or random-number function for a fitted distribution
#'
#' @param prefix String: `"d"` or `"r"`.
#' @param first That function's first argument.
#' @noRd
call_distribution <- function(prefix, first, theta, spec) {
  likelihood <- distributions[[spec$name]]
  do.call(
    getExportedValue("stats", paste0(prefix, likelihood$stem)),
    c(list(first), distribution_estimates(theta, spec), size = spec$size[!is.null(likelihood$size)])
  )
}

check_distribution <- function(name) {
  if (is_string(name)) {
    name <- tolower(name)
    known_as <- vapply(distributions, function(likelihood) name %in% likelihood$aliases, NA)
    name <- c(names(distributions)[known_as], name)[1L]
  }
  check_choice(name, "distribution", sort(names(distributions)))
}

#' Check the data against a distribution, and describe it for the core
#'
#' @param points From read_points().
#' @noRd
distribution_spec <- function(points, distribution, size) {
  name <- check_distribution(distribution)
  likelihood <- distributions[[name]]
  x <- points$x
  if (ncol(x) != 1L) {
    abort(
      "data", "`x` must be one column, but it has ", ncol(x), ".\nFor several, use owl_gaussian()."
    )
  }
  if (nrow(x) < 2L) abort("data", "`x` must have at least 2 values, but it has 1.\nGive more data.")
  check_point_values(
    points, likelihood$valid, likelihood$rule, "Correct it, or choose another distribution."
  )
  if (is.null(likelihood$size) && !is.null(size)) {
    abort_argument("size", paste("left out for the", name, "distribution"), size)
  }
  copies <- row_copies(points)
  list(
    name = name, size = if (is.null(likelihood$size)) 0 else likelihood$size(points, size) + 0,
    resolution = likelihood$resolution(typical_rows(x, copies)), step = likelihood$step(x, copies),
    discrete = likelihood$discrete, finite_space = likelihood$discrete
  )
}

with_values <- function(spec, x, mass = NULL) {
  c(spec, list(model = paste(spec$name, "distribution"), x = x, mass = mass))
}
