# The coverage of intervals on real data. Each set is a population. Rows or groups are drawn from it
# with replacement, and a method's target is the median of its own estimates.

# A row for each coefficient: the estimate, and the limits of its interval.
with_limits <- function(fit, limits = confint(fit)) cbind(coef(fit), limits)

#' @param draw Function that gives a sample.
#' @param methods List of functions of a sample, which give with_limits().
#' @return A matrix with a column for each method: the mean and the least coverage of the
#'   coefficients in percent; their median width over that which their spread calls for; and the
#'   number of samples that could not be fitted.
population_coverage <- function(draw, methods, draws = 400L) {
  results <- replicate_study(draws, function() {
    data <- draw()
    lapply(methods, function(method) tryCatch(method(data), error = function(e) NULL))
  })
  apply(results, 2L, function(fits) {
    if (all(vapply(fits, is.null, NA))) {
      return(c(mean = NA, worst = NA, width = NA, left = length(fits)))
    }
    # A sample that lacks a level has other coefficients.
    whole <- vapply(fits, NROW, 0L) == max(vapply(fits, NROW, 0L))
    part <- function(j) do.call(rbind, lapply(fits[whole], function(own) own[, j]))
    targets <- rep(apply(part(1L), 2L, median, na.rm = TRUE), each = sum(whole))
    covered <- 100 * colMeans(
      replace(part(2L), TRUE, (part(2L) <= targets & targets <= part(3L)) %in% TRUE)
    )
    widths <- apply(part(3L) - part(2L), 2L, median, na.rm = TRUE) /
      (2 * qnorm(0.975) * apply(part(1L), 2L, sd, na.rm = TRUE))
    c(mean = mean(covered), worst = min(covered), width = mean(widths), left = sum(!whole))
  })
}

# A line for each set, and a last one with the mean coverage, the worst, and the median width.
coverage_table <- function(sets, one_set) {
  if (quick) sets <- utils::head(sets, 2L)
  results <- simplify2array(lapply(sets, one_set))
  overall <- apply(results, 2L, function(own) {
    own <- own[, !is.na(own[1L, ]), drop = FALSE]
    c(mean(own[1L, ]), min(own[2L, ]), median(own[3L, ], na.rm = TRUE))
  })
  columns <- lapply(colnames(results), function(method) {
    own <- cbind(results[1:3, method, ], overall[, method])
    covered <- ifelse(is.na(own[1L, ]), "no fit", sprintf("%.1f (%.0f)", own[1L, ], own[2L, ]))
    stats::setNames(data.frame(covered, round(own[3L, ], 2L)), c(method, "width"))
  })
  labels <- vapply(sets, function(set) paste0(set$name, ": ", all.vars(set$formula)[1L]), "")
  left <- results["left", 1L, ]
  do.call(cbind, c(list(data = c(labels, "all")), columns, list(`left out` = c(left, sum(left)))))
}
