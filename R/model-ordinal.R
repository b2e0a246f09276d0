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

#' @export
design_columns.owl_ordinal <- function(fit, x) without_intercept(x)

# A threshold with no trusted row on one side is infinite, or nearly so.
#' @export
basis_covariance.owl_ordinal <- function(fit) {
  covariance <- NextMethod()
  below <- cumsum(!is_lost_category(fit))
  infinite <- fit$basis$intercept[utils::head(below == 0L | below == max(below), -1L)]
  directions <- diag(length(covariance$unknown))[, infinite, drop = FALSE]
  covariance$open <- cbind(open_directions(covariance), directions)
  covariance$unknown[infinite] <- TRUE
  covariance
}

#' Predict from an ordinal regression
#'
#' Gives each row's most probable category, or with `type = "probs"` the probability of each. Prefer
#' the probabilities in a report, since the most probable category may itself be far from certain.
#'
#' @param object A fit from [owl_ordinal()].
#' @param type String. For `predict()`: `"class"`, the most probable category; `"probs"`, the
#'   probability of each; or `"link"`, the linear predictor `x %*% beta`. For `residuals()`:
#'   `"deviance"`; `"pearson"`, the row's score over its standard deviation; or `"response"`, the
#'   chance of a lower category less that of a higher one. With two categories these are [glm()]'s.
#'   `"quantile"` is as for [other regressions][owl_regression_methods].
#' @param se.fit,interval,level Whether to add standard errors, and `"confidence"` limits of that
#'   coverage. They are not for classes. A probability's limits are found on the logit scale.
#' @inheritParams predict.owl_regression
#' @return A factor of classes, a matrix of probabilities with a column for each category, or a
#'   vector. With `se.fit` or `interval`, a list of such results: `fit`, `se.fit`, `lwr` and `upr`.
#' @examples
#' fit <- owl_ordinal(Sat ~ Infl + Type, MASS::housing, weights = Freq)
#' tenants <- data.frame(Infl = c("Low", "High"), Type = "Tower")
#' predict(fit, tenants)
#' predict(fit, tenants, "probs", interval = "confidence")
#' @export
predict.owl_ordinal <- function(object, newdata = NULL, type = c("class", "probs", "link"),
                                se.fit = FALSE, interval = c("none", "confidence"), level = 0.95,
                                na.action = stats::na.pass, ..., vcov = NULL, cluster = NULL) {
  check_dots(..., .generic = "predict")
  fit <- with_covariance(object, NULL, vcov, cluster, parent.frame())
  type <- check_choice(type, "type", c("class", "probs", "link"))
  has_limits <- check_choice(interval, "interval", c("none", "confidence")) != "none"
  rows <- predicted_rows(fit, as_new_rows(newdata), na.action)
  pad <- function(values) stats::napredict(rows$na.action, values)
  values <- switch(type,
    class = most_probable(fit, rows$eta),
    probs = category_chances(fit, rows$eta),
    link = rows$eta
  )
  if (!check_flag(se.fit, "se.fit") && !has_limits) {
    return(pad(values))
  }
  if (type == "class") abort_argument("type", "\"probs\" or \"link\" for standard errors", type)
  covariance <- basis_covariance(fit)
  gradients <- ordinal_gradients(fit, rows$x %||% model.matrix(fit), rows$eta, type)
  errors <- values
  errors[] <- ifelse(is.na(values), NA, combination_errors(gradients, covariance))
  scale <- stats::make.link(if (type == "probs") "logit" else "identity")
  limit <- function(side) {
    centres <- through_link(scale$linkfun, c(values))
    quantiles <- critical_value(level, combination_df(gradients, covariance))
    width <- quantiles * c(errors) / through_link(scale$mu.eta, centres)
    replace(values, TRUE, through_link(scale$linkinv, centres + side * width))
  }
  limits <- if (has_limits) list(lwr = limit(-1), upr = limit(1))
  lapply(c(list(fit = values), if (se.fit) list(se.fit = errors), limits), pad)
}

most_probable <- function(fit, eta) {
  best <- max.col(category_chances(fit, eta), "first")
  stats::setNames(factor(best, seq_along(categories(fit)), categories(fit)), names(eta))
}

#' The derivatives of predictions in the coefficients of the fit's basis
#'
#' @param x Model matrix of the rows.
#' @param type String: `"link"`; `"cumulative"`, each threshold less that; or `"probs"`.
#' @return A matrix with all the rows for each threshold or category in turn.
#' @noRd
ordinal_gradients <- function(fit, x, eta, type) {
  count <- length(fitted_thresholds(fit))
  centred <- in_basis(x, fit$basis)
  if (type == "link") {
    uncentred <- sweep(centred, 2L, fit$basis$centre[seq_len(ncol(centred))], "+")
    return(cbind(uncentred, matrix(0, nrow(x), count)))
  }
  cumulative <- cbind(
    -centred[rep(seq_len(nrow(x)), count), , drop = FALSE], diag(count) %x% rep(1, nrow(x))
  )
  if (type == "cumulative") {
    return(cumulative)
  }
  densities <- ordinal_links[[fit$family$link]]$density(outer(-eta, fitted_thresholds(fit), "+"))
  none <- matrix(0, nrow(x), ncol(cumulative))
  rbind(c(densities) * cumulative, none) - rbind(none, c(densities) * cumulative)
}

# For each row and category, the derivative of the log of its chance in the linear predictor.
category_scores <- function(fit) {
  limits <- category_limits(fit, fit$linear.predictors)
  density <- ordinal_links[[fit$family$link]]$density
  (density(limits$lower) - density(limits$upper)) / pmax(fit$fitted.values, 1e-300)
}

#' @export
row_information.owl_ordinal <- function(fit) rowSums(fit$fitted.values * category_scores(fit)^2)

#' @rdname predict.owl_ordinal
#' @export
residuals.owl_ordinal <- function(object, type = "deviance", ...) {
  check_dots(...)
  fit <- check_fit(object, "object")
  scores <- own_category(category_scores(fit), fit$y)
  values <- switch(check_choice(type, "type", c("deviance", "pearson", "response", "quantile")),
    quantile = quantile_residuals(fit),
    deviance = {
      ratios <- largest_chances(fit)[fit$y + 1] / own_category(fit$fitted.values, fit$y)
      ifelse(scores == 0, sign(fit$residuals), sign(scores)) * sqrt(2 * log(pmax(ratios, 1)))
    },
    pearson = scores / sqrt(pmax(row_information(fit), 1e-300)),
    response = fit$residuals
  )
  stats::naresid(fit$na.action, stats::setNames(values, names(fit$residuals)))
}

# The most that any linear predictor can give each category.
largest_chances <- function(fit) {
  inner <- vapply(diff(fitted_thresholds(fit)), function(width) {
    chance <- function(lower) chance_between(fit$family$link, lower, lower + width)
    stats::optimize(chance, c(-width, 0) + c(-1, 1), maximum = TRUE, tol = 1e-8)$objective
  }, 0)
  c(1, inner, 1)
}

#' @export
row_details.owl_ordinal <- function(fit) {
  list(
    observed = fit$model[[1L]], fitted = most_probable(fit, fit$linear.predictors),
    residual = fit$residuals, probability = own_category(fit$fitted.values, fit$y)
  )
}

#' @export
new_row_columns.owl_ordinal <- function(fit, newdata, type) {
  list(.fitted = predict(fit, newdata, if (type == "link") "link" else "class"))
}

#' @export
simulate.owl_ordinal <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(...)
  fit <- check_fit(object, "object")
  fit$fitted.values <- fit$linear.predictors
  simulations(fit, nsim, seed, function() fit$linear.predictors)
}

#' @export
tidy.owl_ordinal <- function(x, ...) {
  cbind(tidy.owl_fit(x, ...), coef.type = ifelse(x$assign < 0L, "threshold", "coefficient"))
}

# ---- Partners

get_predict.owl_ordinal <- function(model, newdata = NULL, type = "probs", ...) {
  check_dots(..., .generic = "partner")
  type <- check_choice(type %||% "probs", "type", c("probs", "response", "link"))
  values <- predict(model, newdata %||% model$model, if (type == "link") "link" else "probs")
  rowid <- newdata[["rowid"]] %||% seq_len(NROW(values))
  rows <- data.frame(rowid, estimate = c(unname(values)))
  if (type != "link") rows$group <- factor(col(values), seq_len(ncol(values)), colnames(values))
  rows
}

# The modes are those that emmeans has for polr(). It gets the estimates on the grid as they are,
# with their covariance by the delta method.
emm_basis.owl_ordinal <- function(object, trms, xlev, grid, vcov. = NULL, mode = "latent", ...) {
  if (is.function(vcov.)) vcov. <- vcov.(object, ...) else check_dots(..., .generic = "partner")
  modes <- c("latent", "linear.predictor", "cum.prob", "exc.prob", "prob", "mean.class")
  mode <- check_choice(mode, "mode", modes)
  fit <- with_covariance(object, vcov = vcov.)
  rows <- suppressWarnings(predicted_rows(fit, grid), classes = "owl_warning_unidentified")
  thresholds <- fitted_thresholds(fit)
  count <- length(thresholds)
  on_link <- mode %in% c("latent", "linear.predictor")
  # Each mode is linear in the thresholds less the linear predictor, or in the probabilities.
  combination <- switch(mode,
    latent = t(rep(-1 / count, count)),
    linear.predictor = diag(count),
    cum.prob = outer(seq_len(count), 0:count, ">"),
    exc.prob = outer(seq_len(count), 0:count, "<="),
    prob = diag(count + 1L),
    mean.class = t(seq_len(count + 1L))
  ) %x% diag(nrow(grid))
  eta <- replace(rows$eta, is.na(rows$eta), 0)
  values <- if (on_link) outer(-eta, thresholds, "+") else category_chances(fit, eta)
  gradients <- combination %*%
    ordinal_gradients(fit, rows$x, eta, if (on_link) "cumulative" else "probs") %*%
    solve(basis_transform(fit$basis), tol = 0)
  known <- rep_len(!is.na(rows$eta), nrow(gradients))
  gradients <- gradients[known, , drop = FALSE]
  labels <- list(cut = names(thresholds))
  if (mode == "prob") labels <- stats::setNames(list(categories(fit)), names(fit$model)[1L])
  misc <- list(offset.mult = 0)
  if (!on_link) {
    name <- sub("cum.", "cum", mode, fixed = TRUE)
    misc$postGridHook <- function(object, ...) stats::update(object, estName = name)
  }
  if (nrow(combination) > nrow(grid) || mode %in% modes[2:4]) misc$ylevs <- labels
  if (mode == "linear.predictor") misc[c("tran", "inv.lbl")] <- list(fit$family$link, "cumprob")
  list(
    X = diag(length(known)), bhat = replace(c(combination %*% c(values)), !known, NA),
    nbasis = if (all(known)) matrix(NA) else diag(length(known))[, !known, drop = FALSE],
    V = gradients %*% finite_covariance(fit) %*% t(gradients), misc = misc,
    dffun = function(k, dfargs) dfargs$of(k),
    dfargs = list(of = emmeans_df(basis_covariance(fit), gradients %*% basis_transform(fit$basis)))
  )
}
