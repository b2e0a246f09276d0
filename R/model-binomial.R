#' @section Binomial:
#' * Regression: `binomial`, with the links logit, probit, cloglog and log. Under the log link,
#'   `exp()` of a coefficient is a risk ratio, and no starting values are needed. No trusted row's
#'   risk may exceed 1, so the estimate can lie on that boundary, where a warning says so.
#' * Distribution: `"binomial"` (`prob`), with the number of trials as `size`.
#' * Mixture: `"bernoulli"`, whose columns are 0 or 1, and independent within a component.
#' @name owl_likelihoods
NULL

binomial_response <- function(frame) {
  outcome <- frame[[1L]]
  if (NCOL(outcome) != 2L) {
    if (is.factor(outcome)) frame[[1L]] <- as.integer(outcome) > 1L
    return(list(y = numeric_response(frame, "Convert it with factor().")))
  }
  label <- response_label(frame)
  check_numeric_column(outcome, label, "Give successes and failures as counts.")
  check_finite_column(outcome, label, row.names(frame))
  check_values(
    outcome, outcome >= 0, label, "counts of 0 or more", "Correct it, or choose another family.",
    row.names(frame)
  )
  trials <- unname(rowSums(outcome))
  list(y = unname(ifelse(trials > 0, outcome[, 1L] / trials, 0)), trials = trials)
}

regression_likelihoods$binomial <- new_regression_likelihood(
  "binomial", c("logit", "probit", "cloglog", "log"),
  mixed_links = c("logit", "probit", "cloglog"),
  first_means = function(y, prior, link) (prior * y + 0.5) / (prior + 1),
  response = binomial_response, valid = function(y) y >= 0 & y <= 1, rule = "between 0 and 1",
  remedy = "For counts, use `cbind(yes, no)`.", counts = TRUE, edges = 0:1,
  step = function(rows, counts) {
    if (all(rows$y == 0 | rows$y == 1)) 0 else count_step(rows, counts, most = 1)
  },
  overdispersed = "`family = quasibinomial` would report it as an estimate",
  tail = count_tail(function(fit, counts, prior, ...) {
    stats::pbinom(counts, round(prior), fit$fitted.values, ...)
  }),
  draw = function(means, prior, scale) {
    trials <- pmax(round(prior), 1)
    stats::rbinom(length(means), trials, means) / trials
  }
)

distributions$binomial <- new_distribution(
  "binom", function(theta, size) c(prob = theta / size),
  discrete = TRUE,
  size = function(points, size) {
    size <- check_count(size %||% if (max(points$x) <= 1) 1L, "size")
    check_point_values(points, function(x) x <= size, paste("at most `size`,", size), "Correct it.")
    size
  }
)

component_families$bernoulli <- new_component_family(
  "Bernoulli",
  draw = function(means, covariance) stats::runif(length(means)) < means,
  density = function(value, means, variances) stats::dbinom(value, 1L, means),
  valid = function(x) x == 0 | x == 1, rule = "0 or 1", scales = function(x) rep(1, ncol(x)),
  entropy = function(means) -log(means^means * (1 - means)^(1 - means)),
  bounded = TRUE
)
