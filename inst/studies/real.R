# The default fit on real data, beside its peers: Rscript inst/studies/real.R [--quick]
#
# Distances are root mean squares over the coefficients, in standard errors. A move is the
# largest distance caused by deleting one row. For mixtures both are 1 less the adjusted
# Rand index.
source("inst/studies/helper-study.R")
source("inst/studies/helper-real.R")
library(owl)
suppressPackageStartupMessages(library(mclust))

# Beyond 60 rows, the few of least weight and an even spread of the others are deleted.
deleted_rows <- function(weights) {
  n <- length(weights)
  each <- if (quick) 2L else 6L
  if (n <= 10L * each) {
    return(seq_len(n))
  }
  union(order(weights)[seq_len(each)], round(seq(1L, n, length.out = each)))
}

# `fitters` are functions of the data: `owl`, `peer` and `plain`. `gap(a, b, kept)` is
# the distance from a fit of all the rows to a fit of those kept.
compare <- function(set, fitters, gap, peer_lost = function(fit) NA) {
  warnings <- character()
  quietly <- function(fitter, kept = TRUE) {
    set.seed(1)
    tryCatch(suppressWarnings(fitter(set$data[kept, , drop = FALSE])), error = function(e) NULL)
  }
  fit <- withCallingHandlers(fitters$owl(set$data), warning = function(w) {
    warnings <<- c(warnings, sub("owl_warning_", "", class(w)[1L]))
    invokeRestart("muffleWarning")
  })
  peer <- if (!is.null(fitters$peer)) quietly(fitters$peer)
  plain <- quietly(fitters$plain)
  distance <- function(a, b, kept = TRUE) if (is.null(a) || is.null(b)) NA else gap(a, b, kept)
  move <- function(whole, fitter) {
    moves <- vapply(deleted_rows(weights(fit)), function(i) {
      distance(whole, quietly(fitter, -i), -i)
    }, numeric(1L))
    if (all(is.na(moves))) NA else max(moves, na.rm = TRUE)
  }
  data.frame(
    data = set$name, model = set$option, n = nobs(fit), `lost, %` = round(100 * fit$eps, 1L),
    `peer lost, %` = round(100 * if (is.null(peer)) NA else peer_lost(peer), 1L),
    `from plain` = round(distance(fit, plain), 2L),
    `from peer` = round(distance(fit, peer), 2L), move = round(move(fit, fitters$owl), 2L),
    `peer move` = round(move(peer, fitters$peer), 2L),
    `plain move` = round(move(plain, fitters$plain), 2L), warnings = toString(warnings),
    check.names = FALSE
  )
}

in_errors <- function(estimates, covariance) {
  function(a, b, kept) {
    change <- estimates(a) - estimates(b)[names(estimates(a))]
    sqrt(mahalanobis(change, FALSE, covariance, tol = 0) / length(change))
  }
}

linear_row <- function(set) {
  plain <- lm(set$formula, set$data)
  set.seed(1)
  scale <- suppressWarnings(robustbase::lmrob(set$formula, set$data, setting = "KS2014"))$scale
  fitters <- list(
    owl = function(data) owl_lm(set$formula, data), plain = function(data) lm(set$formula, data),
    peer = function(data) robustbase::lmrob(set$formula, data)
  )
  gap <- in_errors(coef, summary(plain)$cov.unscaled * scale^2)
  compare(replace(set, "option", "linear"), fitters, gap, function(fit) mean(1 - fit$rweights))
}

glm_row <- function(set) {
  family <- if (set$option == "Gamma") Gamma("log") else set$option
  plain <- owl_glm(set$formula, family, set$data, eps = 0)
  has_peer <- !set$option %in% c("negbin", "quasipoisson") && is.null(attr(terms(plain), "offset"))
  fitters <- list(
    owl = function(data) owl_glm(set$formula, family, data),
    plain = function(data) owl_glm(set$formula, family, data, eps = 0),
    # glmrob() lacks two of the families, and goes astray with an offset.
    peer = if (has_peer) {
      function(data) robustbase::glmrob(set$formula, family, data)
    }
  )
  compare(set, fitters, in_errors(coef, vcov(plain)), function(fit) mean(1 - fit$w.r))
}

gaussian_row <- function(set) {
  points <- function(data) owl_gaussian(set$formula, 0, data)$x
  fitters <- list(
    owl = function(data) owl_gaussian(set$formula, data = data),
    peer = function(data) robustbase::covMcd(points(data), alpha = 0.75),
    plain = function(data) cov.wt(points(data))
  )
  covariance <- suppressWarnings(fitters$owl(set$data))$cov / nrow(set$data)
  compare(
    replace(set, "option", "gaussian"), fitters, in_errors(function(fit) fit$center, covariance),
    function(fit) mean(fit$mcd.wt == 0)
  )
}

mixture_row <- function(set) {
  k <- as.integer(set$option)
  fitters <- list(
    owl = function(data) owl_mixture(set$formula, k, data = data),
    peer = function(data) Mclust(owl_gaussian(set$formula, 0, data)$x, k, "VVV", verbose = FALSE),
    plain = function(data) owl_mixture(set$formula, k, 0, data = data)
  )
  labels <- function(fit) fit[["cluster"]] %||% fit$classification
  compare(replace(set, "option", paste("mixture of", k)), fitters, function(a, b, kept) {
    1 - adjustedRandIndex(labels(a)[kept], labels(b))
  })
}

distribution_row <- function(set) {
  fitter <- function(eps) function(data) owl_fitdistr(set$formula, set$option, eps, data = data)
  gap <- in_errors(coef, vcov(fitter(0)(set$data)))
  compare(set, list(owl = fitter("auto"), plain = fitter(0)), gap)
}

# A nonlinear regression as a user's model, beside nlrob().
custom_row <- function(set) {
  plain <- nls(set$formula, set$data)
  start <- as.list(coef(plain))
  means <- function(theta, data) c(eval(set$formula[[3L]], c(as.list(theta), data)))
  response <- all.vars(set$formula)[1L]
  model <- owl_model(
    function(data, weights) {
      fit <- do.call(nls, list(set$formula, data, start, weights = weights))
      c(coef(fit), sd = sqrt(mean(weights * (data[[response]] - means(coef(fit), data))^2)))
    },
    function(theta, data) dnorm(data[[response]], means(theta, data), theta[["sd"]], log = TRUE),
    simulate = function(theta, data) {
      replace(data, response, rnorm(nrow(data), means(theta, data), theta[["sd"]]))
    }
  )
  fitters <- list(
    owl = function(data) owl_fit(model, data, control = owl_control(starts = 6)),
    peer = function(data) robustbase::nlrob(set$formula, data, start),
    plain = function(data) nls(set$formula, data)
  )
  gap <- in_errors(function(fit) coef(fit)[names(start)], vcov(plain))
  compare(set, fitters, gap, function(fit) mean(1 - fit$rweights))
}

custom_sets <- list(
  list(
    name = "Puromycin", option = "owl_fit", formula = rate ~ SSmicmen(conc, top, half),
    data = Puromycin[Puromycin$state == "treated", 1:2]
  ),
  list(
    name = "DNase", option = "owl_fit", formula = density ~ SSlogis(log(conc), top, middle, width),
    data = data.frame(DNase[DNase$Run %in% 1:3, 2:3])
  )
)

`%||%` <- function(value, fallback) if (is.null(value)) fallback else value

study <- function(name, sets, row) {
  if (quick) sets <- utils::head(sets, 2L)
  report(replicate_study(length(sets), function(i) row(sets[[i]]), length(sets)), name)
}

study("real-linear", linear_sets(), linear_row)
study("real-glm", glm_sets(), glm_row)
study("real-gaussian", gaussian_sets(), gaussian_row)
study("real-mixture", mixture_sets(), mixture_row)
study("real-distribution", distribution_sets(), distribution_row)
study("real-custom", custom_sets, custom_row)
