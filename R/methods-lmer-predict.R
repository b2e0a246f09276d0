#' Predict and simulate from a mixed model
#'
#' As in lme4, `re.form` says whose response is meant. The default predicts a row of a known group,
#' with that group's effects. `re.form = NA` predicts a typical group, and is the one to use for a
#' figure with intervals.
#'
#' @param object A fit from [owl_lmer()] or [owl_glmer()].
#' @param newdata A data frame, or `NULL` for the fitted rows. Incomplete rows give `NA`.
#' @param re.form The random effects to hold at their predicted values: `NULL` for all, `NA` or
#'   `~ 0` for none, or a formula of the fit's terms, such as `~ (1 | school)`. `predict()` sets
#'   the others to 0, and `simulate()` draws them anew.
#' @param allow.new.levels Logical: whether a group that the fit never saw, or a missing one,
#'   gets effects of 0, and not an error or `NA`.
#' @param se.fit,interval,level As for [predict.owl_regression()]. They need `re.form = NA`. A
#'   linear model's prediction interval then covers a new row of weight 1 in a new group.
#' @inheritParams simulate.owl_regression
#' @param type String: `"link"` or `"response"`; or with a `dispformula`, `"disp"` for each row's
#'   residual standard deviation. Under a link, the response at effects of 0 is that of a typical
#'   group, and not the mean over all groups.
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
  check_dots(..., .generic = "predict", .idle = list(na.action = stats::na.pass))
  fit <- with_re_form(object, re.form %||% object[["re_form"]])
  fit$allow_new <- check_flag(allow.new.levels, "allow.new.levels")
  predict.owl_regression(fit, newdata, type, se.fit, interval, level, weights = 1)
}

#' @rdname predict.owl_lmer
#' @export
simulate.owl_lmer <- function(object, nsim = 1, seed = NULL, re.form = NA, ...) {
  check_dots(...)
  fit <- check_fit(object, "object")
  drawn <- setdiff(effect_terms(fit), held_terms(with_re_form(fit, re.form)))
  held <- (fit$linear.predictors %||% fit$fitted.values) - random_part(fit, NULL, drawn)
  simulations(fit, nsim, seed, function() {
    fit$groupings <- lapply(fit$groupings, function(grouping) {
      spread <- eigen(correlations_or_zero(grouping$covariance), symmetric = TRUE)
      root <- sqrt(pmax(spread$values, 0)) * t(spread$vectors * sqrt(diag(grouping$covariance)))
      grouping$effects[] <- stats::rnorm(length(grouping$effects))
      replace(grouping, "effects", list(grouping$effects %*% root))
    })
    family(fit)$linkinv(held + random_part(fit, NULL, drawn))
  })
}

correlations_or_zero <- function(covariance) {
  values <- correlations(covariance)
  replace(values, is.na(values), 0)
}
