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
    },
    cdf = if (!is.null(model$cdf)) {
      function(theta, data) {
        values <- guarded("cdf")(theta, data)
        if (is.data.frame(values)) values <- as.matrix(values)
        valid <- is.numeric(values) && length(dim(values)) <= 2L &&
          NROW(values) == NROW(data) && NCOL(values) %in% 1:2
        rows <- counted(NROW(data), "row")
        check_shape(values, "cdf", valid, paste("one or two probabilities for each of", rows))
        checked_probabilities(matrix(as.double(values), NROW(data)))
      }
    }
  )
}

# A matrix of one or two columns from `cdf`, with rounding errors taken out.
checked_probabilities <- function(values) {
  slack <- sqrt(.Machine$double.eps)
  refuse <- function(bad, rule, remedy) {
    if (any(bad)) {
      row <- which(bad)[1L]
      abort(
        "model", "The model's `cdf` function must return ", rule, ", but gave ",
        paste(signif(values[row, ], 4L), collapse = " and "), " for row ", row, ".\n", remedy
      )
    }
  }
  refuse(
    rowSums(is.na(values) | values < -slack | values > 1 + slack) > 0,
    "probabilities from 0 to 1", "Give P(Y <= y), not its logarithm or a density."
  )
  refuse(
    values[, 1L] > values[, ncol(values)] + slack, "the smaller probability first",
    "Give cbind(P(Y < y), P(Y <= y))."
  )
  pmin(pmax(values, 0), 1)
}

#' Run the core's search on a user's model
#'
#' Parameters stay in R, in numbered slots. A run takes a new slot at its first fit, and then
#' overwrites it, so that several runs can have the same start.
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
  distances <- custom_distances(model, data, mass, settings$seed)
  separates <- separation_test(model, data, mass)
  # The calls since the last fit. Within a run that is one "loglik", and "distances" under "auto".
  calls <- character()
  newest <- 0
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
      calls <<- c(calls, "loglik")
      loglik <<- attempt(slot, model$loglik(slots[[slot]], data))[[1L]] %||% rep(-Inf, n)
      loglik + rarities
    },
    distances = function(slot, trusted) {
      calls <<- c(calls, "distances")
      distances(slots[[slot]], loglik, trusted)
    },
    fit = function(slot, weights) {
      by_rule <- identical(utils::tail(calls, 1L), "distances")
      if (slot != newest || sum(calls == "loglik") != 1L) {
        newest <<- length(slots) + 1
        slots[newest] <<- slots[slot]
      }
      calls <<- character()
      theta <- attempt(newest, model$fit(data, weights / mean(weights)))
      if (is.null(theta)) {
        return(list())
      }
      slots[newest] <<- theta
      list(slot = newest, separated = by_rule && separates(theta[[1L]], weights))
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
