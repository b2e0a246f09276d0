# Runs the sandwich over blocks, leaving out the rows that say nothing of the errors:
# those of a lost level, those that separation has put at the edge, and those that alone
# determine a coefficient. The columns that the other rows do not span go with them.
#
# A `round` says which: its `lost` levels, whether the fit is `separated` or has an `infinite`
# part, and the `earlier` round that found rows alone.

# A leverage this close to 1, or a weight this close to 0, is so but for rounding.
exact_share <- 1e-8

#' @param blocks Blocks with their derivatives.
#' @param types Some of covariance_types().
#' @param size Number of parameters wanted, from the first.
#' @return For each type, a list: the `matrix`; `unknown`, flags for the entries that
#'   stand for `NA`; the `open` directions, along which nothing is known; whether the
#'   objective is nearly `flat`; and the inverse information, which is the `design`'s covariance.
#' @noRd
block_covariances <- function(blocks, solution, types, size) {
  round <- solve_sandwich(blocks, solution, unique(types))
  round_covariances(round, solution, types, size, blocks$spent)
}

round_covariances <- function(round, solution, types, size, spent) {
  # The information is that of the scale which the weights were found with.
  inflation <- c((solution[["sigma"]] / solution[["sigma_raw"]])^2, 1)[1L]
  lapply(stats::setNames(nm = names(types)), function(name) {
    result <- list(matrix = matrix(0, size, size), unknown = rep(TRUE, size))
    if (!is.null(round$second)) {
      rank <- sum(length(round$spanning), spent)
      covariance <- sandwich_covariance(round$bread, round$second, types[[name]], rank)
      if (name == "floored") {
        covariance <- at_least(covariance, inflation * round$bread$information_inverse)
      }
      kept <- which(c(round$spanning, TRUE)[seq_len(size)])
      result$matrix[kept, kept] <- covariance[seq_along(kept), seq_along(kept)]
      own <- kept[seq_len(nrow(round$bread$information_inverse))]
      result$design <- 0 * result$matrix
      result$design[own, own] <- round$bread$information_inverse
      result$flat <- attr(round$bread$inverse, "flat")
      result$unknown <- c(round$unknown, FALSE)[seq_len(size)]
      if (NROW(round$open) == size) result$open <- round$open
    }
    result
  })
}

open_directions <- function(covariance) {
  covariance$open %||% diag(length(covariance$unknown))[, covariance$unknown, drop = FALSE]
}

# Flags the rows of `combinations` whose product with the coefficients has no standard error.
is_undetermined <- function(combinations, covariance) {
  open <- open_directions(covariance)
  rowSums(abs(combinations %*% open) > 1e-7 * abs(combinations) %*% abs(open) + 1e-10) > 0L
}

# The last round. It has a `bread` and `second` sums unless nothing can be estimated.
solve_sandwich <- function(blocks, solution, types) {
  if (solution$status == "collapsed") {
    return(NULL)
  }
  counts <- blocks$level_counts %||% add_up(blocks$pass(block_level_counts))
  round <- list(
    lost = lapply(counts, is_lost_level), separated = solution$status == "separated",
    infinite = length(infinite_shares(solution)) > 0L
  )
  first <- sandwich_round(blocks, round, solution$step$slack, types)
  if (!is.null(first$second) && first$second$alone == 0) {
    return(first)
  }
  round$earlier <- first[names(first) != "second"]
  sandwich_round(blocks, round, solution$step$slack, types)
}

block_level_counts <- function(block) lapply(block$factors, level_counts, block)

sandwich_round <- function(blocks, round, slack, types) {
  if (round$separated || round$infinite || any(unlist(round$lost)) || !is.null(round$earlier)) {
    blocks$first_sums <- NULL
    span <- do.call(rbind, blocks$pass(informative_span, round))
    unknown <- undetermined_columns(span)
    round[c("unknown", "spanning")] <- list(c(unknown), attr(unknown, "spanning"))
    if (!any(round$spanning)) {
      return(round)
    }
    round$open <- if (any(unknown)) aliasing_directions(span, round$spanning)
  }
  sums <- blocks$first_sums %||% add_up(blocks$pass(first_sums, round))
  round$spanning <- round$spanning %||% rep(TRUE, nrow(sums$information))
  round$unknown <- round$unknown %||% !round$spanning
  round$bread <- sandwich_bread(sums, slack)
  if (!is.null(round$bread$inverse)) {
    round$second <- join_meats(blocks$pass(second_sums, round, types))
  }
  round
}

excluded_rows <- function(block, round) {
  excluded <- Reduce(`|`, Map(`[`, round$lost, block$factors)[vapply(round$lost, any, NA)], FALSE)
  if (round$separated) {
    excluded <- excluded | uninformative_rows(block$theta, block$weights, block$spec)
  }
  earlier <- round$earlier
  if (is.null(earlier)) {
    excluded
  } else if (is.null(earlier$bread$inverse)) {
    excluded | block$weights < exact_share
  } else {
    excluded | row_leverages(round_rows(block, earlier), earlier$bread)$plain > 1 - exact_share
  }
}

round_rows <- function(block, round) {
  sandwich_rows(block, excluded_rows(block, round), round$spanning %||% TRUE)
}

# Few rows with the span of the block's informative ones.
informative_span <- function(block, round) {
  rows <- sandwich_rows(block, excluded_rows(block, round) | block$weights <= exact_share, TRUE)
  sizes <- rowSums(rows$information[, seq_len(rows$predictors), drop = FALSE])
  same_crossproduct(information_roots(rows, ifelse(sizes > 1e-300, 1 / sizes, 0)))
}

first_sums <- function(block, round) sandwich_sums(round_rows(block, round))

round_scores <- function(block, round, rows = round_rows(block, round)) {
  profiled_scores(rows, round$bread, isTRUE(block$spec$finite_space))
}

second_sums <- function(block, round, types) {
  rows <- round_rows(block, round)
  leverages <- row_leverages(rows, round$bread)
  second <- sandwich_meat(rows, round_scores(block, round, rows), leverages, types, block)
  second$sums$alone <- sum(leverages$plain > 1 - exact_share)
  if (isTRUE(block$stacked)) second$sums$leverages <- leverages$plain
  second
}
