# What eps = "auto" needs of a user's model: each row's distance from it, and a test of separation.

#' The reference distribution of "auto" for a user's model
#'
#' @param model From checked_model().
#' @param mass Numeric vector with each row's, or `NULL`.
#' @return A function of `theta`, the rows' `loglik` under it and the number of `trusted` rows.
#'   It gives what `CallbackReference` in the core takes.
#' @noRd
custom_distances <- function(model, data, mass, seed) {
  measure <- if (is.null(model$cdf)) {
    simulated_distances(model, data, mass, seed)
  } else {
    cdf_distances(model, data, mass)
  }
  function(theta, loglik, trusted) {
    found <- if (any(loglik > -Inf)) {
      measure(theta, loglik)
    } else {
      list(values = -loglik, imputed = -loglik, dimension = 1, unit = 1)
    }
    free <- max(trusted - length(custom_estimates(theta)), 1)
    c(found, scale = (trusted + 1) / free, freedom = free * found$dimension)
  }
}

# ---- From a simulator

# The model is simulated again only when the typical log-likelihood has moved by this much.
# So the draws stop changing, and the fit can converge.
stale_after <- 0.02

# Minus twice a row's log-likelihood is matched to a shifted and scaled chi-square, by its
# first three moments in simulated data.
simulated_distances <- function(model, data, mass, seed) {
  law <- list2env(list(loglik = Inf))
  function(theta, loglik) {
    moved <- stats::median(abs(loglik - law$loglik), na.rm = TRUE)
    if (!isTRUE(moved < stale_after)) {
      draws <- -2 * suppressWarnings(simulated_loglik(model, theta, data, mass, seed))
      draws <- draws[is.finite(draws)]
      variance <- max(mean((draws - mean(draws))^2), 1e-12, na.rm = TRUE)
      skewness <- mean((draws - mean(draws))^3) / variance^1.5
      dimension <- 8 / min(max(skewness, 0.1, na.rm = TRUE), 4)^2
      scale <- sqrt(variance / (2 * dimension))
      shift <- mean(draws) - scale * dimension
      list2env(list(loglik = loglik, dimension = dimension, scale = scale, shift = shift), law)
    }
    values <- pmax(-2 * loglik - law$shift, 0) / law$scale
    list(values = values, imputed = values, dimension = law$dimension, unit = law$scale)
  }
}

# ---- From a distribution function

# 1 - p has six digits left at the first of these tail probabilities, and two at the second.
# Between them, the log-likelihood takes over from the distribution function.
resolved_tails <- c(1e-10, 1e-14)

cdf_distances <- function(model, data, mass) {
  done <- list2env(list(check = FALSE))
  function(theta, loglik) {
    ends <- suppressWarnings(model$cdf(theta, data))
    if (!done$check && ncol(ends) == 1L) check_exact_rows(ends[, 1L], loglik, model$discrete)
    assign("check", TRUE, done)
    quantile_distances(ends[, 1L], ends[, ncol(ends)], loglik, mass)
  }
}

# One column would make a likely count of 0, or an early censored time, look extreme. Such a row
# gives itself away, since its likelihood is a whole tail. So is every row's of a unit exponential.
check_exact_rows <- function(probabilities, loglik, discrete) {
  gap <- pmin(abs(log(probabilities) - loglik), abs(log1p(-probabilities) - loglik))
  is_tail <- (gap < 1e-10)[pmin(probabilities, 1 - probabilities) > 1e-4]
  if (discrete || (any(is_tail) && !all(is_tail))) {
    abort(
      "model", "The model's `cdf` function must return two columns for discrete or censored rows, ",
      "not one.\nGive cbind(P(Y < y), P(Y <= y)), or its values at the ends of each row's interval."
    )
  }
}

#' Squared quantile residuals
#'
#' A row's residual z is standard normal, and lies between qnorm(below) and qnorm(through).
#'
#' @param below,through Numeric vectors: P(Y < y) and P(Y <= y), or the distribution function at
#'   the ends of a censoring interval.
#' @return A list with the least z^2 in each interval as `values`, and its mean there as `imputed`.
#' @noRd
quantile_distances <- function(below, through, loglik, mass) {
  # By symmetry, each interval is put in the lower tail, where probabilities keep their digits.
  upper <- below + through > 1
  near <- pmax(ifelse(upper, 1 - below, through), resolved_tails[2L])
  far <- pmin(ifelse(upper, 1 - through, below), near)
  values <- stats::qnorm(pmin(near, 0.5))^2

  # The integral of z^2 dnorm(z) is pnorm(z) - z dnorm(z).
  edge <- function(p) ifelse(p > 0 & p < 1, stats::qnorm(p) * stats::dnorm(stats::qnorm(p)), 0)
  wide <- near - far > 1e-6 * near
  imputed <- ifelse(wide, 1 + (edge(far) - edge(near)) / (near - far), values)

  # Far out, z^2 is about -2 loglik less a constant. That depends on a density's units, so it is
  # read from the exact rows if there are any.
  limits <- log(resolved_tails)
  unresolved <- pmax((log(near) - limits[1L]) / diff(limits), 0)
  gaps <- -2 * loglik - values
  known <- unresolved < 1 & gaps < Inf
  if (any(known & below == through)) known <- known & below == through
  shares <- times_mass(1 - unresolved, mass)[known]
  constant <- if (any(known)) sum(shares * gaps[known]) / sum(shares) else 0
  extra <- ifelse(unresolved > 0, unresolved * pmax(gaps - constant, 0), 0)
  list(values = values + extra, imputed = imputed + extra, dimension = 1, unit = 1)
}

# ---- Separation

# The rows that were dropped are given back so little weight that it can cost the others this much
# log-likelihood at most: a seventh of a standard error.
probe_budget <- 0.01

# A row counts as dropped if its weight is under this share of what it would be given.
probe_margin <- 0.01

# Along a direction of separation, that brings a row's log-likelihood up by -log(probe_margin) or
# more, and the others pay at most 1 / 4.6 of the gain. At an ordinary maximum they pay a half, and
# the row recovers little of its loss.
separated_recovery <- c(loglik = 2, share = 0.1)
separated_cost <- 1 / 3

#' Whether a weighted fit has run off along a direction that the kept rows leave open
#'
#' @return A function of `theta` and the `weights` to which it was fitted, which include the
#'   `mass`. It refits once for each set of dropped rows.
#' @noRd
separation_test <- function(model, data, mass) {
  last <- new.env()
  underflow <- -log(.Machine$double.xmin)
  test <- function(theta, weights) {
    before <- model$loglik(theta, data)
    kept <- weights > 0 & before > -Inf
    typical <- sum(weights[kept] * before[kept]) / sum(weights[kept])
    floored <- function(loglik) replace(loglik, loglik == -Inf, typical - underflow)
    loss <- pmax(typical - floored(before), 1)
    dropped <- weights * loss < times_mass(probe_margin * probe_budget, mass)
    if (!any(dropped) || all(dropped)) {
      return(FALSE)
    }
    if (!identical(dropped, last$dropped)) {
      probe <- dropped * times_mass(probe_budget / loss, mass)
      refitted <- model$fit(data, (weights + probe) / mean(weights + probe))
      change <- floored(model$loglik(refitted, data)) - floored(before)
      least <- pmax(separated_recovery[["loglik"]], separated_recovery[["share"]] * loss)
      separated <- any(dropped & change > least) &&
        -sum(weights * change) < separated_cost * sum(probe * change)
      list2env(list(dropped = dropped, separated = separated), last)
    }
    last$separated
  }
  function(theta, weights) {
    tryCatch(suppressWarnings(test(theta, weights)), owl_error_model = function(e) FALSE)
  }
}
