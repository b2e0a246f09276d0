# The choice of a kernel's bandwidth, on real data: Rscript inst/studies/bandwidth.R [--quick]
for (part in c("study", "real", "paper")) {
  source(file.path("inst", "studies", paste0("helper-", part, ".R")))
}
library(owl)

# How far each fit to standardised data with added noise lies from the data's own moments.
errors <- function(set, share) {
  clean <- scale(model.matrix(set$formula, set$data)[, -1L])
  added <- round(nrow(clean) * share / (1 - share))
  x <- rbind(clean, matrix(runif(added * ncol(clean), -10, 10), added))
  fits <- c(list(`no kernel` = owl_gaussian(x, share)), bandwidth_fits(x, share))
  spread <- cov.wt(clean, method = "ML")$cov
  vapply(fits, function(fit) {
    c(
      mean = mahalanobis(fit$center, FALSE, spread) / ncol(x),
      covariance = mean(log(Re(eigen(solve(spread, fit$cov))$values))^2)
    )
  }, numeric(2L))
}

sets <- gaussian_sets()
if (quick) sets <- sets[1:3]
report(name = "real-bandwidth", do.call(rbind, lapply(c(0.1, 0.25), function(share) {
  logs <- lapply(sets, function(set) {
    draws <- replicate_study(20L, function() errors(set, share))
    log(rowsum(draws, rownames(draws), reorder = FALSE))
  })
  typical <- exp(Reduce(`+`, logs) / length(logs))
  data.frame(
    share,
    estimate = rownames(typical), typical[, -1L] / typical[, "no kernel"], check.names = FALSE
  )
})))
