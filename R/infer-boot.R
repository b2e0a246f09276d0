#' Bootstrap a fit or a path
#'
#' Use this for the standard errors and intervals of a fit that has no others, such as one from
#' [owl_fit()] or with a kernel, or to check those of any fit. It resamples the rows and refits.
#'
#' Choose `stratify` by what the intervals should allow for. The default is the paper's bootstrap,
#' which draws the down-weighted rows and the others apart, and so takes it as known how many
#' outliers there are. If that is doubtful, `stratify = FALSE` includes the doubt, since each
#' replicate then repeats the whole fit. It is slower, and its intervals are usually wider.
#'
#' The result follows [set.seed()]. Replicates run under the current
#' [future::plan()] if that package is in use, and are the same on any plan.
#' With frequencies, the rows are drawn from the data written out in full.
#' A mixture's components are matched to the fit's in each replicate.
#'
#' For a mixed model, whole groups are drawn: those of each factor that is not nested in another,
#' or of the one that `cluster` names. With crossed factors, the intervals err on the wide side.
#'
#' A replicate fails if it does not converge, collapses, separates, or lacks a
#' factor level. Failures are left out, counted, and named in a warning.
#'
#' @param fit An owl fit; or a path from [owl_path()], for bands along it.
#' @param times Whole number of replicates.
#' @param stratify Logical. `FALSE` gives the plain bootstrap.
#' @param cluster A formula such as `~ id`, or a vector with a value per row: whole
#'   clusters are then drawn, and stratified by whether they hold a down-weighted
#'   row. `NULL` uses the fit's own `cluster`, or else its largest absorbed factor.
#' @param retune Logical: whether each replicate chooses `eps` again by the fit's
#'   rule. `NULL` means only when the share of outliers varies between
#'   replicates, that is, without `stratify` or with clusters. Otherwise a replicate keeps
#'   the fit's radius, or under `"auto"` its cut (see [owl_eps]).
#' @param ... Must be empty.
#' @return A list of class `owl_boot`: `estimates`; `replicates`, a matrix with a
#'   row for each replicate that succeeded; `times`; `failed`, a count; and
#'   `reasons`. `confint()` gives percentile intervals, as a data frame with `eps`
#'   and `term` for a path. [vcov()], [tidy()] and [plot()] work too.
#' @examples
#' fit <- owl_lm(calls ~ year, MASS::phones)
#' set.seed(1)
#' boot <- owl_boot(fit, times = 100)
#' boot
#' confint(boot, level = 0.9)
#'
#' path <- owl_path(owl_lm(dist ~ speed, cars), eps = seq(0, 0.1, by = 0.025))
#' plot(owl_boot(path, times = 20))
#' @order 1
#' @export
owl_boot <- function(fit, times = 200L, stratify = TRUE, cluster = NULL, retune = NULL, ...) {
  check_no_dots(...)
  path <- if (inherits(fit, "owl_path")) fit
  fit <- check_fit(if (is.null(path)) fit else attr(path, "fit"))
  times <- check_count(times, "times", 2L, 1e6L)
  design <- boot_design(fit, cluster, check_flag(stratify, "stratify"), parent.frame())
  retune <- check_flag(retune %||% (!stratify || design$clusters > 0L), "retune") &&
    fit$eps_rule != "fixed" && is.null(path)
  estimates <- if (is.null(path)) own_estimates(fit) else coef(path)

  progress <- new_progress(times, "Replicates", check_control(fit$control))
  on.exit(progress$close())
  task <- list(fit = fit, design = design, retune = retune, radii = path$eps)
  task$fit$control$progress <- FALSE
  seeds <- sample.int(.Machine$integer.max, times)
  results <- map_tasks(
    seeds, boot_replicate, task,
    needs = users_globals(fit$functions), batches = 5L,
    tick = progress$tick
  )

  failed <- vapply(results, is.character, logical(1L))
  reasons <- sort(table(unlist(results[failed])), decreasing = TRUE)
  report_boot_failures(reasons, times)
  structure(
    list(
      estimates = estimates, replicates = do.call(rbind, results[!failed]), times = times,
      failed = sum(failed), reasons = c(reasons), stratify = stratify, retune = retune,
      clusters = design$clusters, eps = if (is.null(path)) fit$eps else own_radius(fit),
      radii = path$eps,
      held = if (!holds_cut(fit) || !is.null(path)) "eps" else "The cut of \"auto\""
    ),
    class = "owl_boot"
  )
}

own_estimates <- function(fit) UseMethod("own_estimates")

#' @export
own_estimates.owl_fit <- function(fit) as_problem(fit)$estimates(fit)

# What resampled_problem() draws from, and the number of `clusters` in it.
boot_design <- function(fit, cluster, stratify, caller) UseMethod("boot_design")

#' @export
boot_design.owl_fit <- function(fit, cluster, stratify, caller) {
  check_in_memory(fit, "A bootstrap")
  cluster <- boot_clusters(fit, cluster, caller)
  c(
    resampling_design(fit$weights, cluster, stratify),
    list(copies = if (is.null(cluster)) row_copies(fit), clusters = length(unique(cluster)))
  )
}

boot_clusters <- function(fit, cluster, caller) {
  if (is.null(cluster)) {
    if (is_two_way(fit)) {
      abort(
        c("unsupported", "argument"), "Clusters are drawn in one way only.\nGive one as `cluster`."
      )
    }
    values <- fit_clusters(fit) %||% resampling_groups(fit)
  } else {
    values <- among_used_rows(fit, fitted_row_clusters(cluster, fit, caller))
  }
  if (!is.null(values)) value_codes(values)
}

# `strata` lists the units to draw from, and `members` a clustered unit's rows.
resampling_design <- function(weights, cluster, stratify) {
  down <- stratify & weights < 1 - negligible_loss
  members <- if (!is.null(cluster)) unname(split(seq_along(weights), match(cluster, cluster)))
  if (!is.null(members)) down <- vapply(members, function(rows) any(down[rows]), logical(1L))
  list(strata = unname(split(seq_along(down), down)), members = members)
}

resample_rows <- function(design) {
  units <- unlist(lapply(design$strata, function(units) {
    units[sample.int(length(units), replace = TRUE)]
  }))
  sort(if (is.null(design$members)) units else unlist(design$members[units]))
}

resampled_problem <- function(fit, design) UseMethod("resampled_problem")

#' @export
resampled_problem.owl_fit <- function(fit, design) {
  if (is.null(design$copies)) {
    return(as_problem(fit, resample_rows(design)))
  }
  for (rows in design$strata) fit$mass[rows] <- resample_copies(design$copies[rows])
  as_problem(fit, which(fit$mass > 0))
}

# rmultinom() for totals beyond the range of integers.
resample_copies <- function(copies) {
  total <- sum(copies)
  parts <- diff(round(seq(0, total, length.out = ceiling(total / .Machine$integer.max) + 1L)))
  Reduce(`+`, lapply(parts, function(size) as.double(stats::rmultinom(1L, size, copies))))
}

# The value of a refit, or a string that says why it has none.
estimates_or_reason <- function(code) {
  tryCatch(suppressWarnings(code), owl_error = function(e) sub("\n.*", "", conditionMessage(e)))
}

boot_replicate <- function(seed, task) {
  estimates_or_reason({
    problem <- with_seed(seed, resampled_problem(task$fit, task$design))
    if (is.null(task$radii)) {
      refit_estimates(problem, task)
    } else {
      path_estimates(path_problem(task$fit, problem), task$radii)
    }
  })
}

holds_cut <- function(fit) fit$eps_rule == "auto" && !is.null(fit$rule_state)

replicate_solution <- function(fit, problem, retune) UseMethod("replicate_solution")

#' @export
replicate_solution.owl_fit <- function(fit, problem, retune) {
  # "auto" keeps to its basin, and mixtures and user models are slow to search.
  search <- fit$eps_rule != "auto" && !inherits(fit, c("owl_mixture", "owl_custom"))
  if (retune) {
    solve_problem(problem, fit$eps_rule)
  } else if (holds_cut(fit)) {
    solve_at_cut(problem, fit)
  } else {
    solve_at(problem, fit$eps, starts = list(fit$theta), explore = search)
  }
}

refit_estimates <- function(problem, task) {
  solution <- replicate_solution(task$fit, problem, task$retune)
  if (solution$status == "converged") {
    problem$estimates(solution)
  } else {
    chartr("_", " ", solution$status)
  }
}

# Radii at which this replicate fails give `NA`.
path_estimates <- function(problem, radii) {
  table <- path_table(trace_path(problem, radii, tol = 1e-6))
  if (!any(table$converged)) {
    return("no radius converged")
  }
  estimates <- as.matrix(table[-seq_along(path_columns)])
  estimates[!table$converged, ] <- NA
  c(estimates)
}

report_boot_failures <- function(reasons, times,
                                 consequence = "Intervals use the rest, and may be too narrow.") {
  if (sum(reasons) == 0L) {
    return(invisible())
  }
  text <- paste0(
    sum(reasons), " of ", times, " replicates failed: ", describe_reasons(reasons), ".\n"
  )
  if (times - sum(reasons) < 2L) abort("boot", text, "Try a smaller `eps` or a simpler model.")
  warn("boot", text, consequence)
}

describe_reasons <- function(reasons) enumerate(paste0(names(reasons), " (", reasons, ")"), 3L)
