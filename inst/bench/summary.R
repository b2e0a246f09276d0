# The time of a default fit with its summary: Rscript inst/bench/summary.R [--quick]
source("inst/bench/helper-timing.R")
library(owl)
set.seed(1)

sizes <- if (quick) 1e3 else c(1e3, 1e4, 5e4, 2e5)
report(name = "speed-summary", do.call(rbind, lapply(sizes, function(n) {
  data <- skewed_regression(n)
  seeds <- new.env()
  # Each call has another seed, or it would find the refits of the last.
  fit <- function() {
    seeds$last <- sum(seeds$last, 1L)
    owl_lm(y ~ ., data, control = owl_control(seed = seeds$last))
  }
  seconds <- time_together(list(
    fit = fit, owl = function() summary(fit()), rlm = function() summary(MASS::rlm(y ~ ., data))
  ))
  refits <- grep("include [0-9]+ refits", summary(fit())$sentences, value = TRUE)
  data.frame(
    n,
    refits = sum(as.integer(gsub("\\D", "", sub("refits.*", "", refits)))),
    `fit, ms` = 1000 * seconds[["fit"]], `with summary, ms` = 1000 * seconds[["owl"]],
    `/ rlm` = seconds[["owl"]] / seconds[["rlm"]], check.names = FALSE
  )
})))
