# The design with absorbed effects. design.R has the contract of each method.

#' @export
design_columns.owl_absorbed <- function(fit, x) without_intercept(x)

#' @export
add_effects.owl_absorbed <- function(fit, rows, newdata) {
  if (is.null(rows$frame)) {
    return(rows)
  }
  of_groups <- function(field) Map(function(factor, own) factor[[field]][own], fit$absorbed, groups)
  groups <- lapply(fit$absorbed, `[[`, "groups")
  if (!is.null(newdata)) {
    groups <- Map(absorbed_groups, fit$absorbed, names(groups), list(newdata))
    groups <- take_rows(groups, if (!is.null(rows$na.action)) -rows$na.action)
    rows$eta <- Reduce(`+`, of_groups("effects"), rows$eta)
  }
  finite <- is.finite(rows$eta)
  off <- off_absorbed_span(fit, rows$x[finite, , drop = FALSE], take_rows(groups, finite))
  c(rows, list(groups = of_groups("labels"), unidentified = replace(finite, finite, off)))
}

absorbed_groups <- function(factor, name, newdata) {
  new_groups(factor, newdata, function(labels) {
    abort(
      "new_level", ticked(name), " has a level that the fit never saw: ", enumerate(quoted(labels)),
      ".\nAn absorbed effect cannot be predicted. Leave those rows out, or use owl_lmer()."
    )
  })
}

# Whether each of the rows in `groups` shares all of them with one of the `known` fitted rows.
are_fitted_cells <- function(fit, groups, known) {
  wanted <- tabulate(groups[[1L]], length(fit$absorbed[[1L]]$labels)) > 0L
  rows <- which(wanted[fit$absorbed[[1L]]$groups] & known)
  cells <- crossed_codes(Map(function(own, new) c(own$groups[rows], new), fit$absorbed, groups))
  all(cells[length(rows) + seq_along(groups[[1L]])] %in% cells[seq_along(rows)])
}

# The effects can fit, in the fitted rows, the aliasing directions and any sum of effects. A new
# row is identified if they then fit it too. Two random sums stand for all.
off_absorbed_span <- function(fit, x, groups) {
  aliasing <- fit$basis$aliasing
  eta <- fit$linear.predictors %||% fit$fitted.values
  known <- is.finite(eta) & (given_weights(fit) %||% 1) > 0
  if (is.null(aliasing) && are_fitted_cells(fit, groups, known)) {
    return(logical(nrow(x)))
  }
  groups <- Map(function(own, new) c(own$groups[known], new), fit$absorbed, groups)
  is_new <- rep(c(FALSE, TRUE), c(sum(known), nrow(x)))
  groups <- lapply(groups, close_gaps)
  columns <- with_seed(1L, Reduce(`+`, lapply(groups, function(own) {
    matrix(stats::runif(2L * max(own)), ncol = 2L)[own, , drop = FALSE]
  })))
  if (!is.null(aliasing)) {
    x <- rbind(model.matrix(fit)[known, , drop = FALSE], x)
    x <- centred_columns(unname(x))$x
    sizes <- apply(abs(x[!is_new, , drop = FALSE]) %*% abs(aliasing$directions), 2L, max)
    columns <- cbind(columns, sweep(x %*% aliasing$directions, 2L, pmax(sizes, 1e-300), "/"))
  }
  left <- abs(demeaned_columns(list(x = columns, groups = most_levels_first(groups)), 1 - is_new))
  rowSums(left[is_new, , drop = FALSE] > span_tolerance + 2 * max(left[!is_new, ])) > 0L
}

#' @export
check_prediction_errors.owl_absorbed <- function(fit, what, otherwise = NULL) {
  abort(
    "unsupported", what, " needs the covariance of the absorbed effects, which is not found.\n",
    paste(c("Use factor() terms in place of `absorb`", otherwise), collapse = ", or "), "."
  )
}

#' @export
row_influence.owl_absorbed <- function(fit) {
  block <- settle_effects(fit_block(fit)["spec"], fit, demean = TRUE)
  weighted_influence(fit, block$demeaned, block$effect_full_leverage)
}

#' @export
effect_terms.owl_absorbed <- function(fit) sort(names(fit$absorbed))

# The paper's estimator weighs plain residuals, for which the demeaned sandwich does not hold.
#' @export
has_own_errors.owl_absorbed <- function(fit) !is_plain_tv(fit$neighbourhood) || fit$eps == 0

# The default is fixest's, unless the clusters are fewer than this.
few_panel_clusters <- 30L

#' @export
usual_correction.owl_absorbed <- function(fit) {
  if (count_clusters(fit) %in% seq_len(few_panel_clusters - 1L)) "HC3" else "HC1"
}

#' @export
resampling_groups.owl_absorbed <- function(fit) used_groups(fit)[[1L]]

#' @export
r_squared.owl_absorbed <- function(fit) {
  if (likelihood_of(fit)$linear) explained_shares(own_fitted_sums(fit), fit, within_squares(fit))
}

# The sum of squares that the predictors explain once the absorbed effects are taken out.
within_squares <- function(fit) {
  spec <- fit_block(fit)$spec
  rows <- spec$absorbed
  weights <- times_mass(robustness_weights(fit) * rows$prior, fit$mass)
  rows$x <- cbind(core_product(rows$x, regression_parameters(fit$theta, spec)$beta))
  sum((weights * demeaned_columns(rows, weights)^2)[weights > 0])
}

#' @export
describe_design.owl_absorbed <- function(fit) {
  sizes <- vapply(fit$absorbed, function(factor) counted(length(factor$labels), "level"), "")
  c(
    NextMethod(), paste0("Absorbed: ", toString(paste0(names(sizes), " (", sizes, ")")), "."),
    if (length(fit$idle) > 0L) {
      paste0(
        counted(length(fit$idle), "row"), " left out: alone in a group",
        if (!family(fit)$validmu(-1)) ", or in one whose counts are all 0", "."
      )
    }
  )
}
