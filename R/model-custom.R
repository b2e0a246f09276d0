# Running a user's functions from the core.

# The model's functions, signalling `owl_error_model` when they fail or return
# something unusable. Those of a wrong shape are `owl_error_model_shape` too.
checked_model <- function(model) {
  guarded <- function(name) {
    function(...) {
      withCallingHandlers(model[[name]](...), error = function(e) {
        abort("model", "The model's `", name, "` function failed: ", conditionMessage(e))
      })
    }
  }
  check_shape <- function(value, name, valid, wanted) {
    if (!valid) {
      abort(
        c("model_shape", "model"), "The model's `", name, "` function must return ", wanted,
        ", not ", describe_value(value), ".\nTry it on the data by itself."
      )
    }
  }
  list(
    fit = guarded("fit"), starts = guarded("starts"), discrete = model$discrete,
    loglik = function(theta, data) {
      values <- plain_column(guarded("loglik")(theta, data), "loglik")
      valid <- is.numeric(values) && length(values) == NROW(data)
      check_shape(values, "loglik", valid, paste0(counted(NROW(data), "number"), ", one per row"))
      bad <- which(is.na(values) | values == Inf)
      if (length(bad) > 0L) {
        abort(
          "model", "The model's `loglik` function must return finite values or -Inf, but gave ",
          values[bad[1L]], " for row ", bad[1L], ".\nLook for missing data or a scale of 0."
        )
      }
      as.double(values)
    },
    simulate = function(theta, data) {
      draws <- guarded("simulate")(theta, data)
      valid <- NROW(draws) == NROW(data) && NCOL(draws) == NCOL(data)
      check_shape(draws, "simulate", valid, "a data set of the same shape as `data`")
      draws
    }
  )
}

#' Run the core's search on a user's model
#'
#' Parameters stay in R, in a numbered slot for each run, which the run overwrites.
#'
#' @param model From checked_model().
#' @param mass Numeric vector with each row's, or `NULL`.
#' @param rarities Numeric: added to the log-likelihood.
#' @param entry The core's entry point.
#' @return A solution, with the first `failure` that ended a run and the distinct
#'   `warnings` of the run that won.
#' @noRd
run_custom <- function(model, data, mass, rarities, settings, entry) {
  n <- NROW(data)
  slots <- settings$warm_starts
  settings$warm_starts <- as.list(as.double(seq_along(slots)))
  failure <- loglik <- NULL
  warnings <- list()
  # Random subsets are often too small to fit, which is not worth reporting.
  attempt <- function(slot, code, report = TRUE) {
    held <- holding_warnings(tryCatch(list(code), owl_error_model = function(e) {
      if (report && inherits(e, "owl_error_model_shape")) stop(e)
      if (report) failure <<- failure %||% e
      NULL
    }))
    if (report) {
      warnings[slot] <<- list(union(warnings[slot][[1L]], lapply(held$warnings, conditionMessage)))
    }
    held$value
  }
  distances <- simulated_distances(model, data, mass, settings$seed)
  callbacks <- list(
    model = "callbacks", n = n, mass = mass,
    start = function(index, seed) {
      slot <- length(slots) + 1
      theta <- attempt(slot, report = index == 0L, {
        weights <- times_mass(start_weights(n, index, seed), mass)
        theta <- model$fit(data, weights / mean(weights))
        if (index > 0L) model$loglik(theta, data)
        theta
      })
      if (is.null(theta)) {
        return(numeric())
      }
      slots[slot] <<- theta
      slot
    },
    loglik = function(slot) {
      loglik <<- attempt(slot, model$loglik(slots[[slot]], data))[[1L]] %||% rep(-Inf, n)
      loglik + rarities
    },
    distances = function(slot, trusted) distances(slots[[slot]], loglik, trusted),
    fit = function(slot, weights) {
      theta <- attempt(slot, model$fit(data, weights / mean(weights)))
      if (!is.null(theta)) slots[slot] <<- theta
      !is.null(theta)
    }
  )
  solution <- entry(callbacks, settings)
  if (solution$status != "failed") {
    solution$warnings <- sprintf(
      "The model's functions warned: %s", unlist(warnings[solution$theta])
    )
    solution["theta"] <- slots[solution$theta]
  }
  c(solution, list(failure = failure))
}

# Start 0 weighs all rows alike. The number of parameters is unknown, so the
# others take random subsets of several sizes in turn.
start_weights <- function(n, index, seed) {
  if (index == 0L) {
    return(rep(1, n))
  }
  size <- min(c(4L, 6L, 9L, 14L, 24L, 50L)[index %% 6L + 1L], ceiling(n / 2))
  replace(numeric(n), with_seed(seed, sample.int(n, size)), n / size)
}

# The model is simulated again only when the typical log-likelihood has moved by this much.
# So the draws stop changing, and the fit can converge.
stale_after <- 0.02

#' The reference distribution of "auto" for a user's model
#'
#' Minus twice a row's log-likelihood is matched to a shifted and scaled chi-square, by its
#' first three moments in simulated data.
#'
#' @return A function of `theta`, the rows' `loglik` under it and the number of `trusted` rows.
#'   It gives what `CallbackReference` in the core takes.
#' @noRd
simulated_distances <- function(model, data, mass, seed) {
  law <- list2env(list(loglik = Inf))
  function(theta, loglik, trusted) {
    moved <- stats::median(abs(loglik - law$loglik), na.rm = TRUE)
    if (any(loglik > -Inf) && !isTRUE(moved < stale_after)) {
      draws <- -2 * suppressWarnings(simulated_loglik(model, theta, data, mass, seed))
      draws <- draws[is.finite(draws)]
      variance <- max(mean((draws - mean(draws))^2), 1e-12, na.rm = TRUE)
      skewness <- mean((draws - mean(draws))^3) / variance^1.5
      dimension <- 8 / min(max(skewness, 0.1, na.rm = TRUE), 4)^2
      scale <- sqrt(variance / (2 * dimension))
      shift <- mean(draws) - scale * dimension
      list2env(list(loglik = loglik, dimension = dimension, scale = scale, shift = shift), law)
    }
    free <- max(trusted - length(custom_estimates(theta)), 1)
    dimension <- law$dimension %||% 1
    list(
      values = pmax(-2 * loglik - (law$shift %||% 0), 0) / (law$scale %||% 1),
      dimension = dimension, scale = (trusted + 1) / free, freedom = free * dimension
    )
  }
}
