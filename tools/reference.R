# Compares the installed owl with the recorded results: Rscript tools/reference.R [filter]
# The filter is a regular expression for a group's name or a call's text.
# To record them anew: Rscript tools/reference.R --record [commit]
# The commit is the one that the installed owl was built from, by default the checkout's.
library(owl)
source("tools/reference/data.R")
source("tools/reference/calls.R")
results_file <- "tools/reference/results.tsv"

# These must match as text, and the numbers to within the group's tolerance.
words <- c("status", "conditions", "rows", "distrusted")
numbers <- c("estimates", "errors", "scale", "correlations", "eps", "okl", "weights")

# The groups that are fitted by demeaning or by sparse equations are less precise.
tolerance_of <- function(group) if (grepl("absorbed|levels|mixed", group)) 1e-4 else 1e-6

standard_errors <- function(fit) {
  tryCatch(sqrt(diag(vcov(fit))), owl_error_unsupported = function(condition) NULL)
}

upper_correlations <- function(covariance) {
  covariance <- as.matrix(covariance)
  cov2cor(covariance)[upper.tri(covariance)]
}

# Where owl gives no standard errors, those of a plain mean or proportion serve as the yardstick.
mixture_numbers <- function(fit) {
  slices <- if (!is.null(fit$covariances)) asplit(fit$covariances, 3L)
  sds <- lapply(slices, function(slice) sqrt(diag(as.matrix(slice))))
  spread <- if (is.null(slices)) 1 + 0 * fit$means else do.call(rbind, sds)
  list(
    estimates = c(fit$proportions, fit$means),
    errors = c(sqrt(fit$proportions), spread / sqrt(fit$proportions)) / sqrt(nobs(fit)),
    scale = c(unlist(sds), fit$inflation), correlations = unlist(lapply(slices, upper_correlations))
  )
}

model_numbers <- function(fit) {
  if (inherits(fit, "owl_mixture")) {
    return(mixture_numbers(fit))
  }
  if (inherits(fit, "owl_gaussian")) {
    sds <- sqrt(diag(fit$cov))
    return(list(
      estimates = fit$center, errors = sds / sqrt(nobs(fit)), scale = sds,
      correlations = upper_correlations(fit$cov)
    ))
  }
  result <- list(estimates = coef(fit), errors = standard_errors(fit))
  if (inherits(fit, "owl_lmer")) {
    parts <- as.data.frame(VarCorr(fit))
    is_sd <- is.na(parts$var2)
    return(c(result, list(scale = parts$sdcor[is_sd], correlations = parts$sdcor[!is_sd])))
  }
  scale <- tryCatch(sigma(fit), owl_error_unsupported = function(condition) NULL)
  c(result, list(scale = c(scale, fit[["dispersion"]], fit[["size"]])))
}

# The weights of the rows, and then those of each level's groups.
all_weights <- function(fit) {
  if (inherits(fit, "owl_chunked")) {
    return(unlist(lapply(seq_along(fit$sizes), function(i) weights(fit, source = i))))
  }
  factors <- if (inherits(fit, "owl_lmer")) names(ranef(fit))
  c(weights(fit), unlist(lapply(factors, function(name) weights(fit, level = name))))
}

# The last mean, and the sum of the positions, change if weights change places.
weight_summary <- function(w) {
  w <- w[!is.na(w)]
  low <- which(w < 0.3)
  list(
    distrusted = paste(length(low), sum(as.double(low))),
    weights = c(mean(pmin(w, 1)), mean(w^2), mean(w * (seq_along(w) * sqrt(2)) %% 1))
  )
}

describe <- function(result) {
  if (inherits(result, "owl_path")) {
    return(list(
      status = toString(result$converged), estimates = coef(result), eps = result$eps,
      okl = result$okl
    ))
  }
  if (inherits(result, "owl_boot")) {
    return(list(
      status = paste(result$failed, "failed"), estimates = colMeans(result$replicates),
      errors = apply(result$replicates, 2L, sd)
    ))
  }
  c(
    list(status = result$status, rows = nobs(result), eps = result$eps, okl = result$okl),
    model_numbers(result), weight_summary(all_weights(result))
  )
}

# One line of the results. A fit that collapsed, failed or separated keeps no numbers, since
# they depend on where its iterations stopped.
run_call <- function(call) {
  seen <- new.env()
  note <- function(condition) {
    seen[[class(condition)[1L]]] <- TRUE
    tryInvokeRestart("muffleWarning")
    list(status = "error")
  }
  set.seed(1L)
  result <- tryCatch(
    withCallingHandlers(describe(eval(call, new.env(parent = globalenv()))), warning = note),
    error = note
  )
  is_arbitrary <- result$status %in% c("collapsed", "failed", "not_converged") ||
    "owl_warning_separation" %in% names(seen)
  if (is_arbitrary) result <- result[c("status", "rows")]
  result$conditions <- sort(names(seen), method = "radix")
  c(
    vapply(words, function(name) paste(result[[name]], collapse = " "), ""),
    vapply(numbers, function(name) paste(sprintf("%.10g", result[[name]]), collapse = " "), "")
  )
}

as_numbers <- function(text) scan(text = text, quiet = TRUE)

# The largest difference in each field, in proportion to the recorded value or to its standard
# error, whichever is larger. That of a correlation or of okl is about 1 / sqrt(rows).
differences <- function(now, then) {
  gaps <- vapply(numbers, function(name) {
    new <- as_numbers(now[[name]])
    old <- as_numbers(then[[name]])
    if (length(new) != length(old)) {
      return(Inf)
    }
    yardstick <- switch(name,
      estimates = as_numbers(then[["errors"]])[seq_along(old)],
      correlations = ,
      okl = c(1 / sqrt(as_numbers(then[["rows"]])), 0)[1L],
      0
    )
    gap <- abs(new - old) / pmax(abs(old), yardstick, na.rm = TRUE)
    is_same <- (is.na(new) & is.na(old)) | (new == old) %in% TRUE
    max(0, replace(gap, is.na(gap), Inf)[!is_same])
  }, 0)
  c(ifelse(now[words] == then[words], 0, Inf), gaps)
}

record <- function(cases, commit) {
  results <- cbind(cases[c("group", "call")], t(vapply(cases$code, run_call, blank_line)))
  writeLines(c(
    paste0("# Recorded from owl ", packageVersion("owl"), " at commit ", commit, "."),
    paste0("# ", R.version.string, ", ", R.version$platform, ". Written by tools/reference.R."),
    paste(names(results), collapse = "\t"), do.call(paste, c(results, sep = "\t"))
  ), results_file)
  cat("Recorded", nrow(results), "calls.\n")
}

# Prints each field that is beyond the tolerance, and returns the call's largest difference.
compare_call <- function(code, call, group, recorded) {
  if (!call %in% recorded$call) {
    cat("Not recorded: ", call, "\n", sep = "")
    return(Inf)
  }
  now <- run_call(code)
  then <- unlist(recorded[match(call, recorded$call), names(now)])
  gaps <- differences(now, then)
  beyond <- names(gaps)[gaps > tolerance_of(group)]
  if (length(beyond) > 0L) {
    shown <- function(values) strtrim(values[beyond], 150L)
    cat(group, ": ", call, "\n", sep = "")
    cat(sep = "", sprintf(
      "  %s, by %.2g\n    was %s\n    now %s\n", beyond, gaps[beyond], shown(then), shown(now)
    ))
  }
  max(gaps)
}

compare <- function(cases, filter) {
  matching <- function(table) table[grepl(filter, table$group) | grepl(filter, table$call), ]
  lines <- readLines(results_file)
  cat(lines[1L], "\n", sep = "")
  recorded <- matching(utils::read.delim(
    text = lines[!startsWith(lines, "#")], quote = "", colClasses = "character",
    na.strings = character()
  ))
  cases <- matching(cases)
  if (nrow(cases) == 0L) stop("No call matches the filter.", call. = FALSE)
  dropped <- setdiff(recorded$call, cases$call)
  cat(sprintf("No longer called: %s\n", dropped), sep = "")
  gaps <- mapply(compare_call, cases$code, cases$call, cases$group, MoreArgs = list(recorded))
  groups <- split(gaps, cases$group)
  tolerance <- vapply(names(groups), tolerance_of, 0)
  beyond <- mapply(function(gaps, most) sum(gaps > most), groups, tolerance)
  largest <- sprintf("%.2g", vapply(groups, max, 0))
  print(data.frame(calls = lengths(groups), largest, tolerance, beyond))
  cat(sum(beyond), "of", nrow(cases), "calls are beyond their tolerance.\n")
  sum(beyond) + length(dropped) == 0L
}

blank_line <- setNames(character(length(c(words, numbers))), c(words, numbers))
cases <- data.frame(
  group = rep(names(reference_calls), lengths(reference_calls)),
  code = I(unlist(reference_calls, use.names = FALSE))
)
cases$call <- gsub(" +", " ", vapply(cases$code, deparse1, ""))
is_ruled <- grepl("\"auto\"|\"curvature\"", cases$call)
rules <- ifelse(grepl("\"curvature\"", cases$call), ", curvature", ", auto")
cases$group <- paste0(cases$group, ifelse(is_ruled, rules, ""))
stopifnot(!anyDuplicated(cases$call))

arguments <- commandArgs(trailingOnly = TRUE)
if (identical(arguments[1L], "--record")) {
  commit <- arguments[2L]
  if (is.na(commit)) commit <- system2("git", c("rev-parse", "--short", "HEAD"), stdout = TRUE)
  record(cases, commit)
} else {
  quit(status = as.integer(!compare(cases, c(arguments, "")[1L])))
}
