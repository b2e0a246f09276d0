# Where a regression's lost weight lies, and whether its residuals fan out or are skewed.
#
# Errors that strike at random spread the loss evenly. Each level of a factor and each end of a
# predictor is a region, and its loss is tested against that of the other rows.

# ---- Tuning constants. inst/studies/lost-weight.R shows what they give.

# The chance that random errors show any region, by Bonferroni's bound.
region_level <- 0.02

# A region is named if it has this share of the loss, and so many times the others' rate. Errors in
# proportion to the response are found more often where it is large, but seldom by that much.
least_region_loss <- 0.4
least_region_ratio <- 4

# An end of a predictor has one of these shares of the rows, or all but one of these of the loss.
end_shares <- c(0.01, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5)
end_losses <- c(0.001, 0.1)

# A second column is named if it has this share of the first one's evidence. The fitted values are
# named only if no column has it.
rival_evidence <- 0.6

# The loss is on one side if that has this share of it. It is a large part of the response's total
# from this share on, if that is also twice its share of the rows.
one_sided_share <- 0.9
notable_total <- 0.1

# A spread fans out if it doubles from the lowest third of the fitted values to the highest. The
# residuals are skewed if the 10% point on one side is so many times as far from the median as that
# on the other. Either must lie three standard errors from what normal errors give.
notable_fan <- 2
notable_tail_ratio <- 1.6

# Of the rows that lost no weight, so many are enough to compare with.
most_compared_rows <- 10000L

# Contamination is seldom this common.
suspect_share <- 0.25

# Sentences on the weight that a fit took away.
describe_lost_weight <- function(fit) UseMethod("describe_lost_weight")

#' @export
describe_lost_weight.owl_fit <- function(fit) {
  if (fit$eps_rule == "auto" && max(fit$eps) > suspect_share) {
    "That is a large share: if so many rows cannot be wrong, suspect the model."
  }
}

#' @export
describe_lost_weight.owl_regression <- function(fit) {
  if (!is_regular(fit)) {
    return(NULL)
  }
  frame <- fit$model
  rows <- list(
    weights = robustness_weights(fit), mass = fit[["mass"]], columns = explaining_columns(fit),
    observed = fit[["y"]] %||% as.double(unclass(frame[[1L]])), residuals = fit$residuals,
    eta = fit$linear.predictors %||% fit$fitted.values, prior = row_precisions(fit)
  )
  own <- c("observed", "residuals", "eta", "prior")
  rows[own] <- lapply(rows[own], function(values) unname(among_used_rows(fit, values)))
  rows$columns <- take_rows(rows$columns, fit$used)
  lost_weight_sentences(rows, likelihood_of(fit), names(frame)[1L], fit[["shape"]]$restored)
}

#' @export
describe_lost_weight.owl_chunked <- function(fit) fit[["lost_weight"]]

# A named list of the predictors and the groups, over all rows of the fit's frame.
explaining_columns <- function(fit) {
  columns <- predictor_columns(fit$model)
  factors <- c(fit[["absorbed"]], fit[["groupings"]])
  columns[names(factors)] <- lapply(
    factors, function(own) factor(own$labels, own$labels)[own$groups]
  )
  cluster <- fit$model[["(cluster)"]]
  if (!is.null(cluster)) {
    columns[[cluster_label(fit)]] <- columns[[cluster_label(fit)]] %||% as.factor(cluster)
  }
  columns
}

predictor_columns <- function(frame) {
  terms <- attr(frame, "terms")
  own <- setdiff(seq_len(length(attr(terms, "variables")) - 1L), c(1L, attr(terms, "offset")))
  as.list(frame)[own]
}

cluster_label <- function(fit) {
  names <- all.vars(fit$call$cluster)
  if (length(names) == 1L) names else "(cluster)"
}

#' @param rows List with each row's robustness `weights`, `observed` response, `residuals`, linear
#'   predictor `eta`, and any `mass` and `prior` weight; and the `columns` to look at.
#' @param response String: its name.
#' @param restored Number: the share that a shape gave back, which has a sentence of its own.
#' @noRd
lost_weight_sentences <- function(rows, likelihood, response, restored) {
  lost <- which(rows$weights < 1 - negligible_loss)
  mass <- rows$mass %||% rep(1, length(rows$weights))
  losses <- mass[lost] * (1 - rows$weights[lost])
  spaced <- as.integer(spaced_rows(length(mass), most_compared_rows))
  kept <- setdiff(spaced, lost)
  place <- if (sum(losses) >= 2.5) {
    compared <- c(lost, kept)
    sizes <- c(mass[lost], mass[kept] * (sum(mass) - sum(mass[lost])) / sum(mass[kept]))
    columns <- take_rows(c(rows$columns, list(rows$eta)), compared)
    describe_region(columns, c(losses, numeric(length(kept))), sizes)
  }
  c(
    place,
    if (sum(losses) >= 0.5 && !is.null(likelihood$first_means)) {
      describe_side(rows, lost, losses, mass, response)
    },
    if (likelihood$normal_errors && sum(restored) * sum(mass) < 0.5) {
      describe_spread(take_rows(rows[c("residuals", "eta", "prior", "weights")], spaced))
    }
  )
}

# ---- Regions

#' A column's regions
#'
#' @param losses,sizes Numeric vectors: each row's lost weight, and its mass.
#' @return A data frame with each region's `loss` and `size`; and its `level`, or the limits `below`
#'   and `above`, either of which may be infinite.
#' @noRd
column_regions <- function(values, losses, sizes) {
  if (is.matrix(values)) values <- if (ncol(values) == 1L) c(values) else return(NULL)
  totals <- cbind(loss = losses, size = sizes)
  if (!is.numeric(unclass(values)) || is.factor(values) || length(unique(values)) == 2L) {
    known <- !is.na(values)
    sums <- rowsum(totals[known, , drop = FALSE], as.factor(values)[known])
    return(data.frame(sums, level = rownames(sums), below = NA, above = NA))
  }
  sorted <- order(values, na.last = NA)
  values <- as.double(unclass(values))[sorted]
  sums <- rbind(0, apply(totals[sorted, , drop = FALSE], 2L, cumsum))
  whole <- sums[nrow(sums), ]
  # The value at which a share of a column of `sums` is reached.
  at <- function(shares, column) {
    values[findInterval(shares * whole[[column]], sums[-1L, column], left.open = TRUE) + 1L]
  }
  limits <- expand.grid(
    below = unique(c(-Inf, at(end_shares, "size"), at(1 - end_losses, "loss"))),
    above = unique(c(Inf, at(1 - end_shares, "size"), at(end_losses, "loss")))
  )
  limits <- limits[limits$below < limits$above, ][-1L, ]
  inner <- sums[findInterval(limits$above, values, left.open = TRUE) + 1L, , drop = FALSE] -
    sums[findInterval(limits$below, values) + 1L, , drop = FALSE]
  data.frame(t(whole - t(inner)), level = rep(NA, nrow(limits)), limits)
}

# The log-likelihood ratio for a higher rate of loss in each region, or 0 if it is not notable.
region_evidence <- function(regions, loss, size) {
  fit <- function(lost, all) {
    part <- function(count) ifelse(count > 0, count * log(pmax(count, 1e-300) / all), 0)
    part(lost) + part(all - lost)
  }
  rest <- size - regions$size
  notable <- regions$loss >= least_region_loss * loss & rest > 1e-9 * size &
    regions$loss * rest >= least_region_ratio * (loss - regions$loss) * regions$size
  ifelse(
    notable, fit(regions$loss, regions$size) + fit(loss - regions$loss, rest) - fit(loss, size), 0
  )
}

# The last of the `columns` is the linear predictor.
describe_region <- function(columns, losses, sizes) {
  best <- lapply(columns, function(values) {
    regions <- column_regions(values, losses, sizes)
    if (NROW(regions) == 0L) {
      return(list(evidence = 0))
    }
    evidence <- region_evidence(regions, sum(losses), sum(sizes))
    # Nested ends overlap, and count as a few tests.
    tests <- length(columns) * min(nrow(regions), if (anyNA(regions$level)) 2L * length(end_shares))
    least <- stats::qnorm(region_level / tests)^2 / 2
    # One end is the simpler account.
    chosen <- which.max(evidence - is.finite(regions$below + regions$above))
    c(regions[chosen, ], list(evidence = evidence[chosen] * (evidence[chosen] > least)))
  })
  evidence <- vapply(best, `[[`, 0, "evidence")
  if (max(evidence) == 0) {
    return(NULL)
  }
  named <- setdiff(
    order(-evidence), c(length(columns), which(evidence < rival_evidence * max(evidence)))
  )
  first <- c(named, length(columns))[1L]
  region <- best[[first]]
  name <- if (length(named) > 0L) ticked(names(columns)[first])
  share <- function(part) paste0(format(round(100 * part, as.integer(part < 0.0995))), "%")
  paste0(
    "Of the lost weight, ", share(region$loss / sum(losses)), " lies in the ",
    share(region$size / sum(sizes)), " of the rows ", region_words(region, name, columns[[first]]),
    if (length(named) > 1L) {
      paste0(", and it gathers by ", ticked(names(columns)[named[2L]]), " too")
    },
    ". Those rows may share an error, or the model may miss them: try ",
    if (is.null(name)) {
      "another link or a transformation"
    } else if (is.na(region$level)) {
      paste("a curve or an interaction in", name)
    } else {
      paste("an interaction with", name)
    },
    "."
  )
}

region_words <- function(region, name, values) {
  if (!is.na(region$level)) {
    level <- if (is.numeric(values) || is.logical(values)) region$level else quoted(region$level)
    return(paste("where", name, "is", level))
  }
  ends <- is.finite(c(region$below, region$above))
  if (is.null(name)) {
    extremes <- paste(c("lowest", "highest")[ends], collapse = " or ")
    return(paste("with the", extremes, "fitted values"))
  }
  limits <- vapply(c(region$below, region$above)[ends], function(limit) {
    format(values[match(limit, as.double(unclass(values)))], digits = 3L)
  }, "")
  paste("where", name, "is", paste(limits, c("or less", "or more")[ends], collapse = ", or "))
}

# ---- Sides, totals and spread

describe_side <- function(rows, lost, losses, mass, response) {
  above <- sum(losses[which(rows$residuals[lost] > 0)]) / sum(losses)
  most <- max(above, 1 - above)
  # A fair coin falls the same way seven times in a row once in 64.
  side <- if (most >= one_sided_share && sum(losses) >= 6.5) {
    paste0(
      if (most > 0.995) "All" else percent(round(most, 2L)), " of the lost weight is ",
      if (above > 0.5) "above" else "below", " the fit"
    )
  }
  total <- sum(losses * rows$observed[lost]) / sum(mass * rows$observed)
  large <- min(rows$observed) >= 0 &&
    isTRUE(total >= max(notable_total, 2 * sum(losses) / sum(mass)))
  if (large) {
    paste0(
      if (is.null(side)) "The lost weight" else paste0(side, ", and it"), " holds ",
      percent(round(total, 2L)), " of the total of ", ticked(response),
      ". If those values are real, the fit does not estimate the mean."
    )
  } else if (!is.null(side)) {
    paste0(side, ".")
  }
}

describe_spread <- function(rows) {
  residuals <- times_mass(rows$residuals, if (!is.null(rows$prior)) sqrt(rows$prior))
  trusted <- rows$weights >= distrusted_below & is.finite(residuals)
  thirds <- stats::quantile(rows$eta[trusted], 1:2 / 3, names = FALSE)
  ends <- list(rows$eta <= thirds[1L], rows$eta >= thirds[2L])
  sizes <- vapply(ends, function(own) typical_size(residuals[own & trusted]), 0)
  points <- stats::quantile(residuals[trusted], c(0.1, 0.5, 0.9), names = FALSE)
  ratios <- c(
    fan = sizes[2L] / sizes[1L], tail = (points[3L] - points[2L]) / (points[2L] - points[1L])
  )
  # The standard errors of their logarithms on normal data.
  errors <- c(2.9, 2.2) / sqrt(sum(trusted))
  notable <-
    (abs(log(ratios)) > pmax(log(c(notable_fan, notable_tail_ratio)), 3 * errors)) %in% TRUE
  features <- c(
    if (notable[1L]) {
      paste(
        "are", format(max(ratios[[1L]], 1 / ratios[[1L]]), digits = 2L), "times as large at",
        if (ratios[[1L]] > 1) {
          "high fitted values as at low ones"
        } else {
          "low fitted values as at high ones"
        }
      )
    },
    if (notable[2L]) paste("are skewed to the", if (ratios[[2L]] > 1) "right" else "left")
  )
  if (length(features) > 0L) {
    paste0(
      "The trusted residuals ", paste(features, collapse = ", and "),
      ". A transformation", if (notable[1L]) ", a `dispformula`",
      " or another family may suit them better."
    )
  }
}
