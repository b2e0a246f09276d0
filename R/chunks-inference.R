# The two closing passes of a chunked fit: the sandwich, and what summary() reports.

#' @return A list of sums over all rows, with `covariances`, a result of
#'   basis_covariance() for each type, and the number of `clusters`.
#' @noRd
chunk_totals <- function(store, model, solution, n) {
  solution <- solution[c("theta", "eps", "step", "status")]
  parts <- store$pass(first_totals, model, solution, most_blocks(store))
  totals <- add_up(lapply(parts, `[[`, "sums"))
  totals$squares <- do.call(rbind, lapply(parts, `[[`, "squares"))
  totals$levels <- parts[[1L]]$levels
  clusters <- unique(unlist(lapply(parts, `[[`, "clusters")))
  totals$clusters <- length(check_cluster_count(clusters))

  rank <- sum(model$basis$estimable)
  own <- seq_len(rank)
  types <- c("HC0", "HC1", if (is.null(clusters)) "HC3")
  bread <- if (is_regular(solution)) sandwich_bread(totals$sandwich, solution$step$slack)
  second <- if (!is.null(bread$inverse)) {
    merge_meat(store$pass(second_totals, model, solution, bread))
  }
  totals$covariances <- lapply(stats::setNames(types, types), function(type) {
    if (is.null(second)) {
      return(list(matrix = matrix(0, rank, rank), unknown = rep(TRUE, rank)))
    }
    meat <- second[[if (type == "HC3") "inflated" else "plain"]]
    covariance <- sandwich_covariance(bread, meat, type, n, rank)
    list(matrix = covariance[own, own, drop = FALSE], unknown = second$alone > 0)
  })
  totals
}

chunk_sandwich_rows <- function(rows, solution) {
  sandwich_rows(rows$working$x, rows$weights, regression_derivatives(solution, rows$working))
}

first_totals <- function(item, model, solution, most) {
  rows <- weighed_rows(get_part(item, "rows"), model, solution)
  scaled <- has_dispersion(model$family)
  list(
    sums = list(
      sandwich = if (is_regular(solution)) {
        sandwich_sums(chunk_sandwich_rows(rows, solution))
      } else {
        0
      },
      weight_counts = count_weights(rows$weights) + 0,
      level_counts = lapply(rows$factors, level_counts, rows$weights),
      pearson = if (scaled && !is_linear(model$family)) {
        pearson_statistic(solution$theta, rows$working)
      } else {
        0
      }
    ),
    squares = if (scaled) {
      value_blocks(sort.int(row_squares(rows$working, solution$theta)), most, TRUE)
    },
    levels = lapply(rows$factors, levels),
    clusters = if (!is.null(rows$cluster)) cluster_labels(unique(rows$cluster))
  )
}

second_totals <- function(item, model, solution, bread) {
  chunk <- weighed_rows(get_part(item, "rows"), model, solution)
  rows <- chunk_sandwich_rows(chunk, solution)
  leverages <- row_leverages(rows, bread)
  # A row that alone determines some coefficients shows no error in them.
  alone <- leverages$plain > 1 - 1e-8
  reach <- rows$x[alone, , drop = FALSE] %*% bread$information_inverse
  shares <- t(reach^2 * (rows$w * rows$information)[alone]) / diag(bread$information_inverse)
  leverages <- lapply(leverages, replace, alone, 0)
  scores <- profiled_scores(rows, bread)
  cluster <- if (!is.null(chunk$cluster)) cluster_labels(chunk$cluster)
  list(
    plain = sandwich_meat(scores, leverages, "HC0", cluster),
    inflated = if (is.null(cluster)) sandwich_meat(scores, leverages, "HC3"),
    alone = rowSums(shares > 1e-6)
  )
}

# Clusters may span chunks, so their totals are matched by name.
merge_meat <- function(parts) {
  merged <- function(name) {
    meats <- lapply(parts, `[[`, name)
    totals <- do.call(rbind, lapply(meats, `[[`, "totals"))
    c(
      add_up(lapply(meats, `[`, c("meat", "unevenness"))),
      list(totals = if (!is.null(totals)) rowsum(totals, rownames(totals)))
    )
  }
  list(
    plain = merged("plain"), inflated = if (!is.null(parts[[1L]]$inflated)) merged("inflated"),
    alone = add_up(lapply(parts, `[[`, "alone"))
  )
}
