# How sure a clustering is: its clusters' stability under resampling, and the rivals of its `k`.

# The usual bound for a stable cluster. Arbitrary parts of one normal sample score a little less.
least_stability <- 0.75

# More rows than this change a stability little, and would make a summary slow.
stability_rows <- 5000L

#' Each cluster's mean Jaccard similarity with its best match in refits to resamples
#'
#' @return A numeric vector, which is `NA` if most refits fail; or `NULL` if there are none.
#' @noRd
cluster_stability <- function(fit, resamples) {
  if (resamples == 0L || fit$k == 1L || !is_regular(fit)) {
    return(NULL)
  }
  part <- thinned_mixture(fit)
  spec <- without_ties(fit$spec)
  control <- check_control(fit$control)
  trusted <- part$mass * (fit$weights[part$rows] >= distrusted_below)
  x <- fitted_points(fit, part$rows)
  labels <- function(theta) mixture_rows(x, spec, theta, control, wanted = "cluster")$cluster
  own <- labels(fit$theta)
  recipe <- new_recipe(
    fit, "dense", with_points(replace(fit$spec, "finite_space", FALSE), x, part$mass),
    function(theta) best_similarities(own, labels(theta), trusted, fit$k),
    eps = lost_share(fit), by_rule = FALSE, hints = list(fit$theta), effort = "short",
    solver = "contamination"
  )
  population <- plain_population(length(part$rows))
  found <- refit_resamples(fit, population, recipe, seq_len(resamples))$parameters
  if (NROW(found) < resamples / 2) rep(NA_real_, fit$k) else colMeans(found)
}

# Evenly spaced `rows` in an order that depends on their values alone, with their `mass`. A
# table is written out in full.
thinned_mixture <- function(fit) {
  order <- as.integer(row_order(fit$x))
  copies <- row_copies(fit)
  rows <- order[spaced_rows(length(order), stability_rows, copies[order])]
  mass <- if (is.null(copies)) fit[["mass"]][rows]
  list(rows = rows, mass = mass %||% rep(1, length(rows)))
}

# As from new_population(), for `n` rows that are drawn alike.
plain_population <- function(n) {
  none <- list(values = matrix(0, 0L, 0L), units = integer())
  list(
    units = seq_len(n), copies = rep(1, n), needed = list(), influence = matrix(0, n, 0L),
    roots = none, distrusted = none
  )
}

# For each label of `first`, the highest Jaccard similarity with one of `second`.
best_similarities <- function(first, second, mass, k) {
  both <- matrix(tabulate_rows(first + k * (second - 1L), k * k, mass), k)
  either <- outer(rowSums(both), colSums(both), "+") - both
  apply(ifelse(either > 0, both / either, 0), 1L, max)
}

# Which candidates have another `k`, and a known standard error for their difference from the fit.
has_rival_error <- function(fit) {
  table <- fit$selection
  errors <- if (!identical(fit$criterion, "kneedle")) table[["se"]]
  table$k != fit$k & !table$degenerate & !is.na(errors %||% NA)
}

rival_components <- function(fit) {
  table <- fit$selection
  open <- has_rival_error(fit)
  if (!any(open)) {
    return(integer())
  }
  scores <- criterion_scores(table, fit$criterion)
  sort(unique(table$k[which(open & scores - scores[table$chosen] < 2 * table$se)]))
}
