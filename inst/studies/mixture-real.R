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
  fits <- lapply(1:5, function(seed) owl_mixture(x, 1:9, control = owl_control(seed = seed)))
  pairs <- utils::combn(fits, 2L, function(pair) index(pair[[1L]]$cluster, pair[[2L]]$cluster))
  peer <- Mclust(x, verbose = FALSE)
  c(
    classes = nlevels(set$label), k = fits[[1L]]$k, `Mclust k` = peer$G,
    index = index(fits[[1L]]$cluster), `Mclust index` = index(peer$classification),
    agreement = min(replace(pairs, is.nan(pairs), 1))
  )
}

tables <- lapply(c(clean = FALSE, noisy = TRUE), function(noisy) {
  rows <- replicate_study(length(sets), function(i) compare(sets[[i]], noisy), length(sets))
  data.frame(data = names(sets), round(rows, 2L), check.names = FALSE)
})
report(tables$clean, "mixture-real")
report(tables$noisy, "mixture-real-noisy")
report(name = "mixture-real-summary", do.call(rbind, Map(function(table, name) {
  data.frame(
    data = name, `mean index` = mean(table$index), Mclust = mean(table$`Mclust index`),
    `right k` = sum(table$k == table$classes), `Mclust right k` = sum(table$`Mclust k` == table$classes),
    `seeds agree` = sum(table$agreement >= 0.95), sets = nrow(table), check.names = FALSE
  )
}, tables, names(tables))))
