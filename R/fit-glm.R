#' Robust generalised linear models
#'
#' Fits a generalised linear model by optimistically weighted likelihood. It is
#' called as [glm()] is, and `eps = 0` gives `glm()`'s estimates,
#' with sandwich standard errors in place of its classical ones. A row is judged by
#' its deviance, so it loses no weight merely for a large mean or few trials.
#'
#' @section Binary outcomes:
#' A radius above the real share of wrong labels removes honest surprises too,
#' and **inflates the slopes**: a true slope of 2 becomes about 2.2 at
#' `eps = 0.01` and 3 at 0.05, and near 0.2 the outcomes separate. Prefer
#' `"auto"`, which stays near 0 on clean data. Separation, before or after
#' re-weighting, gives a warning that names the terms.
#'
#' @section Counts:
#' Overdispersed counts are more surprising than a Poisson model expects
#' throughout, so `"auto"` takes a large radius or says that the model is poor.
#' Use a small fixed `eps` instead: the standard errors do not assume the Poisson
#' variance. A negative binomial can be written with [owl_model()].
#'
#' @param formula A formula. A binomial response is 0 and 1, logical, a factor
#'   (the first level is failure), a proportion with trials as `weights`, or a
#'   two-column matrix of successes and failures.
#' @param family A family, a family function or its name:
#'
#'   | Family | Links |
#'   |---|---|
#'   | `binomial` | logit, probit, cloglog |
#'   | `poisson` | log, identity, sqrt |
#'   | `Gamma` | inverse, log, identity |
#'   | `gaussian` | identity (the same fit as [owl_lm()]), log, inverse |
#'
#'   A family or link whose functions were changed is refused.
#' @param weights Numeric vector of prior weights, which multiply each row's
#'   deviance. Every row with a positive one counts once towards `eps`.
#' @inheritParams owl_lm
#' @return A fit of class `owl_glm`, with the [fields of every fit][owl_fit_methods],
#'   the [methods for regressions][owl_regression_methods], and `family`,
#'   `linear.predictors` and `dispersion`, which allows for the trimming of clean
#'   rows. It does not inherit from `glm`.
#' @seealso [summary.owl_regression()], [owl_outliers()], [owl_path()]
#' @examples
#' miscounted <- InsectSprays
#' miscounted$count[30] <- 100
#' fit <- owl_glm(count ~ spray, poisson, miscounted)
#' summary(fit)
#' owl_outliers(fit)
#' @export
owl_glm <- function(formula, family = stats::gaussian, data, eps = "auto", subset, weights,
                    na.action,
                    offset, contrasts = NULL, cluster = NULL, control = owl_control(),
                    start = NULL, ...) {
  check_no_dots(...)
  check_supplied(missing(formula), "formula", "owl_glm(y ~ x, binomial, data)")
  call <- match.call()
  if (is_bare_radius(family)) {
    call <- with_radius_named(call, "family")
    eps <- family
    family <- stats::gaussian
  }
  caller <- parent.frame()
  formula <- check_formula(formula, caller)
  fit_regression(
    call, formula, check_family(family), if (!missing(data)) data, eps,
    capture_cluster(cluster, substitute(cluster), caller, environment(formula)),
    check_na_action(if (missing(na.action)) getOption("na.action") else na.action, caller),
    contrasts, control, start
  )
}

#' @param response From glm_response().
#' @param layout From regression_layout(), or a fit.
#' @noRd
glm_working_data <- function(x, response, layout, family) {
  n <- nrow(x)
  working <- take_rows(list(
    x = in_basis(x, layout$basis), y = response$y, prior = response$prior %||% rep(1, n),
    offset = response$offset %||% numeric(n)
  ), layout$used)
  working$guess <- family$linkfun(first_means(working$y, working$prior, family))
  unit <- if (family$family == "gaussian") 1e-22 * typical_size(working$y)^2 else 1e-14
  c(working, list(
    model = paste(tolower(family$family), "regression"), link = family$link,
    family = family, basis = layout$basis, names = colnames(x),
    least_dispersion = max(unit * typical_size(working$prior), 1e-300)
  ))
}

glm_problem <- function(working, control) {
  n <- nrow(working$x)
  p <- ncol(working$x)
  if (p == 0L && !has_dispersion(working$family)) {
    abort(
      "data",
      "The model has nothing to estimate.\nAdd a term, or use owl_weights() on its log-likelihoods."
    )
  }
  new_problem(
    n,
    run = function(settings) core_solve(working, settings),
    estimates = function(solution) {
      c(
        from_basis(solution$theta[seq_len(p)], working$basis, working$names),
        dispersion = if (has_dispersion(working$family)) glm_dispersion(solution, working)
      )
    },
    tail = function(solution) glm_tail(solution, working, control),
    control = control, max_eps = floor((n - p) / 2) / n,
    tail_if_separated = working$family$family == "poisson" || is_binary(working),
    remedy = "Look for extreme values, try another link, or give `start` and a numeric `eps`."
  )
}

#' @export
as_problem.owl_glm <- function(fit, rows = NULL) {
  working <- glm_rows(working_data(fit), rows)
  if (!is.null(rows)) check_resampled_design(working$x)
  glm_problem(working, check_control(fit$control))
}

glm_rows <- function(working, rows) {
  per_row <- c("x", "y", "prior", "offset", "guess")
  replace(working, per_row, take_rows(working[per_row], rows))
}

#' @export
working_data.owl_glm <- function(fit) {
  response <- list(y = fit$y, prior = fit$prior_weights, offset = frame_offset(fit$model))
  glm_working_data(model.matrix(fit), response, fit, fit$family)
}

glm_eta <- function(theta, working) {
  core_product(working$x, theta[seq_len(ncol(working$x))]) + working$offset
}

glm_start <- function(start, working) core_start(working, to_basis(start, working$basis))

raw_dispersion <- function(solution, family) {
  if (has_dispersion(family)) raw_sigma(solution) else 1
}

# At eps = 0 this is summary.glm()'s Pearson estimate. Otherwise it starts from
# deviances, whose law is near enough to chi-square to allow for the trimming.
glm_dispersion <- function(solution, working) {
  family <- working$family
  raw <- raw_dispersion(solution, family)
  p <- ncol(working$x)
  if (!has_dispersion(family) || raw == 0) {
    return(raw)
  }
  if (solution$eps == 0) {
    return(pearson_statistic(solution$theta, working) / (nrow(working$x) - p))
  }
  factor <- variance_factor(row_squares(working, solution$theta), solution$eps, spent = p)
  dispersion_at(raw * factor, family)
}

pearson_statistic <- function(theta, working) {
  means <- working$family$linkinv(glm_eta(theta, working))
  sum(working$prior * (working$y - means)^2 / working$family$variance(means))
}

# The dispersion at which a row's expected deviance is the one given.
dispersion_at <- function(deviance, family) {
  if (family$family == "gaussian" || deviance < 1e-6) {
    return(deviance)
  }
  gap <- function(dispersion) -2 * (log(dispersion) + digamma(1 / dispersion)) - deviance
  stats::uniroot(gap, deviance * c(0.49, 1.01), tol = 1e-10 * deviance)$root
}

fit_glm <- function(x, response, layout, family, eps, start, call, control) {
  working <- glm_working_data(x, response, layout, family)
  if (!is.null(start)) start <- glm_start(start, working)
  solution <- solve_problem(glm_problem(working, control), eps, start)
  beta <- solution$theta[seq_len(ncol(working$x))]
  eta <- core_product(in_basis(x, layout$basis), beta) + (response$offset %||% 0)
  names(eta) <- rownames(x)
  means <- family$linkinv(eta)
  dispersion <- glm_dispersion(solution, working)
  fit <- new_regression_fit(
    "owl_glm", solution, call, control, layout,
    coefficients = from_basis(beta, layout$basis, colnames(x)), family = family, y = response$y,
    linear.predictors = eta, fitted.values = means, residuals = response$y - means,
    dispersion = dispersion, sigma = sqrt(dispersion),
    sigma_raw = sqrt(raw_dispersion(solution, family))
  )
  if (solution$status == "collapsed") {
    warn_regression_collapse(row_squares(working, solution$theta), response$y)
  }
  if (solution$status == "separated") warn_separation(fit, fit, working)
  fit
}

# Rows fitted at the edge of the outcome's range, or without weight, say nothing.
uninformative_rows <- function(solution, working) {
  means <- working$family$linkinv(glm_eta(solution$theta, working))
  # A row without weight may have a mean that overflows.
  solution$weights == 0 | solution$weights * working$family$variance(means) <= 1e-5
}

# `solution` has the weights and log-likelihoods of the rows of `working`.
warn_separation <- function(fit, solution, working) {
  if (all(working$y == working$y[1L])) {
    return(
      warn(
        "separation",
        "The response is constant, so the estimates are infinite.\nCheck the data and any `subset`."
      )
    )
  }
  columns <- undetermined_columns(working$x[!uninformative_rows(solution, working), , drop = FALSE])
  pull <- abs(fit$theta) * apply(working$x, 2L, stats::sd) * columns
  if (any(pull > 0)) columns <- pull >= max(pull) / 4
  labels <- c("(Intercept)", attr(fit$terms, "term.labels"))[fit$assign[fit$basis$estimable] + 1L]
  removed <- sum(solution$weights < 1e-3 & solution$loglik < -5)
  warn(
    "separation", "The outcomes are separated by ", enumerate(ticked(unique(labels[columns]))),
    if (removed > 0L) paste(" once", counted(removed, "row"), "lost all weight"),
    ": some estimates are infinite, and have no standard error.\n",
    if (removed > 0L) "Try a smaller `eps`, or \"auto\"." else "Drop or merge that term."
  )
}

#' @rdname owl_regression_methods
#' @export
residuals.owl_glm <- function(object, type = "deviance", ...) {
  family <- object$family
  means <- object$fitted.values
  prior <- object$prior_weights %||% 1
  values <- switch(check_choice(type, "type", c("deviance", "pearson", "working", "response")),
    deviance = sign(object$residuals) *
      sqrt(pmax(row_deviances(family, object$y, means, prior), 0)),
    pearson = object$residuals * sqrt(prior / pmax(family$variance(means), 0)),
    working = object$residuals / family$mu.eta(object$linear.predictors),
    response = object$residuals
  )
  # A distrusted row's fitted value can overflow.
  stats::naresid(object$na.action, replace(values, is.infinite(means), -Inf))
}
