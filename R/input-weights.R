#' Prior weights
#'
#' `weight_type` says what the `weights` of a fit mean.
#'
#' | `weight_type` | A weight of 3 means | A row is judged by | It counts towards `eps` |
#' |---|---|---|---|
#' | `"precision"` | a third of the variance | its weighted residual | once |
#' | `"frequency"` | three equal rows | its plain residual | three times |
#' | `"sampling"` | it stands for three in the population | its plain residual | three times |
#'
#' **Precisions** are the default in [owl_lm()], [owl_glm()] and [owl_nls()], as in [lm()] and
#' [glm()], and are the only kind in mixed models. They include a binomial's trials and a rate's
#' exposure. If `weight_type` is left out and the weights do not behave as precisions, a warning
#' says so. Ordinal and survival models have no precisions, and take whole numbers as frequencies.
#'
#' **Frequencies** are whole numbers, and sum to at most 1e12. The fit, its standard errors and
#' [nobs()] are those of the data written out in full, while [weights()][owl_fit_methods],
#' [residuals()] and [owl_outliers()] have an entry for each row of the table.
#'
#' **Sampling weights** may have any scale. The standard errors are those of sampling with
#' replacement, of rows or of each `cluster`. At `eps = 0` they are those of `survey::svyglm()`.
#' Strata and finite populations are not allowed for, which errs on the safe side. Wherever
#' `"auto"` or a criterion needs the number of rows, it takes Kish's effective sample size.
#'
#' The fitters without a response have no precisions. They take whole numbers for frequencies,
#' and any others for sampling weights. They leave out rows of weight 0, whose results are `NA`.
#' Kernels and the distances `"l2"` and `"mmd"` take no weights.
#'
#' @name owl_prior_weights
#' @examples
#' passengers <- as.data.frame(Titanic)
#' fit <- owl_glm(
#'   Survived ~ Class + Sex, binomial, passengers,
#'   weights = Freq, weight_type = "frequency"
#' )
#' summary(fit)
#'
#' # Deaths by horse kick in 200 corps-years, and a miscopied entry
#' owl_fitdistr(c(0:4, 22), "poisson", weights = c(109, 65, 22, 3, 1, 1))
NULL

# Frequency and sampling weights become the rows' `mass`: the base measure of the core.
# A list that holds `mass` for its rows, such as a fit or a spec, also holds `weight_type`.

weight_types <- c("precision", "frequency", "sampling")

# Sums of whole numbers are exact far beyond this, and so is the core's sampling of them.
most_repeats <- 1e12

# `NULL` if it was left out.
check_weight_type <- function(weight_type, has_weights, choices = weight_types) {
  if (is.null(weight_type) || identical(weight_type, weight_types)) {
    return(NULL)
  }
  weight_type <- check_choice(weight_type, "weight_type", choices)
  if (has_weights) weight_type
}

# The type of weights that cannot be precisions.
implied_weight_type <- function(values) {
  if (all(values == round(values), na.rm = TRUE)) "frequency" else "sampling"
}

gives_mass <- function(weight_type) isTRUE(weight_type %in% c("frequency", "sampling"))

check_weight_values <- function(values, row_names, weight_type = NULL) {
  check_finite_column(values, "`weights`", row_names)
  check_values(values, values >= 0, "`weights`", "0 or more", "Correct it.", row_names)
  if (!identical(weight_type, "frequency")) {
    return(values)
  }
  check_values(
    values, abs(values - round(values)) < 1e-8, "`weights`", "whole for frequencies",
    "For survey weights, use `weight_type = \"sampling\"`.", row_names
  )
  if (sum(values) > most_repeats) {
    abort(
      "size", "Frequencies may sum to at most ", most_repeats, ", but `weights` sums to ",
      format(sum(values), digits = 3L), ".\nUse `weight_type = \"sampling\"`."
    )
  }
  round(values)
}

# The number of positive weights, the largest, and their sum and sum of squares in its units.
weight_moments <- function(values) {
  top <- max(values, .Machine$double.xmin)
  cbind(rows = sum(values > 0), top, sum = sum(values / top), squares = sum((values / top)^2))
}

#' The weight of a row whose mass is 1
#'
#' Sampling weights are scaled to sum to Kish's effective sample size. A weighted count of
#' rows then varies as a plain count does, which is what "auto" takes for chance.
#'
#' @param moments Matrix with weight_moments() of each block in a row.
#' @param parameters Number of them. However uneven the weights, twice as many rows are left.
#' @noRd
mass_unit <- function(moments, weight_type, parameters) {
  if (!identical(weight_type, "sampling")) {
    return(1)
  }
  top <- max(moments[, "top"])
  total <- sum(moments[, "sum"] * (moments[, "top"] / top))
  effective <- total^2 / sum(moments[, "squares"] * (moments[, "top"] / top)^2)
  top * (total / max(effective, min(sum(moments[, "rows"]), 2 * parameters + 2)))
}

#' The `weights` of a fitter without a response
#'
#' @param expression The argument's expression, which may name columns of `data`.
#' @param value The argument, not yet evaluated.
#' @param caller The environment of the fitter's caller.
#' @return `NULL`, or a list: the `values` and their `weight_type`, if that was given.
#' @noRd
capture_weights <- function(expression, value, weight_type, data, caller) {
  values <- reading_variables("`weights` cannot be read", list(expression), data, caller, {
    if (any(free_variables(expression) %in% colnames(data))) {
      scope <- plain_scope(list(expression), as.data.frame(data), caller)
      eval(expression, scope$data, scope$env)
    } else {
      value
    }
  })
  weight_type <- check_weight_type(weight_type, TRUE, weight_types[-1L])
  if (!is.null(values)) {
    values <- row_numbers(plain_column(values, "weights"), "`weights`")
    list(values = values, weight_type = weight_type)
  }
}

#' The fields that say how a fitter without a response weighs its rows
#'
#' @param weights From capture_weights().
#' @param complete Logical vector with an entry for each row of the data.
#' @return A list: `given_weights` and `mass` of the complete rows of positive weight, their
#'   `weight_type`, and the flags `kept` for those rows.
#' @noRd
weighed_rows <- function(weights, complete, parameters) {
  values <- weights$values
  if (length(values) != length(complete)) {
    abort_argument("weights", paste("a number for each of the", length(complete), "rows"), values)
  }
  rows <- which(complete)
  type <- weights$weight_type %||% implied_weight_type(values[rows])
  values[rows] <- check_weight_values(values[rows], rows, type)
  kept <- complete & values > 0
  if (!any(kept)) abort("data", "`weights` must be above 0 for some row, but none is.\nCorrect it.")
  values <- values[kept]
  list(
    kept = kept, given_weights = values, weight_type = type,
    mass = values / mass_unit(weight_moments(values), type, parameters)
  )
}

check_unweighted <- function(neighbourhood, weights) {
  if (!is.null(weights) && !is_exact(neighbourhood)) {
    abort(
      c("unsupported", "argument"), "`weights` cannot be used with a kernel, \"l2\" or \"mmd\".\n",
      "Repeat each row as often as it occurs, or leave out `kernel` and `distance`."
    )
  }
}

# Chance alone gives a rank correlation so many standard errors above 0 in 1 fit of 2,000.
precision_evidence <- 3.3

#' Say so if weights of no stated type are not precisions
#'
#' @param response From regression_response().
#' @param means Numeric vector of fitted values.
#' @param eps Number. At 0, only frequencies would give other results.
#' @noRd
warn_not_precisions <- function(response, means, family, eps) {
  rows <- which(response$given > 0)
  rows <- rows[spaced_rows(length(rows), 5000L)]
  given <- response$given[rows]
  y <- response$y[rows]
  prior <- response$prior[rows]
  exposures <- identical(given, prior) && !is_whole(y) && is_whole(y * given)
  if (all(given == 1) || exposures || (eps == 0 && !is_whole(given))) {
    return(invisible())
  }
  reason <- if (regression_likelihood(family)$counts) {
    if (is_whole(y * prior / given)) "the response holds counts, so they are no exposures or trials"
  } else if (any(given != given[1L])) {
    sizes <- row_deviances(family, y, means[rows], prior)
    trend <- function(sizes) suppressWarnings(stats::cor(rank(sizes), rank(given)))
    if (isTRUE(trend(sizes) > max(precision_evidence / sqrt(length(y)), -trend(sizes / given)))) {
      "rows of larger weight do not vary less"
    }
  }
  if (!is.null(reason)) {
    warn(
      "weight_type", "`weights` are taken as precisions, but ", reason, ".\n",
      "Set `weight_type` to \"frequency\" or \"sampling\", or to \"precision\" if they are."
    )
  }
}
