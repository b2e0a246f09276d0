# owl_lmer() beside robustlmm::rlmer(), each with its defaults and on the same data:
# Rscript inst/studies/rlmer.R [--quick] [table ...]
# robustlmm needs a newer R than owl does. The efficiencies are as in mixed.R.
source("inst/studies/helper-study.R")
source("inst/studies/helper-mixed.R")
library(owl)

fitters <- list(owl = owl_lmer, rlmer = function(...) suppressMessages(robustlmm::rlmer(...)))

timed <- function(fitter, ...) {
  seconds <- system.time(fit <- fitter(...), gcFirst = FALSE)
  list(fit = fit, seconds = seconds[["user.self"]] + seconds[["sys.self"]])
}

cells <- expand.grid(
  bad = c("none", "rows", "groups", "both"), design = names(designs)[1:2], stringsAsFactors = FALSE
)
study("mixed-rlmer", over_cells(cells[2:1], function(cell) {
  results <- replicate_study(25L, function() {
    design <- designs[[cell$design]]()
    made <- simulate_mixed(design, cell$bad)
    fits <- lapply(fitters, timed, design$formula, made$data)
    c(
      lapply(fits, function(own) errors(own$fit, design)),
      list(
        clean = errors(owl_lmer(design$formula, made$clean, eps = 0), design),
        seconds = vapply(fits, `[[`, 0, "seconds")
      )
    )
  })
  stacked <- function(name) do.call(rbind, results[, name])
  fixed <- seq_along(designs[[cell$design]]()$beta)
  efficiency <- vapply(names(fitters), function(name) {
    ratios <- colMeans(stacked("clean")^2) / colMeans(stacked(name)^2)
    c(min(ratios[fixed]), min(ratios[-fixed]))
  }, numeric(2L))
  seconds <- apply(stacked("seconds"), 2L, median)
  c(
    `fixed: owl` = efficiency[[1L, 1L]], `fixed: rlmer` = efficiency[[1L, 2L]],
    `sds: owl` = efficiency[[2L, 1L]], `sds: rlmer` = efficiency[[2L, 2L]],
    `times faster` = round(seconds[[2L]] / seconds[[1L]])
  )
}))

study("speed-rlmer", over_cells(data.frame(rows = c(1200L, 4800L)), function(cell) {
  set.seed(1)
  design <- intercepts(cell$rows / if (quick) 30L else 6L)
  made <- simulate_mixed(design, "both")
  seconds <- vapply(fitters, function(fitter) timed(fitter, design$formula, made$data)$seconds, 0)
  c(`owl, seconds` = seconds[[1L]], `times faster` = round(seconds[[2L]] / seconds[[1L]]))
}))

study("mixed-penicillin", {
  formula <- diameter ~ (1 | plate) + (1 | sample)
  fits <- c(
    list(`lmer, unspoilt` = lme4::lmer(formula, lme4::Penicillin)),
    lapply(c(lmer = lme4::lmer, fitters), function(fitter) fitter(formula, spoilt_penicillin))
  )
  sds <- vapply(fits, function(fit) as.data.frame(VarCorr(fit))$sdcor, numeric(3L))
  data.frame(level = c("plates", "samples", "rows"), round(sds, 2L), check.names = FALSE)
})
