# Mistyped predictors, and honest far ones: Rscript inst/studies/far-rows.R [--quick]
source("inst/studies/helper-study.R")
source("inst/studies/helper-real.R")
source("inst/studies/helper-far-rows.R")
library(owl)

# `NULL` where there is no peer, or it fails. glmrob() is given its weights for leverage.
fit_peer <- function(set, data) {
  fit <- function() {
    if (set$option == "linear") {
      return(robustbase::lmrob(set$formula, data))
    }
    robustbase::glmrob(set$formula, glm_family(set), data, weights.on.x = "hat")
  }
  if (!set$option %in% c("ordinal", "negbin", "quasipoisson")) {
    tryCatch(suppressWarnings(fit()), error = function(e) NULL)
  }
}

fitters <- list(owl = fit_owl, peer = fit_peer, plain = function(set, data) fit_owl(set, data, 0))

# A trial's move is from the same method's fit without the mistyped rows, in the coefficient of that
# predictor, and in standard errors of the plain fit to the true data.
moves <- function(set) {
  errors <- sqrt(diag(vcov(fitters$plain(set, set$data))))
  faults <- expand.grid(count = c(1L, 3L), fault = c("999", "times 100"))
  trials <- replicate_study(8L, quick_times = 2L, function(seed) {
    fault <- faults[(seed - 1L) %% nrow(faults) + 1L, ]
    set.seed(seed + 100L * nrow(set$data))
    made <- mistype(set, fault$count, fault$fault)
    if (!is.null(made)) {
      vapply(fitters, function(fitter) {
        change <- coef(fitter(set, made$data))[made$name] -
          coef(fitter(set, made$data[-made$rows, ]))[made$name]
        if (length(change) == 0L) NA else abs(change) / errors[[made$name]]
      }, numeric(1L))
    }
  })
  data.frame(model = set$kind, data = set$name, trials)
}

trials <- do.call(rbind, lapply(far_row_sets(), moves))
report(name = "far-rows", do.call(rbind, lapply(split(trials, trials$model), function(own) {
  beyond <- function(size) {
    shares <- 100 * colMeans(own[names(fitters)] > size, na.rm = TRUE)
    as.list(stats::setNames(round(shares), paste0(names(fitters), " over ", size, ", %")))
  }
  data.frame(
    model = own$model[1L], sets = length(unique(own$data)), trials = nrow(own),
    beyond(1), beyond(2),
    check.names = FALSE
  )
})))

# Two lognormal predictors with slopes of 0.3 and 0, and no error. Efficiency is the plain fit's
# squared error in the slopes over the default's.
cells <- expand.grid(
  sdlog = c(1, 1.5), n = c(50, 300), model = c("binomial", "linear"), stringsAsFactors = FALSE
)
report(name = "far-rows-honest", over_cells(cells[3:1], function(cell) {
  truth <- c(0.3, 0)
  set <- list(formula = y ~ ., option = cell$model)
  results <- replicate_study(400L, function() {
    x <- matrix(rlnorm(2L * cell$n, sdlog = cell$sdlog), cell$n)
    eta <- drop(x %*% truth) - 0.5
    y <- if (cell$model == "linear") eta + rnorm(cell$n) else rbinom(cell$n, 1L, plogis(eta))
    fits <- list(fit_owl(set, data.frame(y, x), 0), fit_owl(set, data.frame(y, x)))
    errors <- vapply(fits, function(fit) sum((coef(fit)[-1L] - truth)^2), numeric(1L))
    c(errors, weights(fits[[2L]])[which.max(apply(x, 1L, max))] < 0.5)
  })
  means <- colMeans(results)
  c(efficiency = means[[1L]] / means[[2L]], `farthest row lost, %` = 100 * means[[3L]])
}))
