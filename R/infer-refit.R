# The covariance of type "refit": the sandwich, and what repeating the whole fit adds to it.
#
# A sandwich sees only the optimum that it stands in. It predicts each resample's estimate, by one
# Newton step. A refit departs from that when rows fall in or out, or the cut or the shape moves.
# The covariance of those departures is added. So the result is never below the sandwich, has full
# rank, and is known from far fewer refits than a bootstrap needs.

# ---- Tuning constants. inst/studies/intervals.R shows what they give.

# Refits are needed if half a row's weight is in doubt, and in large data this share of the rows.
doubtful_share <- 0.001

# They are also needed if the rows with this many times the mean leverage, which normal predictors
# seldom reach, draw their own fitted values by so many standard deviations: the least cut.
far_leverage <- 8
far_shift <- 2

# Resamples of fewer rows or clusters than this hold too few distinct ones to judge any.
fewest_resampled <- 10L

# With fewer rows than this for each coefficient, refits pass through the rows that were drawn
# twice, and distrust the rest. With 4, standard errors would be twice too large, so the default
# makes none.
rows_per_coefficient <- 8L

# Refits come in batches until the variance has this relative error in its least known direction,
# which is 5% of a standard error.
refit_batch <- 10L
refit_counts <- c(least = 20L, most = 100L)
refit_error <- 0.1

# A departure is shortened if fewer than this share are as long. A 95% interval may miss so many.
rare_departures <- 0.05

# The work of refit_work() that all refits may take, which is a few seconds.
refit_budget <- 2e7

# About in proportion to the time of one refit.
refit_work <- function(fit) {
  p <- length(fit$theta)
  has_effects <- inherits(fit, c("owl_absorbed", "owl_lmer"))
  length(fit$weights) * (10 + p + p^2 / 20) * if (has_effects) 4 else 1
}

affordable_refits <- function(fit, counts) {
  min(refit_budget %/% (refit_work(fit) * refit_batch) * refit_batch, counts[["most"]])
}

#' Add the refits' part to a covariance
#'
#' @param covariance From stacked_covariance() or mixed_sandwich().
#' @param units Integer vector of each row's cluster or group, or `NULL` to draw the rows.
#' @return `covariance`, with a list of `refits`: their `count`, how many more `failed`, and whether
#'   they drew `rows`; or the `reason` why there are none.
#' @noRd
with_refits <- function(covariance, fit, units) {
  without <- function(reason) c(covariance, list(refits = list(reason = reason)))
  if (is.null(covariance$linearised) || !is_regular(fit)) {
    return(covariance)
  }
  most <- affordable_refits(fit, refit_counts)
  obstacle <- if (!is.null(fit[["covariance_type"]])) {
    NULL
  } else if (most < refit_counts[["least"]]) {
    "large"
  } else if (nobs(fit) < rows_per_coefficient * length(fit$coefficients)) {
    "small"
  }
  if (!is.null(obstacle)) {
    return(without(if (is_in_doubt(fit, seq_along(fit$weights))) obstacle else "needless"))
  }
  added <- remembered(fit, covariance$matrix, {
    linear <- covariance$linearised()
    population <- new_population(fit, linear, units)
    if (!is_in_doubt(fit, population$rows) && !rests_on_far_rows(fit, linear)) {
      list(reason = "needless")
    } else if (sum(population$copies) < fewest_resampled) {
      list(reason = "few")
    } else {
      refit_departures(fit, covariance, linear, population, max(most, refit_counts[["least"]]))
    }
  })
  if (!is.null(added$matrix)) {
    kept <- added$kept
    covariance$matrix[kept, kept] <- covariance$matrix[kept, kept] + added$matrix
  }
  c(covariance, list(refits = c(added, list(rows = is.null(units)))))
}

is_in_doubt <- function(fit, rows) doubtful_rows(fit, rows) >= max(0.5, doubtful_share * nobs(fit))

# The weight that some of the rows lost, or that a shape gave back to any, counted in rows.
doubtful_rows <- function(fit, rows) UseMethod("doubtful_rows")

#' @export
doubtful_rows.owl_fit <- function(fit, rows) {
  lost_share(fit, rows) * mass_total(length(rows), row_copies(fit)[rows]) +
    sum(fit[["shape"]]$restored) * nobs(fit)
}

# Whether the other rows would distrust those of high leverage, as a resample with fewer of them
# may.
rests_on_far_rows <- function(fit, linear) {
  n <- length(fit$weights)
  owners <- rep_len(seq_len(n), nrow(linear$roots))
  leverages <- rowSums(matrix(rowSums(linear$roots^2), n))
  far <- leverages > far_leverage * ncol(linear$roots) / nobs(fit)
  if (!any(far) || (fit$eps_rule == "fixed" && all(fit$eps == 0))) {
    return(FALSE)
  }
  copies <- (row_copies(fit) %||% rep(1, n)) * far
  rest <- eigen(diag(ncol(linear$roots)) - weighted_gram(linear$roots, copies[owners]), TRUE)
  # The others say nothing of a rare level, and so cannot distrust it.
  inverses <- ifelse(rest$values > 1e-6, 1 / rest$values, 0)
  change <-
    rest$vectors %*% (inverses * crossprod(rest$vectors, crossprod(linear$influence, copies)))
  any(abs(linear$roots[far[owners], , drop = FALSE] %*% change) > far_shift)
}

refit_departures <- function(fit, covariance, linear, population, most) {
  recipe <- refit_recipe(fit, population$rows)
  kept <- linear$kept
  own <- covariance$matrix[kept, kept, drop = FALSE]
  whitener <- cholesky(own + 1e-8 * crossprod(linear$whitener))
  if (is.null(whitener)) {
    return(list(reason = "failed"))
  }
  progress <- new_progress(most, "Refits", check_control(fit$control))
  on.exit(progress$close())
  departures <- NULL
  for (tried in seq(refit_batch, most, by = refit_batch)) {
    refits <- refit_resamples(fit, population, recipe, tried - refit_batch + seq_len(refit_batch))
    progress$tick(refit_batch)
    if (is.null(refits$parameters)) next
    changes <- sweep(refits$parameters, 2L, sandwich_parameters(fit, fit$theta))
    # The sandwich holds the coefficients that it leaves out.
    if (!is.null(linear$open)) {
      changes <- changes + changes[, -kept, drop = FALSE] %*% t(linear$open)
    }
    changes <- changes[, kept, drop = FALSE] - refits$predictions %*% linear$whitener
    departures <- rbind(departures, t(backsolve(whitener, t(changes), transpose = TRUE)))
    if (nrow(departures) >= refit_counts[["least"]] && is_known_well(departures)) break
  }
  count <- NROW(departures)
  if (count < tried / 2) {
    return(list(reason = "failed"))
  }
  added <- crossprod(shortened(departures) %*% whitener) / (count - 1)
  list(matrix = added, kept = kept, count = count, failed = tried - count)
}

# The departures less their mean, with the rare long ones brought in.
shortened <- function(departures) {
  lengths <- sqrt(rowSums(departures^2))
  longest <- sort(lengths, decreasing = TRUE)[floor(rare_departures * length(lengths)) + 1L]
  departures <- departures * ifelse(lengths > longest, longest / lengths, 1)
  sweep(departures, 2L, colMeans(departures))
}

# The departures are in units of the sandwich.
is_known_well <- function(departures) {
  largest <- svd(shortened(departures), nu = 1L, nv = 0L)
  squares <- (largest$d[1L] * largest$u)^2
  stats::sd(squares) / sqrt(length(squares)) < refit_error * (1 + mean(squares))
}

# ---- Results are kept, since summaries and other packages ask for a covariance many times.

refit_memory <- new.env()
most_remembered <- 100L

# The value of `code`, which depends on a fit alone. `key` tells apart fits with equal estimates.
remembered <- function(fit, key, code) {
  control <- check_control(fit$control)
  control[c("threads", "progress")] <- NULL
  key <- list(fit$theta, fit$okl, fit$eps, fit$eps_rule, nobs(fit), control, key)
  for (entry in refit_memory$entries) {
    if (identical(entry$key, key)) {
      return(entry$value)
    }
  }
  entry <- list(key = key, value = code)
  refit_memory$entries <- c(list(entry), utils::head(refit_memory$entries, most_remembered - 1L))
  entry$value
}

# A sentence on the `refits` of with_refits(), or `NULL`.
describe_refits <- function(refits, units) {
  if (is.null(refits)) {
    return(NULL)
  }
  switch(refits$reason %||% "done",
    done = paste0(
      "They include ", counted(refits$count, "refit"), " to resampled ",
      if (refits$rows) "rows" else units,
      if (refits$failed > 0L) paste0(" (", refits$failed, " more failed)"), "."
    ),
    needless = "No weight is in doubt, so they needed no refits.",
    large = "The data are too large to be refitted by default; see `type = \"refit\"`.",
    small = "There are too few rows for each coefficient for refits to help.",
    few = paste0("There are too few ", if (refits$rows) "rows" else units, " for refits."),
    failed = "Most refits to resamples failed, so they may be too small."
  )
}
