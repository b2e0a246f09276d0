# The default clustering of labelled real data: Rscript inst/studies/mixture-real.R [--quick]
source("inst/studies/helper-study.R")
source("inst/studies/helper-labelled.R")
library(owl)
suppressPackageStartupMessages(library(mclust))

sets <- labelled_sets()
if (quick) sets <- sets[1:3]

# Indices are over the data's own rows, and not the added ones.
compare <- function(set, noisy) {
  x <- if (noisy) with_noise(set$x) else set$x
  own <- seq_along(set$label)
  index <- function(cluster, truth = set$label) adjustedRandIndex(cluster[own], truth[own])
  agreement <- function(starts) {
    fits <- lapply(1:5, function(seed) owl_mixture(x, 1:9, control = owl_control(starts, seed)))
    pairs <- utils::combn(fits, 2L, function(pair) index(pair[[1L]]$cluster, pair[[2L]]$cluster))
    min(replace(pairs, is.nan(pairs), 1))
  }
  fit <- owl_mixture(x, 1:9)
  peer <- Mclust(x, verbose = FALSE)
  full <- Mclust(x, modelNames = "VVV", verbose = FALSE)
  c(
    classes = nlevels(set$label), k = fit$k, `Mclust k` = peer$G, `VVV k` = full$G,
    index = index(fit$cluster), `Mclust index` = index(peer$classification),
    `VVV index` = index(full$classification), seeds = agreement(NULL),
    `random starts` = agreement(100L)
  )
}

tables <- lapply(c(clean = FALSE, noisy = TRUE), function(noisy) {
  rows <- replicate_study(length(sets), function(i) compare(sets[[i]], noisy), length(sets))
  data.frame(data = names(sets), round(rows, 2L), check.names = FALSE)
})
report(tables$clean, "mixture-real")
report(tables$noisy, "mixture-real-noisy")

cells <- data.frame(data = names(tables))
report(name = "mixture-real-summary", over_cells(cells, function(cell) {
  table <- tables[[cell$data]]
  right <- colMeans(table[c("k", "Mclust k", "VVV k")] == table$classes)
  agreed <- colMeans(table[c("seeds", "random starts")] >= 0.95)
  round(c(colMeans(table[c("index", "Mclust index", "VVV index")]), right, agreed), 3L)
}))

# All those sets have several classes. Here there is one, and the entries are how often k is 1.
cells <- expand.grid(n = c(30, 100, 500), d = c(1, 3, 8))
report(name = "mixture-single", over_cells(cells, function(cell) {
  colMeans(replicate_study(50L, function() {
    normal <- matrix(rnorm(cell$n * cell$d), cell$n)
    heavy <- normal / sqrt(rchisq(cell$n, 5) / 5)
    peer <- function(x) Mclust(x, 1:5, verbose = FALSE)$G
    1 == c(
      normal = owl_mixture(normal, 1:5)$k, `Mclust, normal` = peer(normal),
      t5 = owl_mixture(heavy, 1:5)$k, `Mclust, t5` = peer(heavy)
    )
  }))
}))
