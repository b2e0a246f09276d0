# Absorbed effects in simulation: Rscript inst/studies/panel.R [--quick]
# An efficiency is the mean squared error of fixest on the clean rows, over that of owl on all.
source("inst/studies/helper-study.R")
source("inst/studies/helper-coverage.R")
library(owl)
fixest::setFixest_notes(FALSE)
fixest::setFixest_nthreads(1L)

# Firms' effects are correlated with x. Outliers are among the rows where x is high for its firm.
simulate_panel <- function(firms, size, family, share) {
  n <- firms * size
  data <- data.frame(firm = rep(seq_len(firms), each = size), year = rep(seq_len(size), firms))
  effects <- rnorm(firms)[data$firm]
  within <- rnorm(n)
  data$x <- effects + within
  bad <- runif(n) < 2 * share * (within > 0)
  eta <- 1 + effects / 2 + rnorm(size, sd = 0.3)[data$year] + data$x / 2
  data$y <- switch(family,
    normal = eta + rnorm(n) + 10 * bad,
    Poisson = rpois(n, exp(eta)) + 100 * bad,
    overdispersed = rnbinom(n, 4, mu = exp(eta)) + 100 * bad
  )
  list(data = data, clean = data[!bad, ])
}

cells <- expand.grid(
  share = c(0, 0.05), size = c(5, 3), family = c("normal", "Poisson", "overdispersed"),
  stringsAsFactors = FALSE
)
report(name = "panel", over_cells(cells[3:1], function(cell) {
  results <- replicate_study(400L, function() {
    made <- simulate_panel(200L, cell$size, cell$family, cell$share)
    counts <- cell$family != "normal"
    family <- if (counts) poisson() else gaussian()
    fit <- owl_glm(y ~ x, family, made$data, absorb = ~ firm + year, cluster = ~firm)
    peer <- if (counts) fixest::fepois else fixest::feols
    clean <- peer(y ~ x | firm + year, made$clean, cluster = ~firm)
    c(
      c(coef(fit), coef(clean), coef(peer(y ~ x | firm + year, made$data))) - 0.5,
      covers(plain_limits(fit), 0.5), covers(as.matrix(confint(clean)), 0.5), fit$converged
    )
  })
  squares <- colMeans(results^2)
  c(
    efficiency = squares[[2L]] / squares[[1L]], `fixest on all` = squares[[2L]] / squares[[3L]],
    coverage = 100 * squares[[4L]], `coverage on clean` = 100 * squares[[5L]],
    converged = 100 * squares[[6L]]
  )
}))
