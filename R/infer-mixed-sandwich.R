# A mixed model's sandwich. It rests on the core's AugmentedRows, whose coordinates are whitened.
#
# Where one factor holds all the others and has enough groups, those are its clusters. Otherwise the
# random effects are taken as the model has them, and each row has a variance of its own.

# With fewer groups than this for each coefficient, a test of a term would have hardly any power.
groups_per_coefficient <- 2L

# The position of the factor whose groups are drawn: the largest of those within no other.
top_factor <- function(fit) min(top_factors(fit))

# For each factor, the position of the last that it lies within, which may be itself.
top_factors <- function(fit) {
  groups <- used_groupings(fit)
  vapply(groups, function(inner) max(which(vapply(groups, is_nested, NA, inner = inner))), 0L)
}

used_groupings <- function(fit) {
  lapply(fit$groupings, function(grouping) among_used_rows(fit, grouping$groups))
}

is_clustered_mixed <- function(fit) {
  groups <- length(fit$groupings[[top_factor(fit)]]$labels)
  length(unique(top_factors(fit))) == 1L &&
    groups >= max(fewest_resampled, groups_per_coefficient * fit$rank)
}

#' As stacked_covariance(), for a mixed model
#'
#' @param covariance The model's own, from basis_covariance().
#' @noRd
mixed_sandwich <- function(fit, covariance) {
  rows <- if (!all(covariance$unknown)) augmented_rows(fit)
  if (length(rows$whitener) == 0L) {
    return(covariance)
  }
  roots <- sqrt(c(robustness_weights(fit), rep(1, length(rows$owners) - length(fit$weights))))
  # A row without weight may have values that are not finite.
  rows$roots <- replace(rows$roots * roots, roots == 0, 0)
  rows$residuals <- replace(rows$residuals * roots, roots == 0, 0)
  # Weights that follow the residuals make estimates vary more than fixed ones would.
  unwhiten <- function(matrix) {
    backsolve(t(rows$whitener), t(backsolve(t(rows$whitener), matrix)))
  }
  inflation <- unwhiten(covariance$matrix)
  if (is_generalised(fit)) inflation <- geometric_mean(unwhiten(fit$working$covariance), inflation)
  influence <- (rows$roots * rows$residuals) %*% inflation
  sandwich <- if (is_clustered_mixed(fit)) {
    group_sandwich(rows, inflation, resampling_groups(fit)[rows$owners])
  } else {
    row_sandwich(fit, rows, covariance)
  }
  if (has_few_events(fit)) sandwich$matrix <- at_least(sandwich$matrix, covariance$matrix)
  covariance[names(sandwich)] <- sandwich
  c(covariance, linearised = function() linearised_mixed(fit, rows, influence))
}

# Whether few of the independent units have a trusted response off an edge of its range. As for
# owl_glm(), their sandwich is then often far too small.
has_few_events <- function(fit) {
  units <- independent_units(fit) %||% seq_along(fit$weights)
  any(vapply(likelihood_of(fit)$edges, function(edge) {
    events <- among_used_rows(fit, fit$y) != edge & fit$weights >= distrusted_below
    length(unique(units[events])) - fit$rank < fewest_unfloored
  }, NA))
}

# The symmetric G with G A^-1 G = B. As the bread of a generalised model's sandwich, it takes the
# variance of beta's score to a covariance that allows for the estimated variances.
geometric_mean <- function(a, b) {
  power <- function(matrix, exponent) {
    parts <- eigen(matrix, symmetric = TRUE)
    parts$vectors %*% (pmax(parts$values, 1e-300)^exponent * t(parts$vectors))
  }
  power(a, 0.5) %*% power(power(a, -0.5) %*% b %*% power(a, -0.5), 0.5) %*% power(a, 0.5)
}

# The core's, with a row of the data as each one's `owners`; `NA` for an effect of a crossed factor.
augmented_rows <- function(fit) {
  spec <- mixed_spec(fit, model.matrix(fit))
  if (!is.null(fit$parts)) {
    spec$prior <- among_used_rows(fit, fit$precisions / (fit$prior_weights %||% 1))
  }
  # A generalised model is a linear one in its working response.
  working <- fit[["working"]]
  if (!is.null(working)) spec[c("y", "prior")] <- working[c("response", "weights")]
  variances <- Map(function(own, grouping) {
    inverse <- solve(grouping$transform, tol = 0)
    inverse %*% own$covariance %*% t(inverse)
  }, fit$groupings, spec$groupings)
  weights <- c(lapply(fit$groupings, `[[`, "weights"), list(robustness_weights(fit)))
  rows <- core_augmented_rows(
    spec, variances, if (is.null(working)) fit$sigma else 1, as.list(working$noises), weights,
    core_settings(check_control(fit$control))
  )
  owners <- Map(function(grouping, within) {
    first <- if (within) match(seq_len(grouping$levels), grouping$groups) else NA_integer_
    rep(rep_len(first, grouping$levels), each = ncol(grouping$z))
  }, spec$groupings, top_factors(fit) == top_factor(fit))
  c(rows, list(owners = c(seq_len(nrow(spec$x)), unlist(owners, use.names = FALSE))))
}

# The jackknife over groups, by one Newton step each, or with very many the usual correction.
group_sandwich <- function(rows, inflation, cluster) {
  p <- ncol(rows$roots)
  count <- max(cluster)
  power <- as.double(count <= most_jackknifed)
  factor <- if (power > 0) 1 else count / (count - 1)
  second <- list(totals = rowsum(rows$roots * rows$residuals, cluster))
  if (power > 0) {
    second$roots <- lapply(split(seq_along(cluster), cluster), function(own) {
      list(rows$roots[own, , drop = FALSE])
    })
  }
  changes <- unshrunk_totals(second, diag(p), power) %*% inflation %*% rows$whitener
  own <- which(group_sums(rowSums(rows$roots^2), cluster) > least_leverage)
  units <- if (is_affordable_noise(own, seq_len(p))) {
    sandwich_units(rows$roots[own, , drop = FALSE], cluster[own])
  }
  list(
    matrix = factor * crossprod(changes), df = count - 1, satterthwaite = NULL,
    noise = sandwich_noise(list(units), rows$whitener, seq_len(p), power, factor)
  )
}

# Each row's part of the model's covariance is multiplied by its squared left-out residual, over the
# mean one, or over 1 if the family fixes that. It is HC2, and in a balanced design it changes the
# variance of no main effect.
row_sandwich <- function(fit, rows, covariance) {
  w <- robustness_weights(fit)
  free <- w * (1 - fit$leverages)
  squares <- ifelse(w > 0, w * pearson_residuals(fit)^2, 0)
  unit <- if (likelihood_of(fit)$known_scale) 1 else stats::weighted.mean(squares, free)
  roots <- rows$roots[seq_along(w), , drop = FALSE] %*% rows$whitener
  change <- weighted_gram(roots, squares / unit - 1)
  noise <- list(roots = roots, total = crossprod(roots), count = sum(w), free = sum(free) / sum(w))
  list(
    matrix = covariance$matrix + change,
    satterthwaite = c(covariance$satterthwaite, list(rows = noise))
  )
}

# Left out and standardised, on the scale of the linear predictor.
pearson_residuals <- function(fit) fit[["working"]]$residuals %||% fit$standardised

linearised_mixed <- function(fit, rows, influence) {
  n <- length(fit$weights)
  data <- seq_len(n)
  effects <- setdiff(which(!is.na(rows$owners)), data)
  distrusted <- which(robustness_weights(fit) < distrusted_below)
  top <- fit$groupings[[top_factor(fit)]]
  gross <- top$weights < distrusted_below & top$distances > gross_residual
  list(
    kept = seq_len(fit$rank), whitener = rows$whitener, influence = influence[data, , drop = FALSE],
    roots = rows$roots[data, , drop = FALSE], squares = fit$standardised^2, distrusted = distrusted,
    distrusted_roots = matrix(0, length(distrusted), fit$rank),
    gross = gross[among_used_rows(fit, top$groups)],
    further = list(
      influence = influence[effects, , drop = FALSE], roots = rows$roots[effects, , drop = FALSE],
      rows = trusted_owners(fit, rows$owners[effects])
    )
  )
}

# For each of some rows, the one with the most weight in its top-level group.
trusted_owners <- function(fit, rows) {
  groups <- resampling_groups(fit)
  heaviest <- order(-fit$weights)
  heaviest[match(groups[rows], groups[heaviest])]
}

# A group counts as one row.
#' @export
doubtful_rows.owl_lmer <- function(fit, rows) {
  of_groups <- Map(function(grouping, groups) {
    sum(1 - grouping$weights[unique(groups[rows])]) +
      sum(grouping[["shape"]]$restored) * length(grouping$weights)
  }, fit$groupings, used_groupings(fit))
  NextMethod() + sum(unlist(of_groups))
}

#' @export
refit_recipe.owl_lmer <- function(fit, rows) {
  spec <- mixed_spec(fit, model.matrix(fit))
  problem <- mixed_problem(spec, check_control(fit$control))
  spec <- mixed_spec_rows(spec, rows)
  radii <- level_radii(fit$eps_asked, problem$control)
  own <- function(theta) sandwich_parameters(fit, theta)
  recipe <- new_recipe(fit, "mixed", spec, own, radii$eps, radii$by_rule)
  recipe$settings$eps <- problem$max_eps
  replace(recipe, "repeats_rows", TRUE)
}
