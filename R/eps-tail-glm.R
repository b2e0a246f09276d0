# The tail that a generalised linear model predicts for itself, for eps = "auto".

regression_tail <- function(solution, spec, control) {
  likelihood <- regression_likelihood(spec$family)
  if (is.null(spec$guess)) {
    return(linear_tail(solution, spec, control))
  }
  if (!likelihood$known_scale) {
    return(normal_tail(row_squares(spec, solution$theta), solution$eps, spent = ncol(spec$x)))
  }
  if (is_binary(spec)) {
    honest <- honest_fit(solution$theta, spec, control)
    return(c(binary_tail(spec$y, honest$means), list(theta = honest$theta)))
  }
  n <- nrow(spec$x)
  rows <- spread_rows(n, reference_size(n))
  drawn <- spec_rows(spec, rep_len(rows, length(rows) * ceiling(reference_size(n) / length(rows))))
  # Under the identity link, a row without weight may have a negative mean.
  means <- pmin(pmax(spec$family$linkinv(linear_predictors(solution$theta, drawn)), 0), 1e15)
  spread <- regression_spread(solution, spec, memory_totals(solution, spec))
  drawn$y <- as.double(with_seed(control$seed, likelihood$draw(means, drawn$prior, spread)))
  tail <- sampled_tail(-solution$loglik, -row_loglik(drawn, solution$theta))
  # Rows that lost their weight are predicted, not fitted.
  tail$cuts <- tail$cuts * (1 + 4 * ncol(spec$x) * solution$eps / n)
  tail
}

# A row that lost its weight is predicted, not fitted, so the error of that
# prediction is allowed for. This keeps good leverage points from counting.
linear_tail <- function(solution, spec, control) {
  squares <- surprise <- dithered_squares(solution$theta, spec)
  out <- which(solution$weights < 0.5)
  leverage <- squared_norms(
    spec$x[out, , drop = FALSE], weighted_gram(spec$x, pmin(solution$weights, 1))
  )
  surprise[out] <- squares[out] / (1 + ifelse(is.finite(leverage), leverage, 0))
  normal_tail(squares, solution$eps, spent = ncol(spec$x), surprise = surprise)
}

dithered_squares <- function(theta, spec) {
  sigma <- exp(regression_parameters(theta, spec)$phi)
  spec$y <- spec$y + dither(length(spec$y), spec$step %||% 0, sigma)
  row_squares(spec, theta)
}

# The sample says what the model's tail is; all the rows are counted against it.
with_full_excess <- function(guess, problem, store, shared, n) {
  if (problem$has_tail(guess)) {
    tail <- problem$tail(guess)
    theta <- tail$theta %||% guess$theta
    excess <- tail_excess(tail, n, function(cuts) {
      add_up(store$pass(count_surprises, shared, theta, cuts, !is.null(tail$theta)))
    })
    guess$tuning <- rbind(guess$tuning, data.frame(eps = guess$eps, excess = excess))
    guess$eps <- min(excess, guess$largest)
  }
  guess
}

count_surprises <- function(item, shared, theta, cuts, binary) {
  spec <- stored_spec(item, shared)
  known <- regression_likelihood(spec$family)$known_scale
  surprise <- if (known) -row_loglik(spec, theta) else dithered_squares(theta, spec)
  as.double(count_above(if (binary) surprise / spec$prior else surprise, cuts))
}

is_binary <- function(spec) {
  spec$family$family == "binomial" && all(spec$y == 0 | spec$y == 1)
}

#' Probabilities for binary rows, free of the inflation that re-weighting causes
#'
#' An inflated fit finds honest labels surprising, and so would confirm its own
#' radius. Only its direction is used: the model is refitted to the rows that it
#' is least sure of, where flipped labels do little harm. Choosing rows by their
#' predictors causes no bias. The refit's uncertainty then moderates the result.
#' @noRd
honest_fit <- function(theta, spec, control) {
  family <- spec$family
  for (round in 1:2) {
    confidence <- abs(linear_predictors(theta, spec))
    unsure <- spec_rows(spec, which(confidence <= stats::quantile(confidence, 0.65)))
    unsure$prior[] <- 1
    refit <- core_solve(unsure, core_settings(control, tol = 1e-4))
    if (refit$status != "failed") theta <- refit$theta
  }
  eta <- linear_predictors(theta, unsure)
  row_information <- family$mu.eta(eta)^2 / family$variance(family$linkinv(eta))
  information <- core_crossproduct(unsure$x, row_information, core_settings(control))
  ridge <- diag(1e-8 * column_scales(spec$x)^2 + 1e-10 * diag(information), length(theta))
  variances <- squared_norms(spec$x, information + ridge)
  eta <- linear_predictors(theta, spec)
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
