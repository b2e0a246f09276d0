#' Make your own model robust
#'
#' Use this for a model that owl has no fitter for. Any likelihood that can be maximised with
#' weights will do: `owl_model()` describes it with two functions, and `owl_fit()` fits it. Give a
#' `cdf` too if you can, since the default `eps` needs to know how surprising each row is.
#'
#' Your fitting function must accept weights of 0, with which the search fits subsets of the rows
#' unless `starts` are given. A start on which your functions fail is dropped, and if all fail, the
#' first error comes back with class `owl_error_model`.
#'
#' An `eps` above the real contamination shrinks any scale parameter, and owl
#' cannot correct that for a model that it does not know. For standard errors, use [owl_boot()].
#'
#' @section The default eps:
#' `"auto"` must know how surprising each row is, which the log-likelihood alone does not say: a
#' death is less likely than a censored time, and no less honest. So give `cdf`, or else
#' `simulate`. With neither, `"auto"` gives the ordinary fit and a warning of class
#' `owl_warning_no_reference`.
#'
#' | Row | What `cdf` gives for it, where `F(y)` is `P(Y <= y)` |
#' |---|---|
#' | Continuous | `F(y)`, or `F(y), F(y)` beside rows of other kinds |
#' | A count or an ordered category | `F(y - 1), F(y)` |
#' | Censored on the right at `t` | `F(t), 1` |
#' | Censored on the left at `t` | `0, F(t)` |
#' | Known to lie between `a` and `b` | `F(a), F(b)` |
#'
#' A row is judged by the least extreme point of its interval. Probabilities may round to 0 or 1:
#' beyond 1e-10, `loglik` says how far out a row is. If the residuals are more spread out than the
#' model allows, as with overdispersed counts, they are judged by their own spread.
#'
#' `simulate` serves rows that have no order, such as vectors. It is slower, and it compares all
#' rows' log-likelihoods with one distribution, so it takes more from honest data.
#'
#' Rows are given up only if the rest then fit much better than in the ordinary fit. So many errors
#' that lie near the rest, such as a fifth of the rows at five standard deviations, are kept, and
#' need a numeric `eps`. If dropping rows would send an estimate to infinity, they keep their
#' weight, and the printout says so.
#'
#' @param fit Function of `data` and `weights` that returns the parameters, as
#'   any R object, that maximise the weighted log-likelihood. The weights have
#'   mean 1, and some may be exactly 0. They include any prior `weights`.
#' @param loglik Function of those parameters and `data` that returns each row's
#'   log-likelihood. `-Inf` is allowed.
#' @param starts A list of parameter values to start from, in place of the
#'   search; or a function of `data` that returns such a list.
#' @param simulate Function of the parameters and `data` that returns a data set
#'   like `data`, drawn from the model. `"auto"` uses it if there is no `cdf`.
#' @param cdf Function of the parameters and `data` that returns the distribution function at each
#'   row's response: a numeric vector, or for discrete or censored rows a matrix of two columns.
#' @param discrete Logical: `TRUE` if the rows are identically distributed and
#'   discrete; see [owl_eps]. Leave it `FALSE` for a regression.
#' @param model The result of `owl_model()`.
#' @param data A vector, matrix or data frame, which your functions get as it is,
#'   except that `integer64` becomes double and SPSS missing codes become `NA`.
#'   For a kernel, all its columns must be numeric.
#' @param weights Numeric vector of frequencies or sampling weights, which may be a column
#'   of `data`; see [owl_prior_weights].
#' @param weight_type String: `"frequency"` or `"sampling"`. `NULL` means the first if the
#'   weights are whole numbers.
#' @inheritParams owl_weights
#' @inheritParams owl_lm
#' @param eps The largest share of the rows' total weight that may be taken from those that fit
#'   badly, also called the radius. It is a number in \[0, 1), where 0 gives the ordinary fit, or
#'   `"auto"` or `"curvature"` to let the data choose. See [owl_eps].
#' @return `owl_fit()` gives a fit of class `owl_custom`, with the
#'   [fields of every fit][owl_fit_methods]. `$theta` is what `fit` returned, and
#'   `coef()` gives its numbers, or its own `coef()`.
#' @examples
#' rate_at <- function(theta, data) theta[["Vm"]] * data$conc / (theta[["K"]] + data$conc)
#' curve <- owl_model(
#'   fit = function(data, weights) {
#'     data$w <- weights
#'     model <- nls(rate ~ Vm * conc / (K + conc), data, c(Vm = 200, K = 0.05), weights = w)
#'     c(coef(model), sd = sqrt(mean(weights * residuals(model)^2)))
#'   },
#'   loglik = function(theta, data) {
#'     dnorm(data$rate, rate_at(theta, data), theta[["sd"]], log = TRUE)
#'   },
#'   cdf = function(theta, data) pnorm(data$rate, rate_at(theta, data), theta[["sd"]])
#' )
#' treated <- subset(Puromycin, state == "treated")
#' treated$rate[11] <- 20.7 # a slipped decimal point
#' fit <- owl_fit(curve, treated)
#' fit
#' owl_outliers(fit)
#' @export
owl_model <- function(fit, loglik, starts = NULL, simulate = NULL, discrete = FALSE, ...,
                      cdf = NULL) {
  check_no_dots(...)
  check_supplied(missing(fit), "fit", "fit = function(data, weights) ...")
  check_supplied(missing(loglik), "loglik", "loglik = function(theta, data) ...")
  check_function(fit, "fit", c("data", "weights"))
  check_function(loglik, "loglik", c("theta", "data"))
  if (!is.null(simulate)) check_function(simulate, "simulate", c("theta", "data"))
  if (!is.null(cdf)) check_function(cdf, "cdf", c("theta", "data"))
  if (!is.null(starts) && !is.function(starts)) check_starts(starts)
  structure(
    list(
      fit = fit, loglik = loglik, starts = starts, simulate = simulate, cdf = cdf,
      discrete = check_flag(discrete, "discrete")
    ),
    class = "owl_model"
  )
}

check_starts <- function(starts) {
  if (!is.list(starts) || is.object(starts) || length(starts) == 0L) {
    abort_argument(
      "starts", "a list with an element per start", starts, "Wrap a single one in list()."
    )
  }
  starts
}

#' @rdname owl_model
#' @export
owl_fit <- function(
  model, data, eps = "auto", control = owl_control(),
  distance = NULL, kernel = NULL, weights = NULL, weight_type = NULL, ...
) {
  check_no_dots(...)
  check_supplied(missing(model), "model", "owl_fit(owl_model(fit, loglik), data)")
  check_supplied(missing(data), "data", "owl_fit(model, data)")
  if (!inherits(model, "owl_model")) abort_argument("model", "the result of owl_model()", model)
  if (!(is.atomic(data) || is.data.frame(data)) || length(dim(data)) > 2L || NROW(data) < 2L) {
    abort_argument("data", "a vector, matrix or data frame with two or more rows", data)
  }
  data <- if (is.data.frame(data)) plain_columns(data) else plain_column(data, "data")
  eps <- check_eps(eps)
  control <- check_control(control)
  weights <- capture_weights(substitute(weights), weights, weight_type, data, parent.frame())
  labels <- if (is.null(dim(data))) names(data) else rownames(data)
  rows <- kept_rows(rep(TRUE, NROW(data)), weights, labels, NCOL(data))
  if (!is.null(rows$na.action)) data <- take_rows(list(data), rows$rows)[[1L]]
  neighbourhood <- check_neighbourhood(distance, kernel, NROW(data), control, eps)
  check_unweighted(neighbourhood, weights)
  fit_problem(
    custom_problem(model, data, control, neighbourhood, rows$mass), eps, match.call(), "owl_custom",
    fields = function(solution) {
      # "auto" tries starts that drop many rows, and expects some of them to fail.
      expected <- identical(solution$fallback, "none") && is.null(model$starts)
      if (!is.null(solution$failure) && !expected) {
        warn("model", "A start was dropped. ", conditionMessage(solution$failure))
      }
      for (text in solution$warnings) warn("model", text)
      if (identical(eps, "auto") && !has_reference(model)) warn_no_reference()
      c(rows, list(coefficients = custom_estimates(solution$theta), functions = model, data = data))
    }
  )
}

has_reference <- function(model) !is.null(model$cdf) || !is.null(model$simulate)

warn_no_reference <- function() {
  warn(
    c("no_reference", "model"), "This is the ordinary fit, which resists no outliers: \"auto\" ",
    "cannot tell which rows are surprising from `loglik` alone.\n",
    "Give owl_model() a `cdf` or `simulate`, or give owl_fit() the share to distrust as `eps`."
  )
}

custom_problem <- function(model, data, control, neighbourhood, mass) {
  n <- mass_total(NROW(data), mass)
  checked <- checked_model(model)
  rarities <- if (model$discrete) log(n / core_row_counts(row_codes(data), mass)) else 0
  given <- if (!is.null(model$starts)) {
    check_starts(if (is.function(model$starts)) checked$starts(data) else model$starts)
  }
  problem <- new_problem(
    NROW(data), NULL,
    mass = mass,
    run = function(settings, entry) {
      if (settings$explore && !is.null(given)) {
        settings$warm_starts <- c(settings$warm_starts, given)
        settings$explore <- FALSE
      }
      with_seed(control$seed, run_custom(checked, data, mass, rarities, settings, entry))
    },
    estimates = function(solution) custom_estimates(solution$theta),
    has_rule = has_reference(model),
    excess = if (!is.null(model$simulate)) {
      function(solution) suppressWarnings(simulated_excess(solution, checked, data, control))
    },
    control = control, frequencies = if (model$discrete) function() n / exp(rarities),
    max_eps = floor((n - 1) / 2) / n,
    remedy = "The log-likelihood was -Inf for more than a share `eps` of the rows. Raise `eps`."
  )
  points <- if (is.null(neighbourhood$kernel)) {
    matrix(0, NROW(data), 0L)
  } else {
    kernel_points(data, "data")
  }
  in_neighbourhood(problem, neighbourhood, points)
}

#' @export
as_problem.owl_custom <- function(fit, rows = NULL) {
  custom_problem(
    fit$functions, take_rows(list(fit$data), rows)[[1L]], check_control(fit$control),
    fit$neighbourhood, fitted_mass(fit, rows)
  )
}

# A double matrix whose rows are equal where those of `data` are.
row_codes <- function(data) {
  do.call(cbind, lapply(as.data.frame(data), function(column) {
    if (is.null(dim(column))) as.double(match(column, column)) else row_codes(unclass(column))
  }))
}

custom_estimates <- function(theta) {
  if (is.object(theta)) theta <- tryCatch(coef(theta), error = function(e) NULL)
  values <- rapply(
    list(theta), c,
    classes = c("numeric", "integer", "matrix", "array"), how = "unlist"
  )
  if (!is.numeric(values)) {
    return(numeric())
  }
  labels <- names(values) %||% character(length(values))
  stats::setNames(c(values), ifelse(labels == "", paste0("theta", seq_along(values)), labels))
}

#' @export
print.owl_model <- function(x, ...) {
  check_dots(..., .generic = "print")
  extras <- c("its own starts", "a distribution function", "a simulator", "discrete rows")
  has <- c(!is.null(x$starts), !is.null(x$cdf), !is.null(x$simulate), x$discrete)
  cat("A model for owl_fit()", if (any(has)) paste(", with", toString(extras[has])), "\n", sep = "")
  invisible(x)
}

#' @export
fit_title.owl_custom <- function(fit) "Optimistically weighted fit of a user's model"

#' @export
describe_design.owl_custom <- function(fit) {
  if (fit$eps_rule != "auto" || has_reference(fit$functions)) {
    return(NextMethod())
  }
  "eps = 0, the ordinary fit: \"auto\" needs the model's `cdf` or `simulate`."
}
