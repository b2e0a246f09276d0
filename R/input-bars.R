# Other packages write groups after a `|`. In R's own formulas it is a logical "or",
# which would silently fit a column that is nearly always TRUE.

formula_operators <- c("~", "+", "-", "*", "/", ":", "^", "%in%", "(")

# The calls of `|` and `||` that stand as terms, and not inside a function such as I().
bar_terms <- function(expression) {
  name <- call_name(expression)
  if (name %in% c("|", "||")) {
    list(expression)
  } else if (name %in% formula_operators) {
    do.call(c, lapply(as.list(expression)[-1L], bar_terms))
  }
}

check_no_groups <- function(formula, data) {
  if (!any(c("|", "||") %in% all.names(formula))) {
    return(invisible())
  }
  for (term in bar_terms(formula[[length(formula)]])) {
    group <- tryCatch(
      suppressWarnings(eval(term[[3L]], data, environment(formula))),
      error = function(e) NULL
    )
    if (!is.logical(group) || is.numeric(term[[2L]])) {
      abort(
        "argument", "In a formula, `|` must join logical values, but ", describe_value(term),
        " names groups.\nFor random effects, use owl_lmer() or owl_glmer(). For fixed ones, use ",
        "`absorb =` or a factor() term. For standard errors that allow for the groups, use ",
        "`cluster =`."
      )
    }
  }
}
