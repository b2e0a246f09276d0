# Products and factorisations by the core. With many columns they take a tenth of the time of R's
# reference BLAS, skip the zeros of dummies, and can be interrupted. They keep no names.

one_thread <- list(threads = 1L)

`%times%` <- function(left, right) core_matrix_product(left, right, one_thread)

# The diagonal of `left` times `middle` times the transpose of `right`.
row_forms <- function(left, middle, right) core_row_forms(left, middle, right, one_thread)

weighted_gram <- function(x, weights) core_crossproduct(x, weights, one_thread)

# `outer` times the symmetric `inner`, times the transpose of `outer`.
sandwiched <- function(outer, inner) outer %times% t(outer %times% inner)

# The upper Cholesky factor, or `NULL` if the matrix is not positive definite.
cholesky <- function(matrix) if (length(matrix) > 0L) core_cholesky(matrix, FALSE, one_thread)$root

# The inverse of a positive definite matrix in any units, or `NULL`.
stable_inverse <- function(matrix) {
  if (length(matrix) == 0L) {
    return(matrix)
  }
  found <- if (all(is.finite(matrix))) core_cholesky(matrix, TRUE, one_thread)
  if (!is.null(found$root) && all(diag(found$root) > 1e-9 * sqrt(diag(matrix)))) found$inverse
}

# The Cholesky factor of a crossproduct that is so far from singular that qr() would keep every
# column. Otherwise `NULL`.
well_conditioned_root <- function(gram) {
  root <- if (all(is.finite(gram)) && all(diag(gram) >= 1e-250)) cholesky(gram)
  if (!is.null(root) && all(diag(root) > 1e-3 * sqrt(diag(gram)))) root
}

# solve(matrix, values) for a square matrix. The normal equations are far quicker for the contrasts
# of a large factor, and a second pass restores the digits that they lose.
solve_square <- function(matrix, values) {
  root <- well_conditioned_root(weighted_gram(matrix, rep(1, nrow(matrix))))
  if (is.null(root)) {
    return(solve(matrix, values))
  }
  step <- function(rest) {
    c(backsolve(root, backsolve(root, crossprod(matrix, rest), transpose = TRUE)))
  }
  first <- step(values)
  first + step(values - core_product(matrix, first))
}

is_well_conditioned <- function(gram) length(gram) == 0L || !is.null(well_conditioned_root(gram))

# At most as many rows as columns, with the crossproduct of `x`.
same_crossproduct <- function(x) {
  if (nrow(x) <= ncol(x) || ncol(x) == 0L) {
    return(x)
  }
  gram <- weighted_gram(x, rep(1, nrow(x)))
  filled <- !diag(gram) %in% 0
  root <- well_conditioned_root(gram[filled, filled, drop = FALSE])
  if (!is.null(root)) {
    gram[] <- 0
    gram[filled, filled] <- root
    return(gram)
  }
  decomposition <- qr(x, LAPACK = TRUE)
  qr.R(decomposition)[, order(decomposition$pivot), drop = FALSE]
}
