#' Methods for mixed models
#'
#' `fixef()`, `ranef()` and `VarCorr()` work as they do in lme4, and so do [fitted()],
#' [residuals()], [sigma()], [formula()], [model.frame()], [model.matrix()], [hatvalues()], [nobs()]
#' and [update()]. Two methods differ. `coef()` gives the fixed effects, so use
#' `coef(fit, level = "g")` for each group's coefficients. `weights()` gives the fitted weights, and
#' not the prior ones.
#'
#' @section Uncertainty:
#' [vcov()][vcov.owl_regression] is a sandwich, which stays right when some rows or groups vary more
#' than others. At `eps = 0`, or with `type = "model"`, it is the model's own covariance, with
#' Satterthwaite's degrees of freedom, or for [owl_glmer()] with normal tests. For the variances,
#' use [owl_boot()], and to test one, [anova()][anova.owl_regression].
#'
#' @param object,x A fit from [owl_lmer()] or [owl_glmer()].
#' @param level String: a grouping factor, for the coefficients or the weights of its groups.
#' @param condVar Logical: whether to add the effects' variances, as the attribute `"postVar"`.
#' @param add.dropped Logical: whether to give aliased fixed effects too, as `NA`.
#' @param sigma Number: it must be 1.
#' @param ... Must be empty.
#' @param complete,type As for [every fit][owl_fit_methods].
#' @return
#' * `fixef()` and `coef()` give the fixed effects. With `level`, `coef()` gives a data frame of
#'   each group's coefficients, which add its effects to those.
#' * `ranef()` gives a list with a data frame of effects for each grouping factor. Those of a
#'   distrusted group are not shrunk.
#' * `VarCorr()` gives a list of covariance matrices, one for each term.
#' * `weights()` gives the rows' weights, or with `level` the groups', which are at most 1.
#'
#' [as.data.frame()] turns the results of `ranef()` and `VarCorr()` into lme4's long forms.
#' @name owl_lmer_methods
#' @examples
#' fit <- owl_lmer(distance ~ age + (age | Subject), nlme::Orthodont)
#' fixef(fit)
#' VarCorr(fit)
#' head(ranef(fit)$Subject)
#' head(coef(fit, level = "Subject"))
#' confint(fit)
NULL

#' @importFrom nlme fixef
#' @export
nlme::fixef

#' @importFrom nlme ranef
#' @export
nlme::ranef

#' @importFrom nlme VarCorr
#' @export
nlme::VarCorr

# The grouping that `level` names, or `NULL` for the rows.
find_level <- function(fit, level) {
  if (!is.null(level)) {
    factors <- names(fit[["groupings"]])
    if (is.null(factors)) abort_argument("level", "left out unless the model is mixed", level)
    fit$groupings[[check_choice(level, "level", c(factors, row_level))]]
  }
}

group_effects <- function(grouping) {
  data.frame(grouping$effects, row.names = grouping$labels, check.names = FALSE)
}

group_outliers <- function(fit, grouping, threshold) {
  worst <- which(grouping$weights < threshold)
  worst <- worst[order(grouping$weights[worst], -grouping$distances[worst])]
  data.frame(
    group = grouping$labels, weight = grouping$weights, rows = group_counts(fit, grouping)$rows,
    distance = grouping$distances, group_effects(grouping), check.names = FALSE
  )[worst, ]
}

#' @rdname owl_lmer_methods
#' @export
fixef.owl_lmer <- function(object, ..., add.dropped = FALSE) { # nolint: object_name_linter.
  check_dots(...)
  coef(object, complete = check_flag(add.dropped, "add.dropped"))
}

#' @rdname owl_lmer_methods
#' @export
coef.owl_lmer <- function(object, complete = TRUE, ..., level = NULL) {
  check_dots(...)
  fixed <- coef.owl_fit(object, complete)
  grouping <- find_level(object, level)
  if (is.null(grouping)) {
    return(fixed)
  }
  own <- colnames(grouping$effects)
  labels <- union(names(fixed), own)
  values <- grouping$effects %*% outer(own, labels, "==")
  values <- sweep(values, 2L, c(fixed, numeric(length(labels) - length(fixed))), "+")
  stats::setNames(data.frame(values, row.names = grouping$labels), labels)
}

#' @rdname owl_lmer_methods
#' @export
weights.owl_lmer <- function(object, type = "owl", ..., level = NULL) {
  check_dots(...)
  grouping <- find_level(object, level)
  if (is.null(grouping)) {
    return(weights.owl_fit(object, type))
  }
  check_choice(type, "type", "owl")
  stats::setNames(grouping$weights, grouping$labels)
}

#' @rdname owl_lmer_methods
#' @export
ranef.owl_lmer <- function(object, condVar = TRUE, ...) { # nolint: object_name_linter.
  check_dots(...)
  check_flag(condVar, "condVar")
  effects <- lapply(check_fit(object, "object")$groupings, function(grouping) {
    structure(group_effects(grouping), postVar = if (condVar) grouping$effect_variances)
  })
  structure(effects, class = "owl_ranef")
}

#' @export
print.owl_ranef <- function(x, ...) {
  check_dots(..., .passed = c("row.names", cosmetic_arguments$print))
  print(unclass(x), ...)
  invisible(x)
}

#' @export
as.data.frame.owl_ranef <- function(x, ...) {
  check_dots(..., .generic = "as.data.frame")
  do.call(rbind, unname(Map(function(effects, name) {
    variances <- attr(effects, "postVar")
    own <- rep(seq_along(effects), each = nrow(effects))
    data.frame(
      grpvar = name, term = names(effects)[own], grp = row.names(effects),
      condval = unlist(effects, use.names = FALSE),
      condsd = sqrt(variances[cbind(own, own, seq_len(nrow(effects)))] %||% NA_real_)
    )
  }, x, names(x))))
}

#' @rdname owl_lmer_methods
#' @export
VarCorr.owl_lmer <- function(x, sigma = 1, ...) { # nolint: object_name_linter.
  check_dots(...)
  if (!is_number(sigma) || sigma != 1) abort_argument("sigma", "1", sigma, "Rescale the result.")
  terms <- lapply(check_fit(x, "x")$groupings, function(grouping) {
    lapply(term_covariances(grouping$covariance, block_sizes(grouping)), function(own) {
      structure(own, stddev = sqrt(diag(own)), correlation = correlations(own))
    })
  })
  labels <- make.unique(rep(names(terms), lengths(terms)))
  sigma <- if (!is_generalised(x) || !likelihood_of(x)$known_scale) x$sigma
  structure(unlist(terms, FALSE, FALSE), names = labels, sc = sigma, class = "owl_varcorr")
}

#' @export
as.data.frame.owl_varcorr <- function(x, ...) {
  check_dots(..., .generic = "as.data.frame")
  sigma <- attr(x, "sc")
  residual <- if (!is.null(sigma)) {
    data.frame(grp = row_level, var1 = NA, var2 = NA, vcov = sigma^2, sdcor = sigma)
  }
  do.call(rbind, c(unname(Map(variance_rows, x, names(x))), list(residual)))
}

#' @export
print.owl_varcorr <- function(x, digits = max(3L, getOption("digits") - 2L), ...) {
  check_dots(..., .generic = "print")
  rows <- as.data.frame(x)
  rows <- rows[is.na(rows$var2), ]
  pairs <- lapply(x, function(own) {
    values <- format(round(attr(own, "correlation"), 2L), nsmall = 2L, width = 5L)
    vapply(seq_len(nrow(own)), function(i) paste(values[i, seq_len(i - 1L)], collapse = " "), "")
  })
  table <- cbind(
    Groups = replace(rows$grp, duplicated(rows$grp), ""),
    Name = replace(rows$var1, is.na(rows$var1), ""),
    Std.Dev. = format(rows$sdcor, digits = digits),
    Corr = if (any(lengths(pairs) > 1L)) c(unlist(pairs), "")[seq_len(nrow(rows))]
  )
  print(`rownames<-`(table, rep("", nrow(table))), quote = FALSE)
  invisible(x)
}

#' @export
formula.owl_lmer <- function(x, ..., fixed.only = FALSE, random.only = FALSE) {
  check_dots(...)
  if (check_flag(fixed.only, "fixed.only") && check_flag(random.only, "random.only")) {
    abort_argument("random.only", "FALSE if `fixed.only` is TRUE", random.only)
  }
  formula <- if (fixed.only) formula(terms(x)) else with_original_environment(x$formula)
  if (check_flag(random.only, "random.only")) {
    bars <- lapply(random_bars(formula), function(bar) call("(", bar))
    formula[[3L]] <- Reduce(function(a, b) call("+", a, b), bars)
  }
  formula
}

#' @export
model.frame.owl_lmer <- function(formula, ..., fixed.only = FALSE) {
  check_dots(..., .generic = "model.frame")
  frame <- formula$model
  if (check_flag(fixed.only, "fixed.only")) sub_frame(frame, formula$terms) else frame
}

#' @export
model.matrix.owl_lmer <- function(object, ...) {
  check_dots(..., .generic = "model.frame")
  frame <- sub_frame(object$model, object$terms)
  with_indicator_names(model.matrix(object$terms, frame, object$contrasts), frame)
}

#' @export
residuals.owl_lmer <- function(object, type = "response", scaled = FALSE, ...) {
  check_dots(...)
  residuals.owl_lm(object, type) / if (check_flag(scaled, "scaled")) object$sigma else 1
}

#' @export
residuals.owl_glmer <- function(object, type = "deviance", scaled = FALSE, ...) {
  check_dots(...)
  residuals.owl_glm(object, type) / if (check_flag(scaled, "scaled")) object$sigma else 1
}

#' @export
vcov.owl_lmer <- function(object, complete = TRUE, ..., type = NULL) {
  check_dots(..., .generic = "vcov")
  vcov.owl_regression(object, type, complete)
}
