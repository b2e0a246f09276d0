# The likelihood of owl_survreg(): link(time) = eta + scale * error.

# Each error's distribution function, as R's take their arguments; its density; and its quantiles.
censored_errors <- list(
  normal = list(cdf = stats::pnorm, density = stats::dnorm, quantile = stats::qnorm),
  logistic = list(cdf = stats::plogis, density = stats::dlogis, quantile = stats::qlogis),
  extreme = list(
    # Far to the left, the chance is exp(q) even where that underflows.
    cdf = function(q, lower.tail = TRUE, log.p = FALSE) { # nolint: object_name_linter.
      values <- stats::pexp(exp(q), lower.tail = lower.tail, log.p = log.p)
      if (lower.tail && log.p) ifelse(q < -30, q, values) else values
    },
    density = function(x) exp(x - exp(pmin(x, 700))), quantile = function(p) log(-log1p(-p))
  )
)

# By survreg()'s names.
censored_distributions <- list(
  weibull = list(error = "extreme", link = "log", title = "Weibull"),
  lognormal = list(error = "normal", link = "log", title = "lognormal"),
  loglogistic = list(error = "logistic", link = "log", title = "log-logistic"),
  gaussian = list(error = "normal", link = "identity", title = "censored normal"),
  logistic = list(error = "logistic", link = "identity", title = "censored logistic")
)

censored_family <- function(dist) {
  own <- censored_distributions[[dist]]
  link <- stats::make.link(own$link)[c("linkfun", "linkinv", "mu.eta")]
  # R's own log link has a floor, which times in large units would reach.
  if (own$link == "log") link[c("linkinv", "mu.eta")] <- list(exp)
  structure(
    c(list(family = "censored", dist = dist, link = own$link, validmu = function(mu) TRUE), link),
    class = c("owl_censored", "family")
  )
}

censored_error <- function(family) censored_errors[[censored_distributions[[family$dist]]$error]]

#' As plain_response()
#'
#' @param positive Logical: whether the times must be above 0.
#' @return A list: a matrix of the lower and upper `limits`, which are equal for an event and may be
#'   infinite; and as `y` the finite one, or the middle of an interval.
#' @noRd
censored_response <- function(frame, positive) {
  outcome <- frame[[1L]]
  label <- response_label(frame)
  type <- attr(outcome, "type")
  if (!inherits(outcome, "Surv")) {
    abort(
      "data", label, " must be made by Surv(), not ", describe_value(outcome), ".\n",
      "Write `Surv(time, event)`, or `Surv(time)` if no row is censored."
    )
  }
  if (!type %in% c("right", "left", "interval")) {
    abort(
      c("unsupported", "data"), label, " must be right, left or interval censored, but its type ",
      "is ", quoted(type), ".\nDelayed entry and competing events are not supported. For an ",
      "interval, give `type = \"interval2\"`."
    )
  }
  values <- unname(unclass(outcome))
  # 0 for right censoring, 1 for an event, 2 for left censoring and 3 for an interval.
  status <- values[, ncol(values)]
  if (type == "left") status <- 2 - status
  time <- values[, 1L]
  check_finite_column(cbind(time, status), label, row.names(frame))
  upper <- ifelse(status == 3, values[, 2L], ifelse(status == 0, Inf, time))
  # An interval from 0 says only that the event came before its end.
  open <- status == 2 | (positive & status == 3 & time == 0)
  lower <- replace(time, open, -Inf)
  y <- ifelse(open, upper, ifelse(status == 3 & upper < Inf, (time + upper) / 2, time))
  if (positive) {
    check_values(
      pmin(y, replace(time, open, Inf)), y > 0 & (open | time > 0), label, "above 0",
      "Give a time of 0 as an interval up to the first that could be recorded, or leave it out.",
      row.names(frame)
    )
  }
  check_has_events(lower, upper, (frame_weights(frame) %||% 1) > 0, label)
  list(y = y, limits = cbind(lower, upper, deparse.level = 0L))
}

check_has_events <- function(lower, upper, used, label) {
  sides <- c(right = all(upper[used] == Inf), left = all(lower[used] == -Inf))
  if (any(sides)) {
    abort(
      "data", label, " must have an event, but every row is ", names(which(sides))[1L],
      " censored.\nCheck that the second argument of Surv() is 1 or TRUE for an event."
    )
  }
}

# The limits on the scale of the link.
linked_limits <- function(limits, family) {
  if (family$link == "log") log(pmax(limits, 0)) else limits
}

# As glm_spec().
censored_spec <- function(rows, shared, likelihood) {
  n <- length(rows$y)
  values <- shared$family$linkfun(rows$y)
  spread <- typical_spread(values, rows$copies)
  # The Weibull's likelihood would overflow at a start that is far too narrow.
  if (shared$family$dist == "weibull") spread <- max(spread, diff(range(values)) / 20)
  spec <- list(
    x = rows$x, y = values, limits = linked_limits(rows$limits, shared$family), prior = rep(1, n),
    offset = rows$offset %||% numeric(n), guess = values, level = 0, step = 0,
    least_dispersion = 1e-22 * max(typical_size(values, rows$copies), spread)^2
  )
  with_further_spec(spec, rows, shared, c(disp = log(spread)))
}

# The standardised limits of all rows of a fit's frame.
standardised_limits <- function(fit) {
  limits <- linked_limits(likelihood_of(fit)$response(fit$model)$limits, fit$family)
  (limits - unname(fit$linear.predictors)) / exp(fit$further[, "disp"])
}

censored_likelihood <- function(dist) {
  own <- censored_distributions[[dist]]
  error <- censored_errors[[own$error]]
  new_regression_likelihood(
    "censored", own$link,
    first_means = NULL, create = NULL, core = paste("censored", own$error), spec = censored_spec,
    matches = function(family) identical(family[["dist"]], dist), precisions = FALSE,
    response = function(frame) censored_response(frame, own$link == "log"),
    formulas = "disp", dispersion = "scale", from_core = TRUE,
    variants = list(distributional = function() list(slope = 1)),
    fitted = function(eta, y, fit) {
      c(fitted_means(eta, y, fit), list(scale = exp(trusted_mean(fit$further[, "disp"], fit))))
    },
    variance = function(theta, spec) {
      scales <- exp(further_predictors(theta, spec$basis, spec_further(spec))[, "disp"])
      z <- (spec$limits - linear_predictors(theta, spec)) / scales
      1 - error$cdf(z[, 2L]) + error$cdf(z[, 1L])
    },
    tail = function(fit, lower) {
      matrix(error$cdf(standardised_limits(fit), lower.tail = lower, log.p = TRUE), ncol = 2L)
    },
    draw = function(means, prior, fit) {
      errors <- error$quantile(stats::runif(length(means)))
      fit$family$linkinv(fit$linear.predictors + exp(fit$further[, "disp"]) * errors)
    },
    name_parts = function(parts) {
      if (has_one_scale(list(parts = parts))) parts$disp$names <- "Log(scale)"
      parts
    },
    describe = function(fit) describe_censored(fit)
  )
}

has_one_scale <- function(fit) length(attr(fit$parts$disp$terms, "term.labels")) == 0L

is_event <- function(fit) {
  limits <- likelihood_of(fit)$response(fit$model)$limits
  limits[, 1L] == limits[, 2L]
}

describe_censored <- function(fit) {
  events <- among_used_rows(fit, is_event(fit))
  count <- function(flags) count_rows(flags, row_copies(fit))
  distrusted <- fit$weights < distrusted_below
  c(
    if (has_one_scale(fit)) paste("Scale:", signif(fit$scale, 4L)) else describe_parts(fit),
    paste0(
      "There are ", counted(count(events), "exact value"), " and ",
      counted(count(!events), "censored row"),
      if (any(distrusted)) {
        paste0(
          ", of which ", count(events & distrusted), " and ", count(!events & distrusted),
          " are distrusted"
        )
      }, "."
    )
  )
}

regression_likelihoods[paste("censored", names(censored_distributions))] <-
  lapply(names(censored_distributions), censored_likelihood)
