# Mixed models in simulation: Rscript inst/studies/mixed.R [--quick]
# An efficiency is the mean squared error of lmer() on the clean rows and groups, over that of
# owl_lmer() on all. Each entry is that of the worst fixed effect, or the worst standard deviation.
source("inst/studies/helper-study.R")
source("inst/studies/helper-coverage.R")
source("inst/studies/helper-mixed.R")
library(owl)

cells <- expand.grid(
  bad = c("none", "rows", "groups", "both", "t3 effects"), design = names(designs),
  stringsAsFactors = FALSE
)
report(name = "mixed", over_cells(cells[2:1], function(cell) {
  results <- replicate_study(1000L, function() {
    design <- designs[[cell$design]]()
    made <- simulate_mixed(design, cell$bad)
    fit <- owl_lmer(design$formula, made$data)
    # At eps = 0 this is lmer()'s fit, as the tests show, and it is quicker.
    clean <- owl_lmer(design$formula, made$clean, eps = 0)
    list(
      own = errors(fit, design), clean = errors(clean, design), converged = fit$converged,
      covered = covers(plain_limits(fit), design$beta), peer = covers(confint(clean), design$beta)
    )
  })
  mean_of <- function(name, power = 1) colMeans(do.call(rbind, results[, name])^power)
  efficiency <- mean_of("clean", 2) / mean_of("own", 2)
  fixed <- seq_along(mean_of("covered"))
  c(
    `fixed effects` = min(efficiency[fixed]),
    sds = if (cell$bad == "t3 effects") NA else min(efficiency[-fixed]),
    `least coverage` = 100 * min(mean_of("covered")),
    `most coverage` = 100 * max(mean_of("covered")),
    `least for lmer` = 100 * min(mean_of("peer")), converged = 100 * mean_of("converged")
  )
}))
