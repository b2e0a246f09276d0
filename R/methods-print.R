# The pieces that every print() and summary() method is made of.

#' @export
print.owl_fit <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "print")
  fit <- check_fit(x, "x")
  print_heading(fit_title(fit), fit$call)
  label <- if (inherits(fit, "owl_regression")) "Coefficients" else "Estimates"
  print_estimates(label, coef(fit), digits)
  print_sentences(c(describe_scale(fit), describe_fit(fit)))
  invisible(x)
}

fit_title <- function(fit) UseMethod("fit_title")

describe_scale <- function(fit) UseMethod("describe_scale")

#' @export
describe_scale.owl_fit <- function(fit) NULL

#' @export
describe_scale.owl_regression <- function(fit) likelihood_of(fit)$describe(fit)

# The table of variances has any residual standard deviation.
#' @export
describe_scale.owl_lmer <- function(fit) {
  if (is_generalised(fit) && likelihood_of(fit)$known_scale) likelihood_of(fit)$describe(fit)
}

print_heading <- function(title, call) {
  lines <- deparse(call, nlines = 7L)
  if (length(lines) == 7L) lines[7L] <- "    ..."
  cat(title, "\n\nCall:\n", paste0(lines, "\n"), sep = "")
}

print_estimates <- function(label, estimates, digits) {
  if (length(estimates) == 0L) {
    cat("\nNo ", tolower(label), "\n", sep = "")
  } else {
    cat("\n", label, ":\n", sep = "")
    print(format(estimates, digits = digits), print.gap = 2L, quote = FALSE)
  }
}

print_columns <- function(label, values, digits, most = 10L) {
  cat(
    "\n", label,
    if (ncol(values) > most) paste0(" (first ", most, " of ", ncol(values), " columns)"), ":\n",
    sep = ""
  )
  print(values[, seq_len(min(ncol(values), most)), drop = FALSE], digits = digits)
}

print_sentences <- function(sentences) cat("", strwrap(sentences, exdent = 2L), sep = "\n")

# Counts of the rows that lost any weight, and that lost nearly all of it.
weight_counts <- function(fit) UseMethod("weight_counts")

#' @export
weight_counts.owl_fit <- function(fit) count_weights(fit)

count_weights <- function(rows) {
  below <- function(weight) count_rows(rows$weights < weight, row_copies(rows))
  c(lost = below(1 - negligible_loss), dropped = below(0.05))
}

# Plain sentences on the radius, the weights and anything that went wrong.
describe_fit <- function(fit) c(describe_design(fit), describe_rows_and_faults(fit))

describe_radius <- function(fit) {
  how <- switch(fit$eps_rule,
    fixed = "as given",
    auto = "chosen from the excess of surprising rows (\"auto\")",
    curvature = "chosen where okl bends most (\"curvature\")"
  )
  if (!is.null(fit$eps_requested)) {
    how <- paste(
      "all that the model needs, in place of the",
      format(fit$eps_requested, digits = 3L), "that was",
      if (fit$eps_rule == "fixed") "given" else "chosen"
    )
  }
  paste0("eps = ", format(fit$eps, digits = 3L), ", ", how, ".")
}

describe_rows_and_faults <- function(fit) {
  counts <- format(weight_counts(fit), big.mark = ",", trim = TRUE, scientific = FALSE)
  incomplete <- fit$n_incomplete %||% length(fit$na.action)
  rows <- counted(nobs(fit), "row")
  c(
    describe_neighbourhood(fit), describe_weights(fit), describe_gaps(fit),
    if (counts[["lost"]] == "0") {
      paste0("None of the ", rows, " lost weight.")
    } else {
      paste0(
        counts[["lost"]], " of ", rows, " lost weight, ", counts[["dropped"]],
        " of them nearly all (over 95%); see owl_outliers()."
      )
    },
    describe_shape(fit[["shape"]], nobs(fit)),
    if (incomplete > 0L) {
      paste(counted(incomplete, "row"), "with missing values left out.")
    },
    describe_lost_weight(fit),
    if (identical(fit$fallback, "degenerate")) {
      "Some surprising rows kept their weight: without them the fit would collapse or separate."
    },
    switch(fit$status,
      not_converged = "The fit did not converge.",
      collapsed = "The fit collapsed: the rows that keep their weight fit exactly.",
      separated = "The outcomes are separated: some estimates are infinite."
    )
  )
}
