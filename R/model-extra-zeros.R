# Poisson and negative binomial regression with a `ziformula` or a `dispformula`.

distributional_counts <- function() {
  distributional(
    "distributional counts",
    guess = function(rows, first) {
      c(zi = stats::qlogis(max(mass_mean(rows$y == 0, rows[["mass"]]) / 2, 0.05)), disp = 0)
    },
    precisions = FALSE, from_core = TRUE, tail = inflated_tail, draw = inflated_draws,
    quantities = count_quantities
  )
}

# Each row's `mean` and `size` apart from the extra zeros, and its `chance` of one.
count_parameters <- function(eta, further) {
  part <- function(name, absent) if (name %in% colnames(further)) further[, name] else absent
  list(
    mean = exp(unname(eta)), chance = stats::plogis(part("zi", -Inf)), size = exp(part("disp", Inf))
  )
}

# As fitted_means().
fitted_counts <- function(eta, y, fit) {
  own <- count_parameters(eta, fit$further)
  means <- stats::setNames(own$mean * (1 - own$chance), names(eta))
  c(
    list(fitted.values = means, residuals = y - means, y = y, linear.predictors = eta),
    if (!is.null(fit$parts$disp)) list(size = exp(trusted_mean(log(own$size), fit)))
  )
}

inflated_variances <- function(fit) {
  own <- count_parameters(fit$linear.predictors, fit$further)
  (1 - own$chance) * own$mean * (1 + own$mean * (own$chance + 1 / own$size))
}

inflated_tail <- function(fit, lower) {
  own <- count_parameters(fit$linear.predictors, fit$further)
  vapply(list(fit$y - 1, fit$y), function(count) {
    tail <- stats::pnbinom(count, own$size, mu = own$mean, lower.tail = lower, log.p = TRUE)
    counted <- tail + log1p(-own$chance)
    extra <- own$chance * xor(lower, count < 0)
    ifelse(extra > 0, log(extra + exp(counted)), counted)
  }, numeric(length(fit$y)))
}

inflated_draws <- function(means, prior, fit) {
  own <- count_parameters(fit$linear.predictors, fit$further)
  n <- length(means)
  stats::rnbinom(n, own$size, mu = own$mean) * (stats::runif(n) >= own$chance)
}

count_quantities <- function(fit) {
  if (is.null(fit$parts$zi)) {
    return(list())
  }
  list(
    response = new_quantity(
      c("first", "zi"), "log",
      value = function(eta) eta$first + stats::plogis(-eta$zi, log.p = TRUE),
      slopes = function(eta) list(first = 1, zi = -stats::plogis(eta$zi))
    ),
    conditional = new_quantity("first", "log"),
    zprob = new_quantity("zi", "logit"), zlink = new_quantity("zi")
  )
}

check_has_zeros <- function(response, frame) {
  if (!any(response$y == 0 & (total_weights(response) %||% 1) > 0)) {
    abort(
      "data", response_label(frame), " must have zeros if there is a `ziformula`, but its least ",
      "value is ", format(min(response$y)), ".\nLeave `ziformula` out."
    )
  }
}

# For each part of a model for counts, the share of the trusted rows that say nothing of it, if the
# others leave a coefficient open.
infinite_shares <- function(fit) {
  if (is.null(fit[["further"]]) || !likelihood_of(fit)$counts || !is_regular(fit)) {
    return(numeric())
  }
  trusted <- all_weights(fit) >= distrusted_below
  information <- describe_all_rows(fit, "derivatives")$derivatives$information
  shares <- Map(function(name, z) {
    idle <- trusted & information[, 1L + match(name, names(fit$parts))] == 0
    open <- any(idle) && any(undetermined_columns(z[trusted & !idle, , drop = FALSE]))
    if (open) mean(idle[trusted])
  }, names(fit$parts), further_columns(fit))
  c(numeric(), unlist(shares))
}

describe_bounds <- function(fit) {
  shares <- infinite_shares(fit)
  rows <- ifelse(shares == 1, "", paste(" in", vapply(shares, percent, ""), "of the rows"))
  findings <- c(
    zi = "The chance of an extra zero is 0 or 1", disp = "The counts vary no more than a Poisson's"
  )
  sprintf(
    "%s%s, so some `%s~` coefficients are infinite in effect and have no standard error.",
    findings[names(shares)], rows, names(shares)
  )
}
