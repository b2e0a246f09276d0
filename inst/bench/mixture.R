# Speed and memory of owl_mixture(): Rscript inst/bench/mixture.R [--quick]
source("inst/bench/helper-timing.R")
library(owl)
suppressPackageStartupMessages(library(mclust))
set.seed(1)

# Five overlapping clusters in ten dimensions, and 5% uniform noise.
simulate_clusters <- function(n) {
  label <- sample(5L, n, replace = TRUE)
  x <- matrix(rnorm(50L, sd = 1.5), 5L)[label, ] + rnorm(n * 10L)
  noise <- sample(n) <= 0.05 * n
  x[noise, ] <- runif(sum(noise) * 10L, -10, 10)
  list(x = x, label = label, noise = noise)
}

rows <- lapply(if (quick) 1e3 else c(1e3, 1e5), function(n) {
  made <- simulate_clusters(n)
  fits <- new.env()
  seconds <- as.list(time_together(turns = 7L, list(
    owl = function() fits$owl <- owl_mixture(made$x, 5, 0.05),
    two = function() fits$two <- owl_mixture(made$x, 5, 0.05, control = owl_control(threads = 2)),
    mclust = function() fits$mclust <- Mclust(made$x, 5, "VVV", verbose = FALSE),
    tclust = function() fits$tclust <- tclust::tclust(made$x, 5)
  )))
  stopifnot(identical(fits$owl$theta, fits$two$theta))
  accuracy <- function(cluster) adjustedRandIndex(cluster[!made$noise], made$label[!made$noise])
  data.frame(
    n,
    `owl ms` = 1000 * seconds$owl, `Mclust / owl` = seconds$mclust / seconds$owl,
    `tclust / owl` = seconds$tclust / seconds$owl, `1 / 2 threads` = seconds$owl / seconds$two,
    `ARI owl` = accuracy(fits$owl$cluster), `ARI Mclust` = accuracy(fits$mclust$classification),
    `ARI tclust` = accuracy(fits$tclust$cluster), check.names = FALSE
  )
})
report(do.call(rbind, rows), "speed-mixture")

# The default call. Times vary with the data, so each size has several sets.
set.seed(1)
rows <- Map(function(n, sets) {
  each <- replicate(sets, {
    x <- simulate_clusters(n)$x
    fits <- new.env()
    seconds <- time_together(turns = 3L, list(
      owl = function() fits$owl <- owl_mixture(x, 1:9),
      mclust = function() fits$mclust <- Mclust(x, 1:9, "VVV", verbose = FALSE)
    ))
    c(seconds, ratio = seconds[["mclust"]] / seconds[["owl"]], right = fits$owl$k == 5L)
  })
  data.frame(
    n, sets,
    `owl seconds` = mean(each["owl", ]),
    `Mclust / owl` = sum(each["mclust", ]) / sum(each["owl", ]),
    `in the worst set` = min(each["ratio", ]), `sets with k = 5` = sum(each["right", ]),
    check.names = FALSE
  )
}, if (quick) 1e3 else c(1e3, 1e5), if (quick) 2L else c(10L, 2L))
report(do.call(rbind, rows), "speed-mixture-choice")

x <- simulate_clusters(if (quick) 1e5 else 1e6)$x
size <- as.numeric(object.size(x)) / 2^20
peak <- peak_megabytes(function(x) owl::owl_mixture(x, 5, 0.05), x)
report(name = "memory-mixture", data.frame(
  n = nrow(x), `data MB` = size, `added peak MB` = peak, `(data + peak) / data` = 1 + peak / size,
  check.names = FALSE
))
