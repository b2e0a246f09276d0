# The paper's two small mixture examples: Rscript inst/studies/mixture.R [--quick]
source("inst/studies/helper-study.R")
library(owl)
suppressPackageStartupMessages(library(mclust))

# Means -2.5 and 2.5, sd 0.25, and 5% uniform noise between them.
cells <- data.frame(eps = c("0", "0.05", "auto"))
report(name = "mixture-opening", over_cells(cells, function(cell) {
  errors <- replicate_study(100L, function() {
    x <- c(rnorm(950L, sample(c(-2.5, 2.5), 950L, replace = TRUE), 0.25), runif(50L, -1, 1))
    fit <- owl_mixture(x, 2, utils::type.convert(cell$eps, as.is = TRUE))
    c(max(abs(abs(fit$means) - 2.5)), 100 * max(abs(sqrt(fit$covariances) / 0.25 - 1)))
  })
  c(
    `error of the worse mean` = mean(errors[, 1L]), `of the worse sd, %` = mean(errors[, 2L]),
    `share within 0.05 and 15%` = mean(errors[, 1L] <= 0.05 & errors[, 2L] <= 15)
  )
}))

# A normal cluster and a skewed one.
share_of_two <- function(times, choose_k) {
  mean(replicate_study(times, function() {
    choose_k(ifelse(runif(1000L) < 0.25, rnorm(1000L), 5 + (rchisq(1000L, 10) - 10) / sqrt(20)))
  }) == 2)
}
report(name = "mixture-skewed", data.frame(
  method = c("eps 0.05", "eps 0.1", "auto", "mclust"),
  `share with k = 2` = c(
    share_of_two(100L, function(x) owl_mixture(x, 1:6, 0.05)$k),
    share_of_two(100L, function(x) owl_mixture(x, 1:6, 0.1)$k),
    share_of_two(100L, function(x) owl_mixture(x, 1:6)$k),
    share_of_two(100L, function(x) Mclust(x, 1:6, "V", verbose = FALSE)$G)
  ),
  check.names = FALSE
))
