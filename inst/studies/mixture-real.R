# The default clustering of labelled real data:
# Rscript inst/studies/mixture-real.R [--quick] [table]
# The data also need the packages caret, DAAG, datasetsICR, dslabs, GLMsData, heplots, ipred,
# mlbench, modeldata, pgmm and pROC.
source("inst/studies/helper-study.R")
source("inst/studies/helper-labelled.R")
library(owl)
suppressPackageStartupMessages(library(mclust))

# It is over the data's own rows, and not the added ones. A method that gives no fit scores 0.
index <- function(cluster, set) {
  if (is.null(cluster)) 0 else adjustedRandIndex(cluster[seq_along(set$label)], set$label)
}

# tclust() bounds eigenvalues, so it gets standardised columns. It is told the share of noise, and
# its trimmed rows join their likeliest cluster, as owl's do.
tclust_labels <- function(x, k, noisy) {
  x <- scale(x)
  fit <- tclust::tclust(x, k, alpha = if (noisy) 0.1 else 0.05)
  max.col(vapply(seq_len(fit$k), function(j) {
    own <- as.matrix(fit$cov[, , j])
    log(fit$weights[j]) - (stats::mahalanobis(x, fit$centers[, j], own) + log(det(own))) / 2
  }, numeric(nrow(x))), "first")
}

compare <- function(set, noisy, with_tclust) {
  x <- if (noisy) with_noise(set$x) else set$x
  classes <- nlevels(set$label)
  fit <- owl_mixture(x, 1:9)
  peer <- Mclust(x, verbose = FALSE)
  c(
    classes = classes, k = fit$k, `Mclust k` = peer$G,
    owl = index(fit$cluster, set), Mclust = index(peer$classification, set),
    `owl, given` = index(owl_mixture(x, classes)$cluster, set),
    `Mclust, given` = index(Mclust(x, classes, verbose = FALSE)$classification, set),
    `tclust, given` = if (with_tclust) index(tclust_labels(x, classes, noisy), set)
  )
}

# Reports each set, clean and noisy, and gives the means.
compare_all <- function(sets, name, with_tclust) {
  over_cells(data.frame(data = c("clean", "noisy")), function(cell) {
    noisy <- cell$data == "noisy"
    rows <- replicate_study(length(sets), function(i) compare(sets[[i]], noisy, with_tclust), 3L)
    own <- names(sets)[seq_len(nrow(rows))]
    table <- data.frame(data = own, round(rows, 2L), check.names = FALSE)
    report(table, paste0(name, if (noisy) "-noisy"))
    means <- colMeans(rows[, -(1:3)])
    lead <- rows[, "owl"] - rows[, "Mclust"]
    round(c(
      means[1:2], se = stats::sd(lead) / sqrt(length(lead)), means[-(1:2)],
      `right k` = sum(rows[, "k"] == rows[, "classes"]),
      `Mclust right k` = sum(rows[, "Mclust k"] == rows[, "classes"])
    ), 3L)
  })
}

study("mixture-held-out-summary", compare_all(held_out_sets(), "mixture-held-out", TRUE))
study("mixture-real-summary", compare_all(labelled_sets(), "mixture-real", FALSE))

# What the default's form and assignment gain on the development sets.
models <- list(
  shrunk = list(), `shrunk, hard` = list(assignment = "hard"), full = list(covariance = "full"),
  tied = list(covariance = "tied"), diagonal = list(covariance = "diagonal"),
  `best of those` = list(covariance = c("shrunk", "full", "tied", "diagonal"))
)
study("mixture-forms", local({
  sets <- labelled_sets()
  over_cells(data.frame(model = names(models)), function(cell) {
    round(colMeans(replicate_study(length(sets), function(i) {
      fitted <- function(k) do.call(owl_mixture, c(list(sets[[i]]$x, k), models[[cell$model]]))
      ks <- list(`k chosen` = 1:9, `k given` = nlevels(sets[[i]]$label))
      vapply(ks, function(k) index(fitted(k)$cluster, sets[[i]]), 0)
    })), 3L)
  })
}))

# All those sets have several classes. Here there is one, and the entries are how often k is 1.
cells <- expand.grid(n = c(30, 100, 500), d = c(1, 3, 8))
cells$sets <- ifelse(cells$n == 30, 200L, 50L)
study("mixture-single", over_cells(cells, function(cell) {
  colMeans(replicate_study(cell$sets, function() {
    normal <- matrix(rnorm(cell$n * cell$d), cell$n)
    heavy <- normal / sqrt(rchisq(cell$n, 5) / 5)
    peer <- function(x) Mclust(x, 1:5, verbose = FALSE)$G
    1 == c(
      normal = owl_mixture(normal, 1:5)$k, `Mclust, normal` = peer(normal),
      t5 = owl_mixture(heavy, 1:5)$k, `Mclust, t5` = peer(heavy)
    )
  }))
}))
