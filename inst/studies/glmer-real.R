# The default generalised mixed model on real data:
# Rscript inst/studies/glmer-real.R [--quick] [table ...]
source("inst/studies/helper-study.R")
source("inst/studies/helper-intervals.R")
source("inst/studies/helper-sites.R")
library(owl)

fit_set <- function(set, data = set$data, eps = "auto") {
  owl_glmer(set$formula, data, set$family, eps)
}

# `gap` is the largest difference of a fixed effect at eps = 0 from glmmTMB's, if that converged.
whole_sets <- function(sets) {
  do.call(rbind, lapply(if (quick) sets[1:3] else sets, function(set) {
    ordinary <- suppressWarnings(fit_set(set, eps = 0))
    fit <- suppressWarnings(fit_set(set))
    family <- if (set$label == "negbin") glmmTMB::nbinom2 else set$family
    peer <- suppressWarnings(glmmTMB::glmmTMB(set$formula, set$data, family))
    groups <- tidy(fit, "ran_vals")
    groups <- groups[!duplicated(groups[c("group", "level")]), ]
    data.frame(
      data = set$name, family = set$label, rows = nobs(fit),
      `distrusted rows` = sum(weights(fit) < 0.5), groups = nrow(groups),
      `distrusted groups` = sum(groups$weight < 0.5),
      gap = if (peer$sdr$pdHess) round(max(abs(fixef(ordinary) - fixef(peer)$cond)), 4L) else NA,
      move = round(max(abs(fixef(fit) - fixef(ordinary)) / sqrt(diag(vcov(ordinary)))), 2L),
      check.names = FALSE
    )
  }))
}
study("glmer-real", whole_sets(development_sites()))
study("glmer-held-out", whole_sets(held_out_sites()))

# Forty groups are drawn from each set that has one factor of 20 or more, and under 30 rows in each.
coverage_of <- function(sets) {
  sets <- Filter(function(set) {
    groups <- length(unique(set$data[[set$group]]))
    sum(all.names(set$formula) == "|") == 1L && groups >= 20L && nrow(set$data) < 30L * groups
  }, sets)
  table <- coverage_table(sets, function(set) {
    population_coverage(function() draw_groups(set, set$group), list(
      owl = function(data) with_limits(fit_set(set, data)),
      `eps 0` = function(data) with_limits(fit_set(set, data, 0))
    ), 200L)
  })
  labels <- vapply(sets, `[[`, "", "label")[seq_len(nrow(table) - 1L)]
  cbind(table[1L], family = c(labels, ""), table[-1L])
}
study("intervals-glmer", coverage_of(development_sites()))
study("intervals-glmer-held-out", coverage_of(held_out_sites()))
