# From a mixed model's call to its frame, its fixed columns and its groupings.
#
# A grouping is the list from read_groups(), and its `blocks`. A block is one term such as
# `(x | g)`, whose effects are correlated: its `bar`, its `columns`, and what rebuilds those.

# As kMostEffects in the core.
most_effects <- 16L

random_bars <- function(formula) {
  found <- length(bar_terms(formula[[length(formula)]]))
  if (found < sum(all.names(formula) %in% c("|", "||"))) {
    abort_argument(
      "formula", "one in which each `|` stands as a term, as in `(x | g)`", formula,
      "Structured covariances are not supported. Compute a logical `|` in the data."
    )
  }
  if (found > 0L) {
    as_data_error("The formula cannot be read", with_plain_names(reformulas::findbars, formula))
  }
}

# reformulas parses names again as it expands `/` and `||`. So it gets the formula with plain names,
# and the user's are put back in the list of expressions that `expand` gives.
with_plain_names <- function(expand, formula) {
  names <- all.vars(formula)
  odd <- names[names != make.names(names)]
  plain <- utils::tail(make.unique(c(names, sprintf("name%d", seq_along(odd)))), length(odd))
  renamed <- function(expression, from, to) {
    do.call(substitute, list(expression, stats::setNames(lapply(to, as.name), from)))
  }
  formula[[length(formula)]] <- renamed(formula[[length(formula)]], odd, plain)
  lapply(expand(formula), renamed, plain, odd)
}

#' @param family A checked family, or `NULL` for a linear model.
#' @param formulas From check_part_formulas().
#' @return A list: the fields that tie a regression to its data, with the whole frame as `model`
#'   and the fixed part's `terms`; its matrix `x` and `factors`; the `formula`; the `groupings`;
#'   and any `family`.
#' @noRd
mixed_layout <- function(call, formula, family, data, na_action, contrasts, control, formulas) {
  bars <- random_bars(formula)
  if (length(bars) == 0L) {
    abort_argument(
      "formula", "one with a random effect, such as `y ~ x + (1 | g)`", formula,
      paste0("Without one, use ", plain_fitter(list(family = family)), ".")
    )
  }
  fixed_terms <- as_data_error(
    "The formula cannot be read", terms(reformulas::nobars(formula), data = data)
  )
  parts <- part_terms(formulas, fixed_terms)
  whole <- with_part_variables(reformulas::subbars(formula), parts)
  groups <- unique(unlist(lapply(bars, function(bar) crossed_variables(bar[[3L]]))))
  predictors <- c(reformulas::nobars(formula), lapply(bars, `[[`, 2L), formulas)
  attr(whole, "group_variables") <- setdiff(variable_names(groups), variable_names(predictors))
  built <- build_frame(row_arguments(call), whole, data, na_action, drop.unused.levels = TRUE)
  frame <- built$frame
  is_group <- frame_variables(attr(frame, "terms")) %in% groups
  check_groups(.subset(frame, which(is_group)), frame, data, built$rows)
  attr(frame, "terms") <- with_light_environment(attr(frame, "terms"), call, data)
  built$frame <- sub_frame(frame, fixed_terms, c("(weights)", "(offset)"))
  response <- regression_response(built$frame, family %||% stats::gaussian(), NULL)
  check_contrast_names(contrasts, frame)
  x <- design_matrix(built$frame, own_contrasts(contrasts, built$frame))
  layout <- c(regression_layout(built, response, call, data), list(
    basis = choose_basis(x, response$prior, control), assign = attr(x, "assign"),
    contrasts = attr(x, "contrasts")
  ))
  if (length(parts) > 0L) {
    part <- read_part(parts$disp, "disp", frame, contrasts, response$prior, control)
    layout$parts <- list(disp = part)
  }
  environment(formula) <- environment(attr(frame, "terms"))
  layout[c("model", "na.action")] <- list(frame, attr(frame, "na.action"))
  layout$family <- family
  layout <- c(layout, list(
    x = x, factors = factor_columns(built$frame), formula = formula,
    groupings = read_groupings(bars, frame, layout$used)
  ))
  check_groupings(layout, take_rows(response[c("y", "prior")], layout$used))
}

mixed_response <- function(layout) {
  regression_response(layout$model, mixed_family(layout), NULL, whole_counts = FALSE)
}

# In order of falling size, as lme4 has them. If it must sort them, it reverses the terms that tie.
read_groupings <- function(bars, frame, used) {
  names <- vapply(bars, function(bar) deparse1(bar[[3L]]), "")
  groupings <- lapply(split(bars, factor(names, unique(names))), function(own) {
    blocks <- lapply(own, read_block, frame)
    c(read_groups(own[[1L]][[3L]], frame, used), list(blocks = blocks))
  })
  sizes <- vapply(groupings, function(grouping) length(grouping$labels), 0L)
  if (!is.unsorted(-sizes[names])) {
    return(groupings)
  }
  lapply(groupings[rev(order(sizes))], function(own) replace(own, "blocks", list(rev(own$blocks))))
}

# As in lme4, the argument `contrasts` is for the fixed effects alone.
read_block <- function(bar, frame) {
  own <- sub_frame(frame, sum_terms(list(bar[[2L]])))
  z <- design_matrix(own, NULL)
  check_finite_predictors(z, which(!is.finite(colSums(z))))
  if (ncol(z) == 0L) abort_argument("formula", "one with an effect before each `|`", bar)
  list(
    bar = bar, columns = colnames(z), terms = attr(own, "terms"), contrasts = attr(z, "contrasts"),
    xlevels = stats::.getXlevels(attr(own, "terms"), own)
  )
}

block_matrix <- function(block, frame) {
  z <- model.matrix(block$terms, sub_frame(frame, block$terms), block$contrasts)
  `dimnames<-`(z, NULL)
}

effect_names <- function(grouping) unlist(lapply(grouping$blocks, `[[`, "columns"), FALSE, FALSE)

block_sizes <- function(grouping) lengths(lapply(grouping$blocks, `[[`, "columns"), FALSE)

# Returns the `layout`. `rows` has the `y` and any `prior` of those that take part.
check_groupings <- function(layout, rows) {
  likelihood <- regression_likelihood(mixed_family(layout))
  binary <- length(likelihood$edges) == 2L && all(rows$y %in% likelihood$edges)
  # Where the family fixes the variance of a count, an effect for each row is its overdispersion.
  most <- length(rows$y) - (binary || !likelihood$known_scale)
  for (name in names(layout$groupings)) {
    grouping <- layout$groupings[[name]]
    check_grouping(grouping, name, length(rows$y), most)
    if (binary) check_varies_within(rows$y, among_used_rows(layout, grouping$groups), name)
  }
  layout
}

# A constant response is left to the warning of separation.
check_varies_within <- function(y, groups, name) {
  if (all(y == y[match(groups, groups)]) && any(y != y[1L])) {
    abort(
      c("separation", "data"), "The outcome must vary within some group of ", ticked(name),
      ", but each group's are all 0 or all 1, so their variance is infinite.\n",
      "Fit one row of each group with owl_glm(), or give it `cluster =` in place of that term."
    )
  }
}

# `most` is the number of effects that one term may have in all.
check_grouping <- function(grouping, name, rows, most) {
  label <- paste("The grouping factor", ticked(name))
  levels <- length(grouping$labels)
  sizes <- block_sizes(grouping)
  if (name == row_level) abort("data", label, " has the name of the rows' level.\nRename it.")
  if (levels < 2L) {
    abort(
      "data", label, " has too few groups: it must have two or more, but it is always ",
      quoted(grouping$labels), ".\nLeave it out of the formula."
    )
  }
  if (sum(sizes) > most_effects) {
    abort(
      "size", label, " may have at most ", most_effects, " effects per group, but it has ",
      sum(sizes), ".\nFor a factor with many levels, write `(1 | g) + (1 | g:f)`."
    )
  }
  if (levels * max(sizes) > most) {
    abort(
      "data", label, " must have ", if (most < rows) "fewer" else "no more",
      " effects than there are rows, but it has ",
      if (levels == rows) "one row per group" else paste(
        levels * max(sizes), "for", counted(rows, "row")
      ),
      ", so they cannot be told from the residuals.\nLeave it out, or give it fewer slopes."
    )
  }
}
