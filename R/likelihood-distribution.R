# The distributions of owl_fitdistr().
#
# The core's `theta` is the mean (of the logs, for the log-normal) and then any
# spread: the standard deviation, or 1 / sqrt(shape). Each entry gives
#   estimates   the parameters under their usual names, from theta and the trials;
#   stem        of R's d- and r- functions, which take those names;
#   support     a test of the values, and `rule`, the same in words.

distributions <- list(
  normal = list(
    stem = "norm", support = is.finite, rule = "finite",
    estimates = function(theta, size) c(mean = theta[1L], sd = theta[2L])
  ),
  lognormal = list(
    stem = "lnorm", support = function(x) x > 0, rule = "above 0",
    estimates = function(theta, size) c(meanlog = theta[1L], sdlog = theta[2L])
  ),
  exponential = list(
    stem = "exp", support = function(x) x >= 0, rule = "0 or more",
    estimates = function(theta, size) c(rate = 1 / theta)
  ),
  gamma = list(
    stem = "gamma", support = function(x) x > 0, rule = "above 0",
    estimates = function(theta, size) c(shape = theta[2L]^-2, rate = theta[2L]^-2 / theta[1L])
  ),
  poisson = list(
    stem = "pois", support = function(x) is_count(x), rule = "a count", discrete = TRUE,
    estimates = function(theta, size) c(lambda = theta)
  ),
  binomial = list(
    stem = "binom", support = function(x) is_count(x), rule = "a count", discrete = TRUE,
    estimates = function(theta, size) c(prob = theta / size)
  ),
  geometric = list(
    stem = "geom", support = function(x) is_count(x), rule = "a count", discrete = TRUE,
    estimates = function(theta, size) c(prob = 1 / (1 + theta))
  )
)

distribution_estimates <- function(theta, spec) {
  distributions[[spec$name]]$estimates(theta, spec$size)
}

#' Call R's density or random-number function for a fitted distribution
#'
#' @param prefix String: `"d"` or `"r"`.
#' @param first That function's first argument.
#' @noRd
call_distribution <- function(prefix, first, theta, spec) {
  do.call(
    getExportedValue("stats", paste0(prefix, distributions[[spec$name]]$stem)),
    c(
      list(first), distribution_estimates(theta, spec),
      if (spec$name == "binomial") list(size = spec$size)
    )
  )
}

#' Check the data against a distribution, and describe it for the core
#'
#' @param points From read_points().
#' @noRd
distribution_spec <- function(points, distribution, size) {
  if (is_string(distribution)) {
    distribution <- sub("log-", "log", tolower(distribution), fixed = TRUE)
  }
  name <- check_choice(distribution, "distribution", names(distributions))
  entry <- distributions[[name]]
  x <- points$x
  if (ncol(x) != 1L) {
    abort(
      "data", "`x` must be one column, but it has ", ncol(x), ".\nFor several, use owl_gaussian()."
    )
  }
  if (nrow(x) < 2L) abort("data", "`x` must have at least 2 values, but it has 1.\nGive more data.")
  check_point_values(
    points, entry$support, entry$rule, "Correct it, or choose another distribution."
  )
  if (name == "binomial") {
    size <- check_count(size %||% if (max(x) <= 1) 1L, "size")
    check_point_values(points, function(x) x <= size, paste("at most `size`,", size), "Correct it.")
  } else if (!is.null(size)) {
    abort_argument("size", paste("left out for the", name, "distribution"), size)
  }
  discrete <- isTRUE(entry$discrete)
  resolution <- if (discrete) 0 else switch(name,
    gamma = 1e-7,
    lognormal = 1e-14 * max(typical_size(log(x)), 1),
    1e-14 * typical_size(x)
  )
  list(
    name = name, size = as.double(size %||% 0), resolution = resolution, discrete = discrete,
    finite_space = discrete
  )
}
