# What the core fits for a mixed model, and its solution in the user's terms.

#' The regression's spec, with `groupings` as the core takes them
#'
#' @param layout From mixed_layout(), or a fit.
#' @param x Model matrix of the fixed effects.
#' @noRd
mixed_spec <- function(layout, x) {
  response <- mixed_response(layout)
  shared <- list(basis = layout$basis, used = layout$used, family = mixed_family(layout))
  # A linear model's spec has the prior weights folded into its rows.
  folds <- !is.null(response$prior) && !is_generalised(layout)
  roots <- if (folds) sqrt(among_used_rows(layout, response$prior))
  groupings <- lapply(layout$groupings, function(grouping) {
    blocks <- lapply(grouping$blocks, function(block) {
      z <- take_rows(list(block_matrix(block, layout$model)), layout$used)[[1L]]
      standardised_block(z, roots, attr(block$terms, "intercept") == 1L)
    })
    list(
      groups = among_used_rows(layout, grouping$groups), levels = length(grouping$labels),
      z = do.call(cbind, lapply(blocks, `[[`, "z")), names = effect_names(grouping),
      terms = block_sizes(grouping),
      transform = block_diagonal(lapply(blocks, `[[`, "transform"))
    )
  })
  c(
    regression_spec(x, response, shared), list(groupings = groupings, restricted = layout$REML),
    dispersion_spec(layout)
  )
}

# As spec_rows(). A group may be left without rows.
mixed_spec_rows <- function(spec, rows) {
  spec$groupings <- lapply(spec$groupings, function(grouping) {
    replace(grouping, c("groups", "z"), take_rows(grouping[c("groups", "z")], rows))
  })
  spec_rows(spec, rows)
}

#' What a `dispformula` adds to a mixed model's spec
#'
#' @return A list. `x1` has orthogonal columns that span the formula's, but for the constant. The
#'   `dispersion_map` takes log(sigma^2) and their coefficients to those of the log standard
#'   deviation, in the basis of the `dispersion_part`.
#' @noRd
dispersion_spec <- function(layout) {
  part <- layout$parts$disp
  if (is.null(part)) {
    return(NULL)
  }
  z <- take_rows(further_columns(layout), layout$used)$x1
  constant <- unit_direction(z)
  if (max(abs(z %*% constant - 1)) > 1e-6 || ncol(z) == 1L) {
    rule <- "one with an intercept and a term that varies"
    abort_argument("dispformula", rule, formula(part$terms))
  }
  centred <- diag(ncol(z)) - outer(constant, colMeans(z))
  centred <- centred[, -which.max(abs(constant)), drop = FALSE]
  map <- centred %*% inverse_root(z %*% centred, rep(1 / nrow(z), nrow(z)))
  list(
    x1 = z %*% map, dispersion_map = cbind(constant, map, deparse.level = 0L) / 2,
    dispersion_part = part[c("basis", "names")]
  )
}

# `NULL` without a `dispformula`.
dispersion_coefficients <- function(solution, spec) {
  if (!is.null(spec[["x1"]])) {
    # The core has centred the columns, which changes those of a resample.
    level <- 2 * log(solution$sigma) - sum(colMeans(spec$x1) * solution$row_coefficients)
    values <- drop(spec$dispersion_map %*% c(level, solution$row_coefficients))
    from_basis(values, spec$dispersion_part$basis, spec$dispersion_part$names)
  }
}

# Centred and scaled columns, and the matrix that takes their effects to the user's. A term's
# covariance is free, so this changes no fit.
standardised_block <- function(z, roots, has_intercept) {
  transform <- diag(ncol(z))
  for (j in seq_len(ncol(z))) {
    centre <- if (has_intercept && j > 1L) stats::median(z[spaced_rows(nrow(z)), j]) else 0
    column <- times_mass(z[, j] - centre, roots)
    size <- typical_size(column)
    z[, j] <- column / size
    transform[1L, j] <- -centre / size
    transform[j, j] <- 1 / size
  }
  list(z = z, transform = transform)
}

mixed_problem <- function(spec, control) {
  problem <- regression_problem(spec, control, NULL)
  problem$spec <- spec
  problem$remedy <- "Look for extreme values, or try a simpler model or another `eps`."
  problem$estimates <- function(solution) {
    covariances <- lapply(grouping_estimates(solution, spec), `[[`, "covariance")
    sizes <- lapply(spec$groupings, `[[`, "terms")
    fixed <- regression_coefficients(solution$theta, spec)
    scale <- scale_estimate(mixed_scale(solution, spec), spec$family)
    c(mixed_estimates(fixed, covariances, sizes), scale, dispersion_coefficients(solution, spec))
  }
  problem
}

# A fit's `sigma`, and a negative binomial's `size` and `family`. A Gamma's dispersion is that of
# maximum likelihood, as its variances are.
mixed_scale <- function(solution, spec) {
  likelihood <- regression_likelihood(spec$family)
  phi <- regression_parameters(solution$theta, spec)$phi
  if (likelihood$known_scale) {
    return(likelihood$scale(phi, NULL, spec$family))
  }
  list(sigma = solution$sigma * if (likelihood$linear) 1 else exp(phi / 2))
}

# The one of those that is estimated, under its name; or `NULL`.
scale_estimate <- function(scale, family) {
  likelihood <- regression_likelihood(family)
  unlist(scale[if (likelihood$known_scale) likelihood$parameter else "sigma"])
}

# Each level's radius as the core takes it, and whether it is only the most that "auto" may move.
level_radii <- function(eps, control) {
  by_rule <- vapply(eps, identical, NA, "auto")
  list(eps = vapply(replace(eps, by_rule, control$max_eps), identity, 0), by_rule = by_rule)
}

#' @param eps From check_level_radii().
#' @return A solution, whose `theta` is the fixed effects. It has core_solve_mixed()'s fields too.
#' @noRd
solve_mixed <- function(problem, eps) {
  asked <- level_radii(eps, problem$control)
  radii <- asked$eps
  by_rule <- asked$by_rule
  settings <- core_settings(problem$control, problem$max_eps)
  solution <- core_solve_mixed(problem$spec, radii, by_rule, settings)
  if (solution$status == "too_large") {
    abort(
      "size", "The crossed factors are too large: they may need at most the work of a dense ",
      "matrix of order 6,700.\nFit fewer of their levels, or absorb one with owl_lm(absorb = )."
    )
  }
  if (solution$status == "failed") check_not_separated(problem)
  if (solution$status == "collapsed") solution$sigma <- 0
  check_solved(c(solution, list(eps = max(radii))), problem)
  lost <- vapply(solution$level_weights, function(robustness) 1 - mean(robustness), 0)
  rows <- length(lost)
  c(solution, list(
    eps = replace(radii, by_rule, lost[by_rule]), eps_asked = eps,
    rule = if (any(by_rule)) "auto" else "fixed",
    step = list(converged = TRUE, level = 1 / (1 - lost[rows])),
    weights = solution$level_weights[[rows]] / (1 - lost[rows]),
    loglik = -solution$squares[[rows]] / 2 - log(solution$sigma * sqrt(2 * pi))
  ))
}

# Complete separation leaves no rows to estimate the variances from.
check_not_separated <- function(problem) {
  spec <- problem$spec
  plain <- regression_problem(spec, problem$control, NULL)$solve(0)
  if (plain$status == "separated") {
    labels <- spec$names[spec$basis$estimable]
    abort(c("separation", "no_fit"), describe_separation(plain$theta, plain, spec, labels))
  }
}

# Below this share of the largest or of the residual's, a variance counts as 0, as in lme4.
singular_variance <- 1e-8

# For each grouping, in the user's units: its `covariance`, whether that is `singular`, its
# groups' `effects` in rows, their `effect_variances` in an array, and their `distances`.
grouping_estimates <- function(solution, spec) {
  Map(function(grouping, k) {
    transform <- `rownames<-`(grouping$transform, grouping$names)
    values <- eigen(solution$variances[[k]], symmetric = TRUE, only.values = TRUE)$values
    covariance <- transform %*% solution$variances[[k]] %*% t(transform)
    diag(covariance) <- pmax(diag(covariance), 0)
    list(
      covariance = covariance, effects = t(transform %*% solution$effects[[k]]),
      singular = min(values) <= singular_variance * max(values, solution$sigma^2),
      effect_variances = array(
        kronecker(transform, transform) %*% solution$effect_variances[[k]],
        c(dim(transform), grouping$levels)
      ),
      distances = sqrt(pmax(solution$squares[[k]], 0))
    )
  }, spec$groupings, seq_along(spec$groupings))
}

# The parts of a grouping's covariance that belong to terms of the given sizes.
term_covariances <- function(covariance, sizes) {
  lapply(split(seq_len(sum(sizes)), rep(seq_along(sizes), sizes)), function(own) {
    covariance[own, own, drop = FALSE]
  })
}

# A row for each standard deviation and correlation of one term, as lme4 lists them.
variance_rows <- function(covariance, group) {
  sds <- sqrt(diag(covariance))
  pairs <- which(lower.tri(covariance), arr.ind = TRUE)
  data.frame(
    grp = group, var1 = rownames(covariance)[c(seq_along(sds), pairs[, 2L])],
    var2 = rownames(covariance)[c(NA * seq_along(sds), pairs[, 1L])],
    vcov = c(diag(covariance), covariance[pairs]), sdcor = c(sds, correlations(covariance)[pairs]),
    row.names = NULL
  )
}

correlations <- function(covariance) {
  values <- covariance / tcrossprod(sqrt(diag(covariance)))
  diag(values) <- 1
  pmin(pmax(values, -1), 1)
}

# The fixed effects, standard deviations and correlations, under lme4's names.
mixed_estimates <- function(fixed, covariances, sizes) {
  rows <- do.call(rbind, unlist(recursive = FALSE, Map(function(covariance, own, name) {
    lapply(term_covariances(covariance, own), variance_rows, name)
  }, covariances, sizes, names(covariances))))
  labels <- ifelse(
    is.na(rows$var2), paste0("sd_", rows$var1), paste0("cor_", rows$var2, ".", rows$var1)
  )
  c(fixed, stats::setNames(rows$sdcor, paste0(labels, "|", rows$grp)))
}
