#' @section Negative binomial:
#' The variance is `mean + mean^2 / size`.
#' * Regression: `"negbin"`, with the log link, estimates the size as [MASS::glm.nb()] does and
#'   keeps it in `$size`. Counts no more variable than a Poisson's get the largest size, 1e8.
#'   `MASS::negative.binomial(size)` holds the size fixed, with the links log, sqrt and identity.
#' * Distribution: `"negative binomial"` or `"negbin"` (`size`, `mu`).
#' @name owl_likelihoods
NULL

# The core's bound on the size.
largest_size <- 1e8

negbin_family <- function(link = "log", size = 1) {
  family <- stats::poisson(link)
  family[c("aic", "simulate")] <- NULL
  utils::modifyList(family, list(
    family = paste0("Negative Binomial(", format(size, digits = 4L), ")"), estimated = TRUE,
    variance = function(mu) mu + mu^2 / size,
    dev.resids = function(y, mu, wt) {
      2 * wt * (ifelse(y > 0, y * log(y / mu), 0) - (y + size) * log1p((y - mu) / (mu + size)))
    }
  ))
}

# A family's name has its size rounded, but its variance has all the digits.
family_size <- function(family) largest_size^2 / (family$variance(largest_size) - largest_size)

negbin_regression <- function(name, links, estimated, ...) {
  new_regression_likelihood(
    name, links,
    core = "negbin regression", mixed_links = "log",
    matches = function(family) {
      startsWith(family$family, "Negative Binomial(") && isTRUE(family$estimated) == estimated
    },
    first_means = function(y, prior, link) y + 1 / 6, valid = function(y) y >= 0,
    rule = "0 or more", counts = TRUE, edges = 0, known_scale = TRUE,
    tail = count_tail(function(fit, counts, prior, lower, log) {
      stats::pnbinom(
        counts, fit$size * prior, mu = fit$fitted.values * prior, lower.tail = lower, log.p = log
      )
    }),
    draw = function(means, prior, scale) {
      stats::rnbinom(length(means), scale$size * prior, mu = means * prior) / prior
    },
    ...
  )
}

regression_likelihoods$negbin <- negbin_regression(
  "negbin", "log",
  estimated = TRUE, create = negbin_family, parameter = "size", formulas = c("zi", "disp"),
  dispersion = "size", variants = list(distributional = function() distributional_counts()),
  standard = function(family) negbin_family(family$link, family_size(family)),
  scale = function(phi, totals, family) {
    size <- min(exp(-phi), largest_size)
    list(sigma = 1, sigma_raw = 1, size = size, family = negbin_family(family$link, size))
  },
  describe = function(fit) {
    if (fit$size > largest_size / 2) {
      "The counts vary no more than a Poisson's, so the size is at its upper bound."
    } else {
      paste("Size:", format(fit$size, digits = 4L))
    }
  }
)

regression_likelihoods$fixed_negbin <- negbin_regression(
  "negative.binomial", c("log", "sqrt", "identity"),
  estimated = FALSE, create = NULL,
  standard = function(family) {
    size <- tryCatch(family_size(family), error = function(e) NA_real_)
    if (!is_number(size) || size <= 0 || size == Inf) {
      abort_argument("family", "of a finite size above 0", size, "To estimate it, use \"negbin\".")
    }
    do.call(MASS::negative.binomial, list(size, family$link))
  },
  spec = function(rows, shared, likelihood) {
    c(glm_spec(rows, shared, likelihood), size = family_size(shared$family))
  },
  scale = function(phi, totals, family) list(sigma = 1, sigma_raw = 1, size = family_size(family))
)

distributions[["negative binomial"]] <- new_distribution(
  "nbinom", function(theta, size) c(size = theta[2L]^-2, mu = theta[1L]),
  discrete = TRUE, resolution = function(x) largest_size^-0.5, aliases = "negbin"
)
