# A mixed model in print, and as data frames.

#' @export
fit_title.owl_lmer <- function(fit) {
  paste0("Optimistically weighted linear mixed model (", if (fit$REML) "REML" else "ML", ")")
}

# With fewer groups, one must lie over five standard deviations from the others to lose weight.
fewest_judged_groups <- 6L

describe_levels <- function(fit) {
  radii <- paste(
    vapply(fit$eps, format, "", digits = 3L), "for", c(names(fit$groupings), "the rows")
  )
  groups <- Map(function(grouping, name, eps) {
    size <- length(grouping$labels)
    few <- size < fewest_judged_groups && identical(eps, "auto")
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
    unlist(groups, use.names = FALSE), describe_rows_and_faults(fit),
    if (length(singular) > 0L) {
      paste0(
        "The fit is singular: a variance of ", enumerate(singular),
        " is 0, or a correlation is 1 or -1."
      )
    }
  )
}

#' @export
print.owl_lmer <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "print")
  print_heading(fit_title(x), x$call)
  cat("\nRandom effects:\n")
  print(VarCorr(x), digits = digits)
  print_estimates("Fixed effects", coef(x), digits)
  print_sentences(describe_levels(x))
  invisible(x)
}

#' @export
summary.owl_lmer <- function(object, ..., correlation = FALSE) {
  object <- check_fit(object, "object")
  check_dots(..., .generic = "summary")
  table <- coefficient_table(object)
  df <- rep_len(attr(table, "df"), nrow(table))
  aliased <- rownames(table)[is.na(table[, 1L])]
  structure(
    list(
      title = fit_title(object), call = object$call, varcor = VarCorr(object),
      coefficients = cbind(table[, 1:2, drop = FALSE], df, table[, 3:4, drop = FALSE]),
      eps = object$eps, sigma = object$sigma,
      correlation = if (check_flag(correlation, "correlation")) estimate_correlation(object),
      sentences = c(
        describe_levels(object),
        "Standard errors allow for the re-weighting, with Satterthwaite's degrees of freedom.",
        if (length(aliased) > 0L) paste0("Aliased: ", enumerate(aliased), ".")
      )
    ),
    class = "summary.owl_lmer"
  )
}

#' @export
print.summary.owl_lmer <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "summary", .passed = cosmetic_arguments$print)
  print_heading(x$title, x$call)
  cat("\nRandom effects:\n")
  print(x$varcor, digits = digits)
  cat("\nFixed effects:\n")
  table <- x$coefficients
  table[, "df"] <- round(table[, "df"], 1L)
  stats::printCoefmat(table, digits = digits, cs.ind = 1:2, tst.ind = 4L, ...)
  if (!is.null(x$correlation)) print_columns("Correlation of the estimates", x$correlation, digits)
  print_sentences(x$sentences)
  invisible(x)
}

#' @rdname owl_tidiers
#' @param effects Character vector, for a mixed model: the `"fixed"` effects, the standard
#'   deviations and correlations (`"ran_pars"`), or the groups' effects (`"ran_vals"`).
#' @export
tidy.owl_lmer <- function(x, effects = c("fixed", "ran_pars"), conf.int = FALSE, conf.level = 0.95,
                          exponentiate = FALSE, ...) {
  x <- check_fit(x, "x")
  check_dots(..., .generic = "tidy")
  effects <- vapply(effects, check_choice, "", "effects", c("fixed", "ran_pars", "ran_vals"))
  parts <- lapply(unname(effects), function(effect) {
    rows <- switch(effect,
      fixed = tidy_fixed(x, conf.int, conf.level, exponentiate),
      ran_pars = tidy_variances(x),
      ran_vals = tidy_effects(x)
    )
    cbind(effect = rep(effect, nrow(rows)), rows)
  })
  columns <- unique(unlist(lapply(parts, names)))
  columns <- union(intersect(c("effect", "group", "level"), columns), columns)
  do.call(rbind, lapply(parts, function(rows) {
    for (name in setdiff(columns, names(rows))) rows[[name]] <- rep(NA, nrow(rows))
    rows[columns]
  }))
}

tidy_fixed <- function(fit, conf.int, conf.level, exponentiate) {
  table <- coefficient_table(fit)
  rows <- data.frame(
    term = as.character(rownames(table)), estimate = table[, 1L], std.error = table[, 2L],
    statistic = table[, 3L], df = rep_len(attr(table, "df"), nrow(table)), p.value = table[, 4L],
    row.names = NULL
  )
  if (check_flag(conf.int, "conf.int")) {
    rows[c("conf.low", "conf.high")] <- as.data.frame(wald_limits(table, conf.level))
  }
  exponentiated(rows, exponentiate)
}

tidy_variances <- function(fit) {
  rows <- as.data.frame(VarCorr(fit))
  sds <- paste0("sd__", replace(rows$var1, nrow(rows), "Observation"))
  term <- ifelse(is.na(rows$var2), sds, paste0("cor__", rows$var1, ".", rows$var2))
  data.frame(group = rows$grp, term, estimate = rows$sdcor)
}

tidy_effects <- function(fit) {
  rows <- as.data.frame(ranef(fit))
  weights <- lapply(fit$groupings, function(own) rep(own$weights, ncol(own$effects)))
  data.frame(
    group = rows$grpvar, level = rows$grp, term = rows$term, estimate = rows$condval,
    std.error = rows$condsd, weight = unlist(weights, use.names = FALSE)
  )
}

#' @export
glance.owl_lmer <- function(x, ...) {
  check_dots(...)
  x <- check_fit(x, "x")
  groups <- unlist(lapply(x$groupings, `[[`, "weights"), use.names = FALSE)
  data.frame(
    eps = x$eps[[row_level]], eps.rule = x$eps_rule, okl = x$okl,
    n.downweighted = weight_counts(x)[["lost"]],
    n.groups.downweighted = sum(groups < 1 - negligible_loss),
    sigma = x$sigma, df.residual = x$df.residual, nobs = nobs(x), converged = x$converged
  )
}
