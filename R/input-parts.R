# The further parts of a distributional regression: `zi` for extra zeros and `disp` for the
# dispersion, in that order. Each has a formula, a linear predictor and coefficients of its own.
#
# A fit's `model` has the variables of all its formulas, and its `terms` are the first one's. Each
# of its `parts` has what new_rows() needs, and its columns' `basis`, `names` and `assign`.

part_arguments <- c(zi = "ziformula", disp = "dispformula")

# A named list of the `formulas` that add to the model. As in glmmTMB, `ziformula = ~ 0` and
# `dispformula = ~ 1` do not.
check_part_formulas <- function(formulas) {
  idle <- list(zi = 0, disp = 1)
  for (name in names(formulas)) {
    formula <- formulas[[name]]
    if (is.null(formula)) next
    argument <- part_arguments[[name]]
    if (!inherits(formula, "formula") || length(formula) != 2L) {
      abort_argument(argument, "a formula without a response, such as `~ x`", formula)
    }
    if (length(bar_terms(formula[[2L]])) > 0L || "offset" %in% all.names(formula)) {
      abort_argument(argument, "one without groups after a `|` or an offset", formula)
    }
    if (identical(formula[[2L]], idle[[name]])) formulas[name] <- list(NULL)
  }
  Filter(Negate(is.null), formulas)
}

# The terms of each part. A `.` stands for those of the first formula.
part_terms <- function(formulas, first) {
  labels <- lapply(term_calls(first), function(term) call("(", term))
  dot <- Reduce(function(a, b) call("+", a, b), labels, attr(first, "intercept"))
  Map(function(formula, name) {
    sides <- do.call(substitute, list(formula[[2L]], list(. = call("(", dot))))
    context <- paste(ticked(part_arguments[[name]]), "cannot be read")
    as_data_error(context, terms(stats::as.formula(call("~", sides), environment(first))))
  }, formulas, names(formulas))
}

# A call for each term, such as `a:b`.
term_calls <- function(terms) {
  holds <- attr(terms, "factors")
  lapply(seq_along(attr(terms, "term.labels")), function(j) {
    Reduce(function(a, b) call(":", a, b), frame_variables(terms)[holds[, j] > 0L])
  })
}

# `formula` with the variables of the parts' `terms` too.
with_part_variables <- function(formula, terms) {
  for (variable in unlist(lapply(terms, frame_variables))) {
    formula[[3L]] <- call("+", formula[[3L]], variable)
  }
  formula
}

# `prior` is as for choose_basis().
read_part <- function(terms, name, frame, contrasts, prior, control) {
  own <- sub_frame(frame, terms)
  z <- design_matrix(own, own_contrasts(contrasts, own))
  if (ncol(z) == 0L) {
    abort_argument(part_arguments[[name]], "one with a term or an intercept", formula(terms))
  }
  list(
    terms = attr(own, "terms"), xlevels = stats::.getXlevels(attr(own, "terms"), own),
    contrasts = attr(z, "contrasts"), basis = choose_basis(z, prior, control),
    names = paste0(name, "~", colnames(z)), assign = attr(z, "assign")
  )
}

# The parts' columns in their bases, under the names that the core has for them.
further_columns <- function(fit) {
  columns <- lapply(fit$parts, function(part) in_basis(block_matrix(part, fit$model), part$basis))
  stats::setNames(columns, sprintf("x%d", seq_along(columns)))
}

#' Add the parts' coefficients to those of the first predictor
#'
#' @param columns As from column_coefficients().
#' @param rows Number of rows that take part.
#' @param terms Number of terms that `columns$assign` counts. A part's are counted on from there,
#'   and its intercept is -1.
#' @noRd
with_part_coefficients <- function(columns, parts, rows, terms) {
  for (part in parts) {
    columns$names <- c(columns$names, part$names)
    columns$assign <- c(columns$assign, ifelse(part$assign == 0L, -1L, part$assign + terms))
    terms <- terms + length(attr(part$terms, "term.labels"))
  }
  columns$basis <- joined_basis(c(list(first = columns$basis), lapply(parts, `[[`, "basis")))
  check_spare_rows(rows, columns$basis, columns$names)
  columns
}

# The basis of all the coefficients. Its `intercept` and `centre` are those of the first predictor.
joined_basis <- function(bases) {
  joined <- function(field) unlist(lapply(bases, field), use.names = FALSE)
  estimable <- joined(function(basis) basis$estimable)
  first <- bases[[1L]]
  aliasing <- if (!all(estimable)) {
    list(
      directions = block_diagonal(lapply(bases, function(basis) {
        basis$aliasing$directions %||% matrix(0, length(basis$estimable), 0L)
      })),
      centre = joined(function(basis) basis$aliasing$centre %||% basis$centre),
      slack = joined(function(basis) basis$aliasing$slack)
    )
  }
  list(
    estimable = estimable, intercept = first$intercept, aliasing = aliasing, parts = bases,
    centre = c(first$centre, numeric(sum(estimable) - length(first$centre)))
  )
}

# A list of each predictor's `values`. There is one for every coefficient, or if not `complete`, for
# those that are not aliased.
by_predictor <- function(values, basis, complete = FALSE) {
  sizes <- vapply(basis$parts, function(own) sum(own$estimable | complete), 0L)
  split(values, factor(rep(names(sizes), sizes), names(sizes)))
}

# The labels of all the terms that a fit's `assign` counts, and a logical matrix with a column for
# each, which flags its variables.
model_terms <- function(fit) UseMethod("model_terms")

#' @export
model_terms.owl_regression <- function(fit) with_part_terms(term_table(fit$terms), fit)

term_table <- function(terms, prefix = "") {
  labels <- attr(terms, "term.labels")
  variables <- if (length(labels) > 0L) attr(terms, "factors") > 0L else matrix(FALSE, 0L, 0L)
  list(labels = sprintf("%s%s", prefix, labels), variables = variables)
}

with_part_terms <- function(first, fit) {
  parts <- fit$parts[names(fit$basis$parts)[-1L]]
  tables <- c(list(first), Map(function(part, name) {
    term_table(part$terms, paste0(name, "~"))
  }, parts, names(parts)))
  variables <- lapply(tables, `[[`, "variables")
  list(
    labels = as.character(unlist(lapply(tables, `[[`, "labels"))),
    variables = `rownames<-`(block_diagonal(variables) > 0, unlist(lapply(variables, rownames)))
  )
}
