# Quantile residuals (Dunn and Smyth 1996): the normal score of each response under its own fitted
# distribution. A discrete response is placed at random within its step.

# For all rows of the fit's frame. They follow the fit's own seed, and leave R's stream alone.
quantile_residuals <- function(fit) {
  tail <- likelihood_of(fit)$tail %||% abort_no_method("A quantile residual", fit)
  shares <- with_seed(fit$control$seed, stats::runif(length(fit$residuals)))
  # From the smaller tail, in logarithms, so that far rows keep their digits.
  side <- function(lower, shares) {
    ends <- suppressWarnings(tail(fit, lower))
    top <- pmax(ends[, 1L], ends[, 2L])
    mixed <- shares * exp(ends[, 1L] - top) + (1 - shares) * exp(ends[, 2L] - top)
    ifelse(top == -Inf, -Inf, top + log(mixed))
  }
  lower <- side(TRUE, shares)
  upper <- side(FALSE, shares)
  scores <- ifelse(lower < upper, 1, -1) * stats::qnorm(pmin(lower, upper), log.p = TRUE)
  # A quasi-likelihood has its parent's distribution, with a wider scale.
  if (is.null(likelihood_of(fit)$draw)) scores <- scores / fit$sigma
  stats::setNames(scores, names(fit$residuals))
}

# A likelihood's `tail`, from a distribution function of the fit, a count and R's last two
# arguments.
count_tail <- function(cdf) {
  function(fit, lower) {
    prior <- fit$prior_weights %||% 1
    counts <- round(fit$y * prior)
    cbind(cdf(fit, counts - 1, prior, lower, TRUE), cdf(fit, counts, prior, lower, TRUE))
  }
}

# Whether a fit's responses are whole counts, labels, categories or censored, so that their other
# residuals form bands.
has_discrete_response <- function(fit) {
  if (inherits(fit, "owl_survreg")) {
    return(TRUE)
  }
  likelihood <- likelihood_of(fit)
  counts <- fit[["y"]] * (fit$prior_weights %||% 1)
  !is.null(likelihood$tail) && (!is.null(likelihood$edges) || is.factor(fit$model[[1L]])) &&
    all(abs(counts - round(counts)) < 1e-6)
}
