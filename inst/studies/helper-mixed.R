# Simulated designs for linear mixed models, and a spoilt real one.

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

# As Koller (2016) spoils them: one row is lowered to the minimum, and one plate by a fifth.
spoilt_penicillin <- within(lme4::Penicillin, {
  diameter[plate == "k" & sample == "F"] <- min(diameter)
  diameter[plate == "g"] <- 0.8 * diameter[plate == "g"]
})
