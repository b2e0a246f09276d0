# Whether "auto" leaves honest binary labels alone: Rscript inst/studies/labels.R [--quick]
source("inst/studies/helper-study.R")
source("inst/studies/helper-real.R")
source("inst/studies/helper-glm.R")
library(owl)

# Two lognormal predictors, with slopes of 0.3 and 0.
simulate_skewed_labels <- function(n, sdlog) {
  x <- matrix(rlnorm(2L * n, sdlog = sdlog), n)
  truth <- c(-0.5, 0.3, 0)
  y <- rbinom(n, 1L, plogis(drop(cbind(1, x) %*% truth)))
  list(data = data.frame(y, x), bad = logical(n), truth = truth)
}

# Lognormal predictors with no wrong label, and normal ones (no sdlog) with the most confident
# `share` flipped. Efficiency is the squared error in the slopes of glm() on the clean rows over the
# default's. A few samples make most of the loss, so it has an error of about 0.1.
cells <- rbind(
  expand.grid(n = c(50, 200, 1000), sdlog = c(1, 1.5), share = 0),
  expand.grid(n = c(100, 200, 1000), sdlog = NA, share = 0.05)
)
report(name = "labels", over_cells(cells, function(cell) {
  results <- replicate_study(if (cell$share > 0) 200L else 400L, function() {
    made <- if (cell$share > 0) {
      simulate_glm(cell$n, "binomial", cell$share)
    } else {
      simulate_skewed_labels(cell$n, cell$sdlog)
    }
    fit <- owl_glm(y ~ ., binomial, made$data)
    error <- function(fit) sum((coef(fit) - made$truth)[-1L]^2)
    honest_lost <- sum(weights(fit)[!made$bad] < 0.5)
    c(error(glm(y ~ ., binomial, made$data[!made$bad, ])), error(fit), honest_lost)
  })
  c(
    efficiency = sum(results[, 1L]) / sum(results[, 2L]),
    `samples that lose an honest row, %` = 100 * mean(results[, 3L] > 0),
    `most honest rows lost` = max(results[, 3L])
  )
}))

# The share of the mass lost in a sample, and the largest distance from glm() in its standard
# errors. Samples that glm() cannot fit, through aliasing or separation, give NULL.
compare_sample <- function(set, n) {
  frame <- model.frame(set$formula, set$data)
  data <- data.frame(y = model.response(frame), model.matrix(set$formula, frame)[, -1L])
  data <- data[sample(nrow(data), n), ]
  plain <- glm(y ~ ., binomial, data)
  if (!anyNA(coef(plain)) && owl_glm(y ~ ., binomial, data, 0)$status == "converged") {
    fit <- owl_glm(y ~ ., binomial, data)
    c(fit$eps, max(abs(coef(fit) - coef(plain)) / sqrt(diag(vcov(plain)))))
  }
}

summarise_samples <- function(name, n, results) {
  data.frame(
    data = name, n = n, samples = nrow(results), `lost, %` = round(100 * mean(results[, 1L]), 2L),
    `from glm` = round(mean(results[, 2L]), 2L),
    `over 1, %` = round(100 * mean(results[, 2L] > 1)),
    check.names = FALSE
  )
}

# The binary sets of glm_sets() that have 150 rows or more, and others with skewed predictors.
is_binary <- function(set) {
  set$option == "binomial" && is.name(set$formula[[2L]]) && nrow(set$data) >= 150L
}
sets <- c(Filter(is_binary, glm_sets()), real_sets("
  AER; CreditCard; owner ~ income + expenditure + age; binomial
  AER; NMES1988; insurance ~ income + visits + school; binomial
  AER; SwissLabor; participation ~ income + age + youngkids + foreign; binomial
  AER; RecreationDemand; ski ~ trips + income + costS; binomial
  survival; pbc; I(status == 2) ~ bili + copper + alk.phos; binomial
  survival; flchain; death ~ kappa + lambda + creatinine; binomial
  MASS; Melanoma; I(status == 1) ~ thickness + ulcer + age; binomial
  MASS; Boston; I(medv > 21) ~ crim + dis + zn; binomial
"))
names(sets) <- vapply(sets, `[[`, "", "name")
report(name = "labels-real", do.call(rbind, lapply(c(60L, 300L), function(n) {
  results <- lapply(Filter(function(set) nrow(set$data) > n, sets), function(set) {
    replicate_study(40L, function() compare_sample(set, n), quick_times = 10L)
  })
  results$all <- do.call(rbind, results)
  do.call(rbind, Map(summarise_samples, names(results), n, results))
})))
