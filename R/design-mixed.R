# The design with random effects. design.R has the contract of each method.

#' @export
add_effects.owl_lmer <- function(fit, rows, newdata) {
  held <- held_terms(fit)
  rows$eta <- rows$eta + if (is.null(newdata)) {
    -random_part(fit, NULL, setdiff(effect_terms(fit), held))
  } else {
    random_part(fit, newdata, held, isTRUE(fit$allow_new))
  }
  rows
}

# The random terms that the fit's `re_form` names, as text.
held_terms <- function(fit) {
  re.form <- fit[["re_form"]]
  own <- effect_terms(fit)
  if (is.null(re.form)) {
    return(own)
  }
  blocks <- unlist(lapply(fit$groupings, `[[`, "blocks"), FALSE, FALSE)
  bars <- lapply(blocks, `[[`, "bar")
  named <- if (inherits(re.form, "formula")) {
    match(vapply(random_bars(re.form), bar_key, ""), vapply(bars, bar_key, ""))
  }
  if (!identical(re.form, NA) && (is.null(named) || anyNA(named))) {
    rule <- paste0("NULL, NA, or a formula of the terms ", toString(paste0("(", own, ")")))
    abort_argument("re.form", rule, re.form)
  }
  vapply(bars[named], deparse1, "")
}

# The same for all ways of writing a term, such as `(x | g)` and `(1 + x | g)`.
bar_key <- function(bar) {
  terms <- sum_terms(list(bar[[2L]]))
  groups <- sort(vapply(crossed_variables(bar[[3L]]), deparse1, ""))
  paste(c(attr(terms, "intercept"), sort(attr(terms, "term.labels")), "|", groups), collapse = "\n")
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
      new_rows(block, newdata, stats::na.pass)$x
    }
  }))
}

has_terms <- function(grouping, wanted) {
  any(vapply(grouping$blocks, function(block) deparse1(block$bar) %in% wanted, NA))
}

# What the `wanted` terms add to each row's mean.
random_part <- function(fit, newdata, wanted, allow_new = FALSE) {
  parts <- Map(function(grouping, name) {
    if (!has_terms(grouping, wanted)) {
      return(0)
    }
    groups <- if (is.null(newdata)) {
      grouping$groups
    } else {
      new_groups(grouping, newdata, function(labels) if (!allow_new) abort_new_group(name, labels))
    }
    if (is.null(newdata) || allow_new) groups[is.na(groups)] <- 0L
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

#' @export
effect_variance.owl_lmer <- function(fit, newdata) {
  Reduce(`+`, lapply(fit$groupings, function(grouping) {
    z <- grouping_columns(fit, grouping, newdata, effect_terms(fit))
    rowSums((z %*% grouping$covariance) * z)
  }))
}

#' @export
check_prediction_errors.owl_lmer <- function(fit, what, otherwise = NULL) {
  if (length(held_terms(fit)) > 0L) {
    abort(
      c("unsupported", "argument"), what, " is for the population, but `re.form` holds some ",
      "random effects.\n", paste(c("Give `re.form = NA`", otherwise), collapse = ", or "), "."
    )
  }
}

#' @export
row_influence.owl_lmer <- function(fit) {
  list(
    hat = fit$leverages, deviance = fit$standardised,
    pearson = abs(pearson_residuals(fit)) * residual_signs(fit),
    steps = function() {
      rows <- augmented_rows(fit)
      (rows$roots * rows$residuals)[seq_along(fit$weights), , drop = FALSE] %*% rows$whitener
    }
  )
}

#' @export
effect_terms.owl_lmer <- function(fit) {
  blocks <- unlist(lapply(fit$groupings, `[[`, "blocks"), FALSE, FALSE)
  sort(vapply(blocks, function(block) deparse1(block$bar), ""))
}

# Each combination of the coefficients has its own: see combination_df().
#' @export
reference_df.owl_lmer <- function(fit) Inf

#' @export
resampling_groups.owl_lmer <- function(fit) used_groupings(fit)[[top_factor(fit)]]

#' @export
r_squared.owl_lmer <- function(fit) NULL

# With fewer groups, one must lie over five standard deviations from the others to lose weight.
fewest_weighed_groups <- 6L

#' @export
describe_design.owl_lmer <- function(fit) {
  radii <- paste(
    vapply(fit$eps, format, "", digits = 3L), "for", c(names(fit$groupings), "the rows")
  )
  groups <- Map(function(grouping, name, eps) {
    size <- length(grouping$labels)
    few <- size < fewest_weighed_groups && identical(eps, "auto")
    lost <- grouping$labels[grouping$weights < distrusted_below]
    paste0(
      if (length(lost) == 0L) "None" else length(lost), " of the ", counted(size, "group"), " of ",
      name, if (length(lost) > 1L) " are" else " is", " distrusted",
      if (length(lost) > 0L) paste0(": ", enumerate(lost)),
      if (few) ", but they are too few to judge well",
      "."
    )
  }, fit$groupings, names(fit$groupings), fit$eps_asked[seq_along(fit$groupings)])
  singular <- names(Filter(function(grouping) grouping$singular, fit$groupings))
  c(
    paste0("eps = ", toString(radii), if (fit$eps_rule == "auto") " (\"auto\")", "."),
    unlist(use.names = FALSE, Map(function(sentence, grouping, name) {
      size <- length(grouping$labels)
      c(sentence, describe_shape(grouping[["shape"]], size, paste("The effects of", name), "group"))
    }, groups, fit$groupings, names(fit$groupings))),
    if (length(singular) > 0L) {
      paste0(
        "The fit is singular: a variance of ", enumerate(singular),
        " is 0, or a correlation is 1 or -1."
      )
    }
  )
}
