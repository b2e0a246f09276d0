# Whether "auto" leaves honest rows alone and still resists errors, on real data:
# Rscript inst/studies/default.R [--quick] [table ...]
#
# "Plain" is owl_control(shape = FALSE). The errors are 3% of the responses times 10; outside the
# linear models, they are among those that are not 0. A distance is the mean over the coefficients
# of the absolute difference from the ordinary fit, in its standard errors. With errors, that fit is
# to the other rows.
source("inst/studies/helper-study.R")
source("inst/studies/helper-populations.R")
library(owl)

distance <- function(fit, ordinary, errors) mean(abs(coef(fit) - coef(ordinary)) / errors)

#' @param fitter Function of a set, its data and owl's other arguments.
#' @param n Number of rows to draw, or `NULL` to keep them all.
#' @param errors Function of an ordinary fit: its standard errors.
#' @param peers List of functions of a set and its data.
population_table <- function(sets, fitter, draws, n = NULL, peers = list(),
                             errors = function(fit) sqrt(diag(vcov(fit)))) {
  fitters <- list(
    default = fitter, plain = function(...) fitter(..., control = owl_control(shape = FALSE))
  )
  ordinary <- function(...) fitter(..., eps = 0)
  one_draw <- function(set) {
    data <- if (is.null(n)) set$data else draw_rows(set, n)
    clean <- lapply(fitters, function(own) own(set, data))
    usual <- ordinary(set, data)
    candidates <- which(data[[all.vars(set$formula)[1L]]] != 0 | is.na(set$option))
    bad <- seq_len(nrow(data)) %in% sample(candidates, round(0.03 * nrow(data)))
    rest <- ordinary(set, data[!bad, ])
    spoilt <- lapply(c(fitters, peers, ordinary = ordinary), function(own) {
      own(set, with_errors(set, data, bad))
    })
    lost <- vapply(clean, function(fit) 100 * fit$eps[[length(fit$eps)]], 0)
    distances <- vapply(spoilt, distance, 0, rest, errors(rest))
    c(
      stats::setNames(lost, paste0("lost, %: ", names(lost))),
      `clean: default` = distance(clean$default, usual, errors(usual)),
      `clean: plain` = distance(clean$plain, usual, errors(usual)),
      stats::setNames(distances, paste("errors:", names(spoilt)))
    )
  }
  if (quick) sets <- utils::head(sets, 2L)
  means <- t(vapply(sets, function(set) {
    colMeans(replicate_study(draws, function() one_draw(set)), na.rm = TRUE)
  }, numeric(7L + length(peers))))
  labels <- vapply(sets, function(set) paste0(set$name, ": ", all.vars(set$formula)[1L]), "")
  means <- round(rbind(means, colMeans(means)), 2L)
  data.frame(data = c(labels, "mean"), means, check.names = FALSE)
}

linear_table <- function(sets) {
  population_table(
    sets, function(set, data, ...) owl_lm(set$formula, data, ...), 100L, 300L,
    peers = list(lmrob = function(set, data) robustbase::lmrob(set$formula, data)),
    errors = function(fit) sqrt(diag(vcov(lm(formula(fit), model.frame(fit)))))
  )
}

study("default-linear", linear_table(populations()))
study("default-held-out", linear_table(held_out_populations()))
study("default-counts", population_table(count_populations(), function(set, data, ...) {
  owl_glm(set$formula, set$option, data, ...)
}, 30L, 300L))
study("default-panels", population_table(raw_panels(), function(set, data, ...) {
  absorb <- stats::reformulate(set$option)
  cluster <- stats::reformulate(all.vars(absorb)[1L])
  owl_lm(set$formula, data, ..., absorb = absorb, cluster = cluster)
}, 6L))
study("default-mixed", population_table(raw_mixed_sets(), function(set, data, ...) {
  owl_lmer(update(set$formula, paste(". ~ . +", set$option)), data, ...)
}, 6L))

# The largest move that deleting one row causes, as in real.R.
largest_moves <- function(set) {
  set.seed(1)
  scale <- suppressWarnings(robustbase::lmrob(set$formula, set$data, setting = "KS2014"))$scale
  ordinary <- summary(lm(set$formula, set$data))
  covariance <- ordinary$cov.unscaled * (if (scale > 0) scale else ordinary$sigma)^2
  fitters <- list(
    default = function(data) owl_lm(set$formula, data),
    plain = function(data) owl_lm(set$formula, data, control = owl_control(shape = FALSE)),
    lmrob = function(data) robustbase::lmrob(set$formula, data),
    lm = function(data) lm(set$formula, data)
  )
  vapply(fitters, function(fitter) {
    fit <- function(kept) {
      set.seed(1)
      tryCatch(coef(fitter(set$data[kept, ]))[rownames(covariance)], error = function(e) NA)
    }
    whole <- fit(TRUE)
    moves <- vapply(seq_len(nrow(set$data)), function(i) {
      change <- rep_len(whole - fit(-i), nrow(covariance))
      sqrt(mahalanobis(change, FALSE, covariance, tol = 0) / length(change))
    }, 0)
    max(moves, na.rm = TRUE)
  }, 0)
}

deletion_table <- function() {
  is_small <- function(set) nrow(set$data) <= 110L
  samples <- unlist(recursive = FALSE, lapply(populations(), function(set) {
    set.seed(1)
    lapply(c(25L, 40L, 60L), function(n) {
      replace(set, "data", list(set$data[sample(nrow(set$data), n), ]))
    })
  }))
  # A sample may lack all but one level of a factor.
  is_estimable <- function(set) !inherits(try(lm(set$formula, set$data), TRUE), "try-error")
  kinds <- list(
    `classic sets` = Filter(is_small, linear_sets()), `small skewed sets` = small_skewed_sets(),
    `samples of 25, 40 and 60 from the populations` = Filter(is_estimable, samples)
  )
  do.call(rbind, Map(function(kind, sets) {
    moves <- replicate_study(length(sets), function(i) largest_moves(sets[[i]]))
    data.frame(data = kind, sets = nrow(moves), t(colSums(moves > 2)))
  }, names(kinds), kinds))
}

study("default-deletion", deletion_table())
