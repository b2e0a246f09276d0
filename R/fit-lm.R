#' Robust linear regression
#'
#' Fits a linear model with normal errors by optimistically weighted
#' likelihood. It is called as [lm()] is, and `eps = 0` gives `lm()`'s estimates,
#' with sandwich standard errors in place of its classical ones.
#' Outliers in the response and bad leverage points both lose their weight.
#'
#' @section The scale:
#' A radius above the true contamination trims the clean tails, so the fitted
#' scale, `$sigma_raw`, is too small. [sigma()] is estimated again with
#' allowance for the trimming, and is consistent for normal errors.
#'
#' Once a share `1 - eps` of the rows can be fitted exactly, as when most
#' responses are 0, the scale collapses to 0 and a warning says so.
#'
#' @param formula A formula with one numeric response. Groups after a `|` are refused.
#' @param data A data frame, list or environment, or [owl_chunks()] for data larger
#'   than memory. A bare number in this place is
#'   taken as `eps`, as in `owl_lm(y ~ x, 0.05)`.
#' @param eps The share of the data's mass that may move: a number in \[0, 1),
#'   `"auto"` or `"curvature"`. See [owl_eps].
#' @param subset,na.action,offset,contrasts As in [lm()].
#' @param weights Numeric vector of prior weights, as in [lm()]. A row is judged
#'   by its weighted residual, and every row with a positive prior weight counts
#'   once towards `eps`.
#' @param cluster A formula such as `~ id`, or a vector: groups of rows that are
#'   not independent. It changes standard errors, not estimates. A function may pass
#'   on its own formula, vector or `NULL`. A column comes before a global of its name.
#' @param control Settings from [owl_control()].
#' @param start Numeric vector of coefficients to start from, in place of the
#'   search. It needs a numeric `eps`.
#' @param ... Must be empty.
#' @return A fit of class `owl_lm`, with the [fields of every fit][owl_fit_methods]
#'   and the [methods for regressions][owl_regression_methods]. It does not
#'   inherit from `lm`, whose standard errors would ignore the re-weighting.
#' @references Dewaskar, M., Tosh, C., Knoblauch, J. and Dunson, D. B.
#'   Robustifying likelihoods by optimistically re-weighting data.
#'   \doi{10.48550/arXiv.2303.10525}
#' @seealso [owl_data], [owl_outliers()], [owl_path()]
#' @examples
#' # For 1964 to 1969 these data count minutes of calls, not calls.
#' phones <- data.frame(MASS::phones)
#' fit <- owl_lm(calls ~ year, phones)
#' fit
#' owl_outliers(fit)
#'
#' plot(calls ~ year, phones)
#' abline(lm(calls ~ year, phones), lty = 2)
#' abline(coef = coef(fit))
#' @export
owl_lm <- function(formula, data, eps = "auto", subset, weights, na.action, offset,
                   contrasts = NULL, cluster = NULL, control = owl_control(), start = NULL, ...) {
  check_no_dots(...)
  check_supplied(missing(formula), "formula", "owl_lm(y ~ x, data)")
  caller <- parent.frame()
  formula <- check_formula(formula, caller)
  fit_regression(
    match.call(), formula, NULL, if (!missing(data)) data, eps,
    capture_cluster(cluster, substitute(cluster), caller, environment(formula)),
    check_na_action(if (missing(na.action)) getOption("na.action") else na.action, caller),
    contrasts, control, start
  )
}

#' What the core fits: the used rows in the basis, less offsets, times root weights
#'
#' @param x Model matrix.
#' @param response From regression_response().
#' @param layout From regression_layout(), or a fit. Chunks also share its `level`.
#' @noRd
linear_working_data <- function(x, response, layout) {
  y <- if (is.null(response$offset)) response$y else response$y - response$offset
  rows <- take_rows(list(x = in_basis(x, layout$basis), y = y, prior = response$prior), layout$used)
  sample <- spread_rows(length(rows$y))
  unit <- sqrt(stats::median(rows$prior[sample] %||% 1))
  level <- layout[["level"]] %||% if (length(layout$basis$intercept) > 0L) {
    needed_centre(rows$y[sample])
  } else {
    0
  }
  if (level != 0) rows$y <- rows$y - level
  if (!is.null(rows$prior)) {
    rows$x <- rows$x * sqrt(rows$prior)
    rows$y <- rows$y * sqrt(rows$prior)
  }
  rounding <- abs(level) * unit * .Machine$double.eps
  list(
    model = "linear regression", x = rows$x, y = rows$y, level = level,
    basis = layout$basis, names = colnames(x),
    step = rounding_step(response$y) * unit,
    resolution = max(1e-12 * typical_size(rows$y), 2 * rounding, 1e-300)
  )
}

linear_start <- function(start, working) {
  values <- to_basis(start, working$basis)
  values[working$basis$intercept] <- values[working$basis$intercept] - working$level
  core_start(working, values)
}

linear_problem <- function(working, control) {
  n <- nrow(working$x)
  p <- ncol(working$x)
  new_problem(
    n,
    run = function(settings) core_solve(working, settings),
    estimates = function(solution) {
      c(linear_coefficients(solution$theta, working), sigma = linear_sigma(solution, working))
    },
    tail = function(solution) linear_tail(solution, working, control),
    control = control,
    # Past the breakdown point, the outliers could be the half that is kept.
    max_eps = floor((n - p) / 2) / n
  )
}

# A row that lost its weight is predicted, not fitted, so the error of that
# prediction is allowed for. This keeps good leverage points from counting.
linear_tail <- function(solution, working, control) {
  x <- working$x
  squares <- surprise <- dithered_squares(solution, working)
  out <- which(solution$weights < 0.5)
  gram <- core_crossproduct(x, pmin(solution$weights, 1), core_settings(control))
  leverage <- squared_norms(x[out, , drop = FALSE], gram)
  surprise[out] <- squares[out] / (1 + ifelse(is.finite(leverage), leverage, 0))
  normal_tail(squares, solution$eps, spent = ncol(x), surprise = surprise)
}

#' @export
as_problem.owl_lm <- function(fit, rows = NULL) {
  working <- working_data(fit)
  working[c("x", "y")] <- take_rows(working[c("x", "y")], rows)
  if (!is.null(rows)) check_resampled_design(working$x)
  linear_problem(working, check_control(fit$control))
}

#' @export
working_data.owl_lm <- function(fit) {
  linear_working_data(model.matrix(fit), regression_response(fit$model, stats::gaussian()), fit)
}

linear_coefficients <- function(theta, working) {
  values <- theta[-length(theta)]
  values[working$basis$intercept] <- values[working$basis$intercept] + working$level
  from_basis(values, working$basis, working$names)
}

raw_sigma <- function(solution) {
  if (solution$status == "collapsed") 0 else exp(solution$theta[length(solution$theta)])
}

dithered_squares <- function(solution, working) {
  working$y <- working$y + dither(length(working$y), working$step, raw_sigma(solution))
  row_squares(working, solution$theta)
}

linear_sigma <- function(solution, working) {
  raw <- raw_sigma(solution)
  if (raw == 0) {
    0
  } else {
    squares <- row_squares(working, solution$theta)
    raw * sqrt(variance_factor(squares, solution$eps, spent = ncol(working$x)))
  }
}

fit_linear <- function(x, response, layout, eps, start, call, control) {
  working <- linear_working_data(x, response, layout)
  if (!is.null(start)) start <- linear_start(start, working)
  solution <- solve_problem(linear_problem(working, control), eps, start)
  p <- ncol(working$x)
  design <- if (is.null(response$prior)) working$x else in_basis(x, layout$basis)
  fitted <- core_product(design, solution$theta[seq_len(p)]) + working$level
  if (!is.null(response$offset)) fitted <- fitted + response$offset
  residuals <- response$y - fitted
  names(fitted) <- names(residuals) <- rownames(x)
  fit <- new_regression_fit(
    "owl_lm", solution, call, control, layout,
    coefficients = linear_coefficients(solution$theta, working),
    fitted.values = fitted, residuals = residuals,
    sigma = linear_sigma(solution, working), sigma_raw = raw_sigma(solution)
  )
  if (solution$status == "collapsed") {
    warn_regression_collapse(row_squares(working, solution$theta), response$y)
  }
  fit
}
