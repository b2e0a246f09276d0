#' Absorbed fixed effects
#'
#' With `absorb = ~ firm + year`, [owl_lm()] and [owl_glm()] fit an intercept for each firm and
#' each year without making a column for it, as `fixest::feols()` and `fepois()` do. Write an
#' interaction as `region:year` or `region^year`. The families are the linear model, and `poisson`
#' and `quasipoisson` with the log link. An ordinary factor with 100 or more levels is fitted in the
#' same way, and keeps its usual coefficients.
#'
#' @section Which rows are distrusted:
#' `"auto"` judges a row by its prediction from the other rows of its groups. So one outlier in a
#' group of three loses its weight, and the other two keep theirs. **A pair that disagrees** loses
#' both its weights, since nothing says which is wrong. **A singleton**, the only row of a group,
#' is fitted exactly by its own effect. It cannot be judged and says nothing of the coefficients, so
#' it takes no part in the fit or in [nobs()], and shows a weight of 1. So do the rows of a group
#' whose counts are all 0, whose effect is `-Inf`. The printout counts such rows.
#'
#' A numeric `eps` judges rows in the same way, and takes that share of their mass. For the paper's
#' estimator, give `distance = "tv"` or `eps = "curvature"`. A factor in the formula, not in
#' `absorb`, gets that estimator at any numeric `eps`. The paper's estimator judges plain residuals,
#' so in small groups it is inefficient and has no sound sandwich: use [owl_boot()].
#'
#' @section Standard errors:
#' The default type is `"HC1"`. With `G` clusters and `n` rows, its factor is
#' `G / (G - 1) * (n - 1) / (n - K)`. `K` counts the coefficients, a constant, and all but one level
#' of each factor that is not nested in a cluster. At `eps = 0` the result is fixest's, with three
#' differences:
#' * Without clusters, the errors allow for unequal variances, as with fixest's `vcov = "hetero"`.
#' * With under 30 clusters the default is the jackknife, `"HC3"`, and with few events it is
#'   [floored][vcov.owl_regression].
#' * `K` is never more than the rank of the model with dummies. fixest's default counts redundant
#'   effects too, such as `year` beside `region:year`, and then gives larger errors.
#'
#' With over two factors that rank may be a few too high, and with over one, [hatvalues()] are
#' approximate. The effects have no standard errors, so [predict()] gives none, and emmeans is
#' refused. For marginaleffects, see [owl_partners]. If no fitted rows connect a new row's levels,
#' its prediction is `NA`, with a warning.
#'
#' A predictor that the effects absorb, such as one that is constant within firms, is named in a
#' warning and has the coefficient `NA`.
#'
#' @param object A fit with `absorb`.
#' @param ... Must be empty.
#' @return `fixef()` gives a list with a named vector of effects for each factor. The first
#'   factor's include the intercept. Each other factor's first level is 0, in each set of groups
#'   that shared rows connect. Effects of different sets cannot be compared.
#' @name owl_absorb
#' @examples
#' fit <- owl_lm(log(weight) ~ Time:Diet, ChickWeight, absorb = ~Chick, cluster = ~Chick)
#' summary(fit)
#' head(fixef(fit)$Chick)
#' @export
fixef.owl_regression <- function(object, ...) {
  check_dots(...)
  factors <- check_fit(object, "object")$absorbed %||% abort_no_method(
    "Without `absorb`, fixef()", object
  )
  lapply(factors, function(factor) stats::setNames(factor$effects, factor$labels))
}

#' The fit's `absorbed`, with each factor's `effects`, and the linear predictors of all rows
#'
#' @param eta Numeric vector: those without the effects.
#' @param exact Numeric vector: those that would fit each row exactly.
#' @noRd
absorbed_fields <- function(solution, spec, layout, eta, exact) {
  factors <- layout$absorbed
  effects <- with_references(solution$effects[names(factors)], spec$absorbed$groups[names(factors)])
  effects <- Map(function(values, factor) {
    present <- tabulate(among_used_rows(layout, factor$groups), length(factor$labels)) > 0L
    replace(rep(NA_real_, length(present)), present, values)
  }, effects, factors)
  for (removal in rev(layout$removals)) {
    rows <- removal$rows
    rest <- exact[rows] - eta[rows]
    for (k in seq_along(factors)[-removal$factor]) {
      own <- factors[[k]]$groups[rows]
      effects[[k]][own[is.na(effects[[k]][own])]] <- 0
      rest <- ifelse(rest == -Inf, rest, rest - effects[[k]][own])
    }
    effects[[removal$factor]][factors[[removal$factor]]$groups[rows]] <- rest
  }
  for (k in seq_along(factors)) {
    factors[[k]]$effects <- effects[[k]]
    eta <- eta + effects[[k]][factors[[k]]$groups]
  }
  idle <- unlist(lapply(layout$removals, `[[`, "rows"))
  if (length(idle) > 0L) eta[idle] <- exact[idle]
  list(absorbed = factors, idle = idle, eta = eta)
}

with_references <- function(effects, groups) {
  for (k in seq_along(effects)[-1L]) {
    own <- seq_along(effects[[k]])
    references <- effects[[k]][core_connected_groups(groups[[k]], groups[[1L]])]
    effects[[1L]] <- effects[[1L]] + references[-own]
    effects[[k]] <- effects[[k]] - references[own]
  }
  effects
}

# For each absorbed factor, the groups of new rows.
absorbed_groups <- function(fit, newdata) {
  Map(function(factor, name) {
    new_groups(factor, newdata, function(labels) {
      abort(
        "new_level", ticked(name), " has a level that the fit never saw: ",
        enumerate(quoted(labels)),
        ".\nAn absorbed effect cannot be predicted. Leave those rows out, or use owl_lmer()."
      )
    })
  }, fit$absorbed, names(fit$absorbed))
}

# `otherwise` is a second remedy.
check_not_absorbed <- function(fit, what, otherwise = NULL) {
  if (!is.null(fit[["absorbed"]])) {
    abort(
      "unsupported", what, " needs the covariance of the absorbed effects, which is not found.\n",
      paste(c("Use factor() terms in place of `absorb`", otherwise), collapse = ", or "), "."
    )
  }
}

describe_absorbed <- function(fit) {
  factors <- fit[["absorbed"]]
  sizes <- vapply(factors, function(factor) counted(length(factor$labels), "level"), "")
  c(
    if (length(factors) > 0L) paste0(
      "Absorbed: ", toString(paste0(names(factors), " (", sizes, ")")), "."
    ),
    if (length(fit$idle) > 0L) {
      paste0(
        counted(length(fit$idle), "row"), " left out: alone in a group",
        if (!family(fit)$validmu(-1)) ", or in one whose counts are all 0", "."
      )
    }
  )
}
