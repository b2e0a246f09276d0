#' Predict and simulate from a mixed model
#'
#' @param object A fit from [owl_lmer()].
#' @param newdata A data frame, or `NULL` for the fitted rows. Incomplete rows give `NA`.
#' @param re.form The random effects to hold at their predicted values: `NULL` for all, `NA` or
#'   `~ 0` for none, or a formula of the fit's terms, such as `~ (1 | school)`. `predict()` sets
#'   the others to 0, and `simulate()` draws them anew.
#' @param allow.new.levels Logical: whether a group that the fit never saw gets effects of 0,
#'   and not an error.
#' @param se.fit,interval,level As for [predict.owl_regression()]. They need `re.form = NA`. A
#'   prediction interval then covers a new row of weight 1 in a new group.
#' @inheritParams simulate.owl_regression
#' @param type String: `"link"` or `"response"`, which are the same.
#' @param ... Must be empty.
#' @return As for [predict.lm()] and [simulate()]. The draws hold no outliers, unless `re.form`
#'   keeps the effects of a distrusted group.
#' @examples
#' fit <- owl_lmer(distance ~ age + (1 | Subject), nlme::Orthodont)
#' children <- data.frame(age = 12, Subject = c("M01", "new"))
#' predict(fit, children, allow.new.levels = TRUE)
#' predict(fit, children[1, ], re.form = NA, interval = "prediction")
#' head(simulate(fit, 2, seed = 1))
#' @export
predict.owl_lmer <- function(object, newdata = NULL, re.form = NULL, allow.new.levels = FALSE,
                             se.fit = FALSE, interval = c("none", "confidence", "prediction"),
                             level = 0.95, ..., type = "link") {
  fit <- check_fit(object, "object")
  check_dots(..., .generic = "predict", .idle = list(na.action = stats::na.pass))
  check_choice(type, "type", c("link", "response"))
  interval <- check_choice(interval, "interval", c("none", "confidence", "prediction"))
  held <- held_terms(fit, re.form)
  newdata <- as_new_rows(newdata)
  design <- if (is.null(newdata)) {
    list(x = model.matrix(fit), offset = frame_offset(fit$model), na.action = fit$na.action)
  } else {
    new_design(fit, newdata, stats::na.pass)
  }
  pad <- function(values) stats::napredict(design$na.action, values)
  means <- linear_predictor(fit, design) +
    random_part(fit, newdata, held, check_flag(allow.new.levels, "allow.new.levels"))
  if (!check_flag(se.fit, "se.fit") && interval == "none") {
    return(pad(means))
  }
  if (length(held) > 0L) {
    abort(
      c("unsupported", "argument"), "Errors and intervals are for the population, but `re.form` ",
      "holds some random effects.\nGive `re.form = NA`."
    )
  }
  covariance <- basis_covariance(fit)
  errors <- replace(prediction_errors(design$x, fit$basis, covariance), is.na(means), NA)
  df <- combination_df(in_basis(design$x, fit$basis), covariance)
  if (interval != "none") {
    spread <- if (interval == "prediction") {
      sqrt(errors^2 + new_group_variance(fit, newdata))
    } else {
      errors
    }
    reach <- critical_value(level, df) * spread
    means <- cbind(fit = means, lwr = means - reach, upr = means + reach)
  }
  if (se.fit) list(fit = pad(means), se.fit = pad(errors), df = pad(df)) else pad(means)
}

# The random terms that `re.form` names, as text.
held_terms <- function(fit, re.form) {
  own <- random_terms(fit)
  if (is.null(re.form)) {
    return(own)
  }
  named <- if (inherits(re.form, "formula")) vapply(random_bars(re.form), deparse1, "")
  if (!identical(re.form, NA) && (is.null(named) || !all(named %in% own))) {
    rule <- paste0("NULL, NA, or a formula of the terms ", toString(paste0("(", own, ")")))
    abort_argument("re.form", rule, re.form)
  }
  named
}

# A grouping's columns for the fitted or new rows, with 0 in those of terms that are not `wanted`.
grouping_columns <- function(fit, grouping, newdata, wanted) {
  if (!is.null(newdata) && !is.data.frame(newdata)) {
    abort_argument("newdata", "a data frame, or a list of columns of one length", newdata)
  }
  do.call(cbind, lapply(grouping$blocks, function(block) {
    if (!deparse1(block$bar) %in% wanted) {
      matrix(0, NROW(newdata %||% fit$model), length(block$columns))
    } else if (is.null(newdata)) {
      block_matrix(block, fit$model)
    } else {
      new_design(block, newdata, stats::na.pass)$x
    }
  }))
}

has_terms <- function(grouping, wanted) {
  any(vapply(grouping$blocks, function(block) deparse1(block$bar) %in% wanted, NA))
}

# What the `wanted` terms add to each row's mean.
random_part <- function(fit, newdata, wanted = random_terms(fit), allow_new = FALSE) {
  parts <- Map(function(grouping, name) {
    if (!has_terms(grouping, wanted)) {
      return(0)
    }
    groups <- if (is.null(newdata)) {
      replace(grouping$groups, is.na(grouping$groups), 0L)
    } else {
      new_groups(grouping, newdata, function(labels) if (!allow_new) abort_new_group(name, labels))
    }
    effects <- rbind(0, grouping$effects)[groups + 1L, , drop = FALSE]
    unname(rowSums(grouping_columns(fit, grouping, newdata, wanted) * effects))
  }, fit$groupings, names(fit$groupings))
  Reduce(`+`, parts)
}

abort_new_group <- function(name, labels) {
  abort(
    "new_level", ticked(name), " has a group that the fit never saw: ", enumerate(quoted(labels)),
    ".\nTo give it effects of 0, set `allow.new.levels = TRUE`."
  )
}

new_group_variance <- function(fit, newdata) {
  Reduce(`+`, init = fit$sigma^2, lapply(fit$groupings, function(grouping) {
    z <- grouping_columns(fit, grouping, newdata, random_terms(fit))
    rowSums((z %*% grouping$covariance) * z)
  }))
}

#' @rdname predict.owl_lmer
#' @export
simulate.owl_lmer <- function(object, nsim = 1, seed = NULL, re.form = NA, ...) {
  check_dots(...)
  fit <- check_fit(object, "object")
  drawn <- setdiff(random_terms(fit), held_terms(fit, re.form))
  means <- fit$fitted.values - random_part(fit, NULL, drawn)
  simulations(fit, nsim, seed, function() {
    fit$groupings <- lapply(fit$groupings, function(grouping) {
      spread <- eigen(correlations_or_zero(grouping$covariance), symmetric = TRUE)
      root <- sqrt(pmax(spread$values, 0)) * t(spread$vectors * sqrt(diag(grouping$covariance)))
      grouping$effects[] <- stats::rnorm(length(grouping$effects))
      replace(grouping, "effects", list(grouping$effects %*% root))
    })
    means + random_part(fit, NULL, drawn)
  })
}

correlations_or_zero <- function(covariance) {
  values <- correlations(covariance)
  replace(values, is.na(values), 0)
}
