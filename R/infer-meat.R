# The middle of the sandwich, and its corrections for small samples. A unit is a row or a
# cluster. It draws the fit towards itself, so its score is too small, by its leverage.

# The power of one less the leverage by which each type divides a unit's score.
leverage_powers <- c(HC0 = 0, HC1 = 0, HC2 = 0.5, HC3 = 1, design = 0)

#' Second sums, which add up like the first
#'
#' @param rows From sandwich_rows().
#' @param scores From profiled_scores().
#' @param leverages From row_leverages().
#' @param block It may have each row's `cluster`, `cluster2` and `effect_leverage`.
#' @return A list: the `sums`, with a `meat` for each of `types` unless there are
#'   `totals` of the clusters, and if a type needs them their `roots`.
#' @noRd
sandwich_meat <- function(rows, scores, leverages, types, block) {
  cluster <- block[["cluster"]]
  powers <- leverage_powers[types]
  unevenness <- vapply(leverages, function(shares) {
    c(sum(times_mass(shares, rows$copies)), sum(times_mass(shares^2, rows$copies)))
  }, numeric(2L))
  if (is.null(cluster)) {
    free <- (1 - leverages$plain) * pmax(1 - (block$effect_leverage %||% 0), exact_share)
    meats <- lapply(unique(powers), function(power) {
      factors <- times_mass(free^(-2 * power), rows$mass)
      weighted_gram(scores, times_mass(factors, rows$size))
    })
    meat <- stats::setNames(meats[match(powers, unique(powers))], types)
    return(list(sums = list(meat = meat, unevenness = unevenness)))
  }
  scores <- times_mass(scores, rows$mass)
  sums <- list(unevenness = unevenness)
  if (!is.null(block$cluster2)) {
    # Cameron, Gelbach and Miller's: add the second way, and take off what both count.
    second <- block$cluster2
    both <- (cluster - 1) * max(second) + second
    sums$other_way <- crossprod(rowsum(scores, second)) - crossprod(rowsum(scores, both))
    sums$other_clusters <- max(second)
  }
  list(
    sums = sums, totals = rowsum(scores, cluster, reorder = FALSE),
    roots = if (any(powers > 0)) cluster_roots(rows, cluster)
  )
}

# For each cluster, at most as many rows as columns, whose crossproduct is its information.
cluster_roots <- function(rows, labels) {
  x <- information_roots(rows, times_mass(rows$w, rows$mass))
  members <- split(seq_len(nrow(x)), rep(labels, rows$predictors))
  lapply(members, function(own) same_crossproduct(x[own, , drop = FALSE]))
}

# Adds up the results of sandwich_meat(). Clusters may span blocks, and are matched by name.
join_meats <- function(parts) {
  totals <- do.call(rbind, lapply(parts, `[[`, "totals"))
  if (!is.null(totals) && length(parts) > 1L) {
    totals <- rowsum(totals, rownames(totals), reorder = FALSE)
  }
  roots <- do.call(c, lapply(unname(parts), `[[`, "roots"))
  if (!is.null(roots)) roots <- split(roots, match(names(roots), rownames(totals)))
  c(add_up(lapply(parts, `[[`, "sums")), list(totals = totals, roots = roots))
}

#' The clusters' scores over a power of one less their leverage, which is a matrix
#'
#' With a power of 1, the bread turns each into the change from leaving that cluster out: exactly
#' in least squares, and otherwise by one Newton step. A direction that only the cluster
#' informs, such as its own intercept, is left as it is.
#' @noRd
unshrunk_totals <- function(second, information_inverse, power) {
  totals <- second$totals
  own <- seq_len(nrow(information_inverse))
  whitener <- if (power > 0 && length(own) > 0L) cholesky(information_inverse)
  if (is.null(whitener)) {
    return(totals)
  }
  whitened <- whitener %*% t(totals[, own, drop = FALSE])
  for (g in seq_len(nrow(totals))) {
    parts <- La.svd(tcrossprod(do.call(rbind, second$roots[[g]]), whitener), nu = 0L)
    free <- 1 - parts$d^2
    gains <- ifelse(free > exact_share, abs(free)^-power - 1, 0)
    whitened[, g] <- whitened[, g] + crossprod(parts$vt, gains * parts$vt %*% whitened[, g])
  }
  totals[, own] <- t(backsolve(whitener, whitened))
  totals
}

# Rows that lose or gain weight add unevenly to the Hessian, which makes it noisy in small
# samples. This factor allows for that. It is 1 at eps = 0, and tends to 1 as n grows.
huber_factor <- function(bread, second) {
  sums <- second$unevenness
  if (bread$eps == 0 || sums[1L, "plain"] <= 0) {
    return(1)
  }
  excess <- sums[1L, "plain"] * diff(sums[2L, ] / sums[1L, ]^2)
  (1 + min(max(excess, 0), 2))^2
}

# A two-way covariance can be negative. It is raised to this share of the model's own.
least_two_way <- 1e-8

# The correction for the numbers of units and of coefficients.
sandwich_factor <- function(bread, second, type, rank) {
  n <- bread$n
  clustered <- !is.null(second$totals)
  units <- if (clustered) min(nrow(second$totals), second$other_clusters) else n
  counts_units <- (clustered && leverage_powers[[type]] == 0) || type == "design"
  prod(if (counts_units) units / (units - 1), if (type == "HC1") (n - clustered) / (n - rank))
}

#' The covariance of `beta` and `phi`
#'
#' @param second From join_meats().
#' @param rank Number of coefficients.
#' @noRd
sandwich_covariance <- function(bread, second, type, rank) {
  meat <- second$meat[[type]]
  if (!is.null(second$totals)) {
    power <- leverage_powers[[type]]
    meat <- crossprod(unshrunk_totals(second, bread$information_inverse, power))
  }
  if (!is.null(second$other_way)) meat <- meat + second$other_way
  meat <- meat * sandwich_factor(bread, second, type, rank)
  if (type != "HC0") meat <- meat * huber_factor(bread, second)
  covariance <- sandwiched(bread$inverse, meat)
  if (!is.null(second$other_way)) {
    covariance <- at_least(covariance, least_two_way * bread$information_inverse)
  }
  (covariance + t(covariance)) / 2
}

# Raises the leading block of a covariance to `floor` in each direction where it is less.
at_least <- function(covariance, floor) {
  root <- if (length(floor) > 0L && all(is.finite(covariance))) cholesky(floor)
  if (!is.null(root)) {
    own <- seq_len(nrow(floor))
    whiten <- function(matrix) backsolve(root, matrix, transpose = TRUE)
    relative <- eigen(whiten(t(whiten(covariance[own, own, drop = FALSE]))), symmetric = TRUE)
    lack <- sqrt(pmax(1 - relative$values, 0)) * crossprod(relative$vectors, root)
    covariance[own, own] <- covariance[own, own] + crossprod(lack)
  }
  covariance
}
