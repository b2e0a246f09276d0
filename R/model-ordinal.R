#' Robust ordinal regression
#'
#' Use this in place of [MASS::polr()] or `ordinal::clm()` for an ordered response, such as a rating
#' or a stage of disease, when some answers may be reversed or miscoded. The model is
#' `link(P(Y <= j)) = threshold[j] - x %*% beta`, so a positive coefficient moves the response up
#' the scale. `eps = 0` gives their estimates, with sandwich standard errors in place of the
#' classical ones.
#'
#' Keep the default `eps`. Rows then lose weight only if more of them lie at the wrong end of the
#' scale than the model expects. A numeric `eps` takes that share of the weight whether or not a row
#' is wrong. Beyond the share of wrong rows it inflates the coefficients, and can empty a rare
#' category at either end of the scale. No category loses weight merely because it is narrow.
#'
#' If all rows of a category lose their weight, a warning says so, and the other estimates are those
#' of the remaining categories. Inside the scale, its two thresholds meet. At an end, its threshold
#' is in effect infinite: it is shown as a large number without a standard error.
#'
#' @param formula A formula whose response is a factor, with its levels in order. At least 2 and
#'   at most 50 must occur, and those that do not are left out.
#' @param data A data frame, list or environment.
#' @param link String: `"logit"` for proportional odds, `"probit"` or `"cloglog"`.
#' @param weights Numeric vector of prior weights. Whole numbers are frequencies, and any others
#'   sampling weights.
#' @param weight_type String: `"frequency"` or `"sampling"`, to say which; see [owl_prior_weights].
#' @param start Numeric vector of the coefficients and then the thresholds, to start from in place
#'   of the search. It needs a numeric `eps`.
#' @inheritParams owl_lm
#' @return A fit of class `owl_ordinal`, with the [fields of every fit][owl_fit_methods] and the
#'   [methods for regressions][owl_regression_methods]. `coef()` gives the coefficients and then the
#'   thresholds, and `fitted()` the probabilities of all categories.
#' @seealso [predict.owl_ordinal()], [owl_outliers()], [owl_partners]
#' @examples
#' fit <- owl_ordinal(Sat ~ Infl + Type + Cont, MASS::housing, weights = Freq)
#' summary(fit)
#'
#' # The best and the worst car are entered the wrong way round.
#' cars <- transform(mtcars, economy = cut(mpg, c(10, 15, 20, 25, 35), ordered_result = TRUE))
#' cars$economy[c(16, 20)] <- cars$economy[c(20, 16)]
#' owl_outliers(owl_ordinal(economy ~ wt, cars), threshold = 0.5)
#' @export
owl_ordinal <- function(formula, data, eps = "auto", ..., link = "logit", subset, weights,
                        na.action, offset, contrasts = NULL, cluster = NULL,
                        control = owl_control(), start = NULL, distance = NULL,
                        weight_type = NULL) {
  check_no_dots(...)
  check_supplied(missing(formula), "formula", "owl_ordinal(rating ~ x, data)")
  caller <- parent.frame()
  formula <- check_formula(formula, caller)
  if (missing(data)) data <- NULL
  check_not_chunks(data, "an ordinal model")
  fit <- fit_regression(
    match.call(), formula, ordinal_family(check_choice(link, "link", names(ordinal_links))),
    "owl_ordinal", data, eps,
    capture_cluster(cluster, substitute(cluster), caller, environment(formula)),
    check_na_action(if (missing(na.action)) getOption("na.action") else na.action, caller),
    contrasts, control, start, distance, weight_type
  )
  warn_lost_categories(fit)
  fit
}

# ---- The family

# Each link's distribution function, in either tail, and its density.
ordinal_links <- list(
  logit = list(cdf = stats::plogis, density = stats::dlogis),
  probit = list(cdf = stats::pnorm, density = stats::dnorm),
  cloglog = list(
    cdf = function(q, ...) stats::pexp(exp(q), ...),
    density = function(x) ifelse(is.infinite(x), 0, exp(x - exp(x)))
  )
)

# Each threshold is a linear predictor, so time and memory grow with the rows times the categories.
most_categories <- 50L

ordinal_family <- function(link) {
  functions <- stats::make.link(link)[c("linkfun", "linkinv", "mu.eta")]
  structure(
    c(list(family = "ordinal", link = link, validmu = function(mu) TRUE), functions),
    class = "family"
  )
}

# Categories are numbered from 0.
ordinal_response <- function(frame) {
  outcome <- frame[[1L]]
  label <- response_label(frame)
  if (!is.factor(outcome)) {
    abort(
      "data", label, " must be a factor, not ", describe_value(outcome), ".\n",
      "Give the order of its values, as in `ordered(y, c(\"low\", \"high\"))`."
    )
  }
  check_finite_column(outcome, label, row.names(frame))
  if (nlevels(outcome) < 2L || nlevels(outcome) > most_categories) {
    few <- nlevels(outcome) < 2L
    abort(
      if (few) "data" else "size", label, " must have from 2 to ", most_categories,
      " categories, but it has ", nlevels(outcome), ".\n",
      if (few) "Check the data and any `subset`." else "Merge some, or use owl_lm()."
    )
  }
  list(y = as.integer(outcome) - 1)
}

# As column_coefficients(). The thresholds take the place of the intercept.
ordinal_coefficients <- function(x, response, frame, control) {
  if (attr(attr(frame, "terms"), "intercept") == 0L) {
    abort_argument(
      "formula", "one with an intercept", formula(attr(frame, "terms")),
      "The thresholds take its place."
    )
  }
  categories <- levels(frame[[1L]])
  used <- used_rows(response) %||% TRUE
  empty <- setdiff(categories, frame[[1L]][used])
  if (length(empty) > 0L) {
    abort(
      "data", response_label(frame), " has no weight in category ", enumerate(quoted(empty)),
      ".\nLeave those rows out."
    )
  }
  basis <- choose_basis(x, total_weights(response), control)
  thresholds <- paste(utils::head(categories, -1L), categories[-1L], sep = "|")
  with_thresholds <- function(values, fill) c(values[-1L], rep(fill, length(thresholds)))
  basis$intercept <- sum(basis$estimable) - 1L + seq_along(thresholds)
  basis[c("estimable", "centre", "sign")] <- list(
    with_thresholds(basis$estimable, TRUE), with_thresholds(basis$centre, 0), -1
  )
  if (!is.null(basis$aliasing)) {
    # Differences from a fitted row have the same collinearity, without the intercept.
    basis$aliasing$directions <- apply(basis$aliasing$directions, 2L, with_thresholds, 0)
    basis$aliasing$centre <- with_thresholds(unname(x[which(used)[1L], ]), 0)
  }
  list(
    x = without_intercept(x), basis = basis, names = c(colnames(x)[-1L], thresholds),
    assign = with_thresholds(attr(x, "assign"), -1L)
  )
}

# As glm_spec(). The first `guess` is the fit without predictors.
ordinal_spec <- function(rows, shared, likelihood) {
  n <- length(rows$y)
  totals <- tabulate_rows(rows$y + 1, length(shared$basis$intercept) + 1L, rows[["mass"]])
  thresholds <- shared$family$linkfun(utils::head(cumsum(totals), -1L) / sum(totals))
  offset <- rows$offset %||% numeric(n)
  list(
    x = rows$x, y = rows$y, prior = rep(1, n), offset = offset, link = shared$family$link,
    thresholds = thresholds, guess = matrix(c(0, thresholds), n, length(totals), byrow = TRUE),
    level = 0, step = 0
  )
}

# The thresholds, and the limits of each category on the scale of the link.
fitted_thresholds <- function(fit) fit$coefficients[fit$assign < 0L]

category_limits <- function(fit, eta) {
  limits <- outer(-unname(eta), c(-Inf, unname(fitted_thresholds(fit)), Inf), "+")
  list(lower = limits[, -ncol(limits), drop = FALSE], upper = limits[, -1L, drop = FALSE])
}

# The chance of lying between two limits, from the nearer tail so that it keeps its digits.
chance_between <- function(link, lower, upper) {
  cdf <- ordinal_links[[link]]$cdf
  above <- cdf(lower, lower.tail = FALSE) - cdf(upper, lower.tail = FALSE)
  pmax(ifelse(lower > 0, above, cdf(upper) - cdf(lower)), 0)
}

# A row for each of `eta`, and a column for each category.
category_chances <- function(fit, eta) {
  limits <- category_limits(fit, eta)
  chances <- chance_between(fit$family$link, limits$lower, limits$upper)
  matrix(chances, length(eta), ncol(limits$lower), dimnames = list(names(eta), categories(fit)))
}

categories <- function(fit) levels(fit$model[[1L]])

# Of a matrix with a column for each category, each row's own entry.
own_category <- function(values, y) values[cbind(seq_along(y), y + 1)]

# As fitted_means(). The residual is Li and Shepherd's: P(Y < y) - P(Y > y).
ordinal_rows <- function(eta, y, fit) {
  eta <- eta + sum(fit$coefficients[fit$basis$estimable] * fit$basis$centre)
  limits <- lapply(category_limits(fit, eta), own_category, y)
  cdf <- ordinal_links[[fit$family$link]]$cdf
  residuals <- cdf(limits$lower) - cdf(limits$upper, lower.tail = FALSE)
  list(
    y = y, linear.predictors = eta, residuals = stats::setNames(residuals, names(eta)),
    fitted.values = category_chances(fit, eta)
  )
}

regression_likelihoods$ordinal <- new_regression_likelihood(
  "ordinal", names(ordinal_links),
  first_means = NULL, create = NULL, standard = function(family) ordinal_family(family$link),
  core = "ordinal regression", spec = ordinal_spec, response = ordinal_response, precisions = FALSE,
  coefficients = ordinal_coefficients, fitted = ordinal_rows,
  variance = function(theta, spec) {
    limits <- c(-Inf, theta[spec$basis$intercept], Inf)
    eta <- linear_predictors(theta, spec)
    1 - chance_between(spec$link, limits[spec$y + 1] - eta, limits[spec$y + 2] - eta)
  },
  tail = function(fit, lower) {
    limits <- lapply(category_limits(fit, fit$linear.predictors), own_category, fit$y)
    ordinal_links[[fit$family$link]]$cdf(do.call(cbind, limits), lower.tail = lower, log.p = TRUE)
  },
  draw = function(means, prior, fit) {
    latent <- fit$family$linkfun(stats::runif(length(means)))
    findInterval(means + latent, fitted_thresholds(fit))
  }
)

is_lost_category <- function(fit) {
  level_counts(among_used_rows(fit, fit$model[[1L]]), fit)[, "kept"] == 0
}

warn_lost_categories <- function(fit) {
  lost <- categories(fit)[is_lost_category(fit)]
  if (length(lost) > 0L) {
    warn(
      "lost_level", "All rows lost their weight in category ", enumerate(quoted(lost)),
      ".\nThe thresholds beside it cannot be trusted. Merge it with the next, or lower `eps`."
    )
  }
}

# ---- Methods
