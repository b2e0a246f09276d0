# The tail that a generalised linear model predicts for itself, for eps = "auto".

glm_tail <- function(solution, working, control) {
  family <- working$family
  if (has_dispersion(family)) {
    squares <- row_squares(working, solution$theta)
    return(normal_tail(squares, solution$eps, spent = ncol(working$x)))
  }
  if (is_binary(working)) {
    honest <- honest_fit(solution$theta, working, control)
    return(c(binary_tail(working$y, honest$means), list(theta = honest$theta)))
  }
  # Under the identity link, a row without weight may have a negative mean.
  means <- pmax(family$linkinv(glm_eta(solution$theta, working)), 0)
  n <- length(means)
  rows <- spread_rows(n, reference_size(n))
  rows <- rep_len(rows, length(rows) * ceiling(reference_size(n) / length(rows)))
  prior <- working$prior[rows]
  draws <- with_seed(control$seed, draw_counts(pmin(means[rows], 1e15), prior, working))
  tail <- sampled_tail(-solution$loglik, family$dev.resids(draws, means[rows], prior) / 2)
  # Rows that lost their weight are predicted, not fitted.
  tail$cuts <- tail$cuts * (1 + 4 * ncol(working$x) * solution$eps / n)
  tail
}

draw_counts <- function(means, prior, working) {
  if (working$family$family == "binomial") {
    trials <- pmax(round(prior), 1)
    return(stats::rbinom(length(means), trials, means) / trials)
  }
  exposure <- if (is_whole(working$y)) 1 else prior
  stats::rpois(length(means), means * exposure) / exposure
}

is_binary <- function(working) {
  working$family$family == "binomial" && all(working$y == 0 | working$y == 1)
}

#' Probabilities for binary rows, free of the inflation that re-weighting causes
#'
#' An inflated fit finds honest labels surprising, and so would confirm its own
#' radius. Only its direction is used: the model is refitted to the rows that it
#' is least sure of, where flipped labels do little harm. Choosing rows by their
#' predictors causes no bias. The refit's uncertainty then moderates the result.
#' @noRd
honest_fit <- function(theta, working, control) {
  family <- working$family
  for (round in 1:2) {
    confidence <- abs(glm_eta(theta, working))
    unsure <- glm_rows(working, which(confidence <= stats::quantile(confidence, 0.65)))
    unsure$prior[] <- 1
    refit <- core_solve(unsure, core_settings(control, tol = 1e-4))
    if (refit$status != "failed") theta <- refit$theta
  }
  eta <- glm_eta(theta, unsure)
  row_information <- family$mu.eta(eta)^2 / family$variance(family$linkinv(eta))
  information <- core_crossproduct(unsure$x, row_information, core_settings(control))
  ridge <- diag(1e-8 * column_scales(working$x)^2 + 1e-10 * diag(information), length(theta))
  variances <- squared_norms(working$x, information + ridge)
  eta <- glm_eta(theta, working)
  moderated <- eta / sqrt(1 + pi * variances / 8)
  list(theta = theta, means = family$linkinv(ifelse(is.finite(variances), moderated, eta)))
}

# Surprising labels seen against those expected. Beyond a cut of log(2), only the
# rarer label of a row can lie.
binary_tail <- function(y, means) {
  cuts <- c(seq(1.5, 8, by = 0.25), 9:30)
  rarer <- sort(pmin(means, 1 - means))
  expected <- c(0, cumsum(rarer))[findInterval(exp(-cuts), rarer) + 1L] / length(y)
  list(
    surprise = -log(ifelse(y == 1, means, 1 - means)), cuts = cuts, expected = expected,
    leeway = 0.5
  )
}
