# Mixed models in simulation: Rscript inst/studies/mixed.R [--quick]
# An efficiency is the mean squared error of lmer() on the clean rows and groups, over that of
# owl_lmer() on all. Each entry is that of the worst fixed effect, or the worst standard deviation.
source("inst/studies/helper-study.R")
source("inst/studies/helper-coverage.R")
library(owl)

intercepts <- function(groups) {
  g <- gl(groups, 6L)
  list(
    formula = y ~ x + between + (1 | g), z = matrix(1, length(g)), sds = c(1, 1), beta = c(0, 1, 1),
    data = data.frame(g, x = rnorm(length(g)), between = rnorm(groups)[g])
  )
}

# The design of lme4::sleepstudy, with about its estimates.
sleep <- function() {
  list(
    formula = y ~ x + (x | g), z = cbind(1, rep(0:9, 18L)), sds = c(25, 6, 25), beta = c(250, 10),
    data = data.frame(g = gl(18L, 10L), x = rep(0:9, 18L))
  )
}

designs <- list(
  `40 groups of 6` = function() intercepts(40L), sleepstudy = sleep,
  `8 groups of 6` = function() intercepts(8L)
)

# Bad rows are moved by 10 sd, and each effect of a bad group by 8 sd.
simulate_mixed <- function(design, kind) {
  data <- design$data
  groups <- nlevels(data$g)
  size <- ncol(design$z)
  chosen <- function(n, share) sample(n) <= round(share * n)
  bad_rows <- chosen(nrow(data), 0.05 * kind %in% c("rows", "both"))
  bad_groups <- chosen(groups, 0.1 * kind %in% c("groups", "both"))
  draws <- if (kind == "t3 effects") rt(groups * size, 3) else rnorm(groups * size)
  effects <- (matrix(draws, groups) + 8 * bad_groups) %*% diag(design$sds[seq_len(size)], size)
  data$y <- drop(cbind(1, as.matrix(data[-1L])) %*% design$beta) +
    rowSums(design$z * effects[data$g, , drop = FALSE]) +
    design$sds[size + 1L] * (rnorm(nrow(data)) + 10 * bad_rows)
  list(data = data, clean = data[!bad_rows & !bad_groups[data$g], ])
}

errors <- function(fit, design) {
  rows <- as.data.frame(VarCorr(fit))
  c(fixef(fit), rows$sdcor[is.na(rows$var2)]) - c(design$beta, design$sds)
}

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
