#' Simulate responses from a regression
#'
#' Draws from the fitted model, so the results hold no outliers. A prior weight is a precision,
#' a number of trials, or for counts an exposure. A row with a frequency or sampling weight gets
#' one draw. The quasi families have no distribution, and are refused.
#'
#' @param object A fit from [owl_lm()], [owl_glm()], [owl_nls()], [owl_ordinal()] or
#'   [owl_survreg()].
#' @param nsim Whole number of responses to draw for each row.
#' @param seed Whole number for [set.seed()], which leaves the random stream as it was; or `NULL`.
#' @param ... Must be empty.
#' @return As for [simulate()]: a data frame with a column for each draw, in the form of the
#'   fitted response. Rows of prior weight 0 get `NA`.
#' @examples
#' fit <- owl_glm(Days ~ Eth + Age, "negbin", MASS::quine)
#' zeros <- colSums(simulate(fit, 200, seed = 1) == 0)
#' c(observed = sum(MASS::quine$Days == 0), quantile(zeros, c(0.025, 0.975)))
#' @importFrom stats simulate
#' @export
simulate.owl_regression <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(...)
  fit <- check_in_memory(check_fit(object, "object"), "simulate()")
  likelihood <- likelihood_of(fit)
  if (is.null(likelihood$draw)) {
    abort(
      "unsupported", "The ", likelihood$name, " family has no distribution to draw from.\n",
      "Refit with a family that has one, such as \"negbin\" for counts."
    )
  }
  simulations(fit, nsim, seed, function() fit$fitted.values)
}

# The result of simulate(). `draw_means()` gives the rows' means for each response.
simulations <- function(fit, nsim, seed, draw_means) {
  nsim <- check_count(nsim, "nsim", 1L)
  if (!is.null(seed) && !(is_number(seed) && abs(seed) <= .Machine$integer.max)) {
    abort_argument("seed", "a whole number or NULL", seed)
  }
  draw <- function(state) {
    force(state)
    structure(
      lapply(seq_len(nsim), function(i) draw_response(fit, draw_means())),
      names = paste0("sim_", seq_len(nsim)), row.names = names(fitted(fit)), class = "data.frame",
      seed = state
    )
  }
  if (is.null(seed)) {
    if (is.null(random_state())) stats::runif(1L)
    return(draw(random_state()))
  }
  keeping_seed({
    set.seed(seed)
    draw(structure(seed, kind = as.list(RNGkind())))
  })
}

draw_response <- function(fit, means) {
  prior <- row_precisions(fit) %||% rep(1, length(means))
  # A distrusted row may be fitted outside the family's range.
  drawn <- (fit$used %||% TRUE) & is.finite(means) & !is_outside_range(family(fit), means)
  own <- intersect(c("linear.predictors", "further"), names(fit))
  draws <- likelihood_of(fit)$draw(
    means[drawn], prior[drawn], with_fields(fit, take_rows(fit[own], drawn))
  )
  like_response(stats::napredict(fit$na.action, replace(NA * unname(means), drawn, draws)), fit)
}

like_response <- function(values, fit) {
  response <- fit$model[[1L]]
  if (is.factor(response)) {
    own <- seq_len(max(fit$y, 1) + 1)
    return(factor(1 + values, own, levels(response)[own], ordered = is.ordered(response)))
  }
  if (NCOL(response) != 2L || inherits(response, "Surv")) {
    return(values)
  }
  trials <- stats::napredict(fit$na.action, unname(rowSums(response)))
  successes <- round(values * trials)
  structure(cbind(successes, trials - successes), dimnames = list(NULL, colnames(response)))
}
