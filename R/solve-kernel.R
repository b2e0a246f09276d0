#' Kernels and other neighbourhoods for the weight step
#'
#' Use these to repeat the variants of the paper's estimator; most analyses need neither. A `kernel`
#' gives like weights to rows that lie near each other, and a `distance` changes how the moved
#' weight is measured. [owl_weights()], [owl_gaussian()], [owl_mixture()], [owl_fitdistr()] and
#' [owl_fit()] take both.
#'
#' A kernel can improve a fit at a numeric `eps` in many dimensions. But it is slow, it costs
#' precision in small samples, and `eps = "auto"` without it is usually more precise still.
#'
#' @section The kernelised estimator:
#' With a kernel, the weights are `A %*% v` for some `v >= 0` of mean 1, where `A`
#' is the kernel matrix with its rows, and then its columns, scaled to sum to 1. So near rows get
#' like weights, of mean 1. The objective compares
#' the model with the kernel density estimate `p`:
#' `okl = mean(w * (log(w) + log(p) - loglik))`.
#'
#' Distances between rows are Euclidean, so put the columns on one scale first.
#'
#' @section Distances:
#' Each radius is a distance, not its square, between `w / n` and `1 / n`. With
#' `d` their difference:
#'
#' | `distance` | Radius | Removing a share `s` of the rows takes about |
#' |---|---|---|
#' | `"tv"` | `sum(abs(d)) / 2` | `s` |
#' | `"l2"` | `sqrt(sum(d^2))` | `sqrt(s / (n * (1 - s)))` |
#' | `"mmd"` | `sqrt(t(d) %*% K %*% d)` | `s` or less |
#'
#' `K` is the Gaussian kernel matrix with 1 on its diagonal. `"mmd"` without a
#' kernel means `owl_kernel(smooth = FALSE)`. Under a wide kernel, a few rows can be close to all
#' the data in MMD, and a fit may then rest on those alone. That is common for mixtures, and gives
#' a warning.
#'
#' `"auto"` and `"curvature"` run without the kernel or the distance. The radius is then
#' the distance that their weights have from uniform. For `"contamination"`, see [owl_eps].
#'
#' @section Cost and accuracy:
#' `"l2"` without a kernel is solved by root finding, for any number of rows. All
#' the rest hold `n` by `n` matrices, so they refuse more
#' rows than `kernel_rows` of [owl_control()]. They stop when the duality gap, which
#' bounds the error in okl, is below `kernel_tol`, and warn if it is not. The weights
#' lie in the ball either way; a fit's `$step$distance` is the distance reached.
#'
#' These fits have no sandwich covariance, and cannot weigh new rows. Use
#' [owl_boot()] for standard errors.
#'
#' @param bandwidth Number: the Gaussian's standard deviation, or the uniform
#'   kernel's radius. `0` gives the indicator of equal rows. `NULL` uses `neighbours`.
#' @param type String: `"gaussian"` or `"uniform"`.
#' @param neighbours Whole numbers `k`: the bandwidth is the median distance from a
#'   row to its `k`-th nearest neighbour. `NULL` means the paper's 5, 10, 25 and 50, up to a
#'   quarter of the rows; or with `smooth = FALSE` half the rows. Of several, a fitter keeps the one
#'   whose fit has the highest trimmed likelihood, which leaves out the share of the rows that `eps`
#'   could remove. [owl_weights()] fits nothing, and keeps the one with the lowest okl.
#' @param smooth Logical: `FALSE` uses the kernel only to measure `"mmd"`, and
#'   leaves the estimator unkernelised.
#' @param ... Must be empty.
#' @return A list of class `owl_kernel`. A fit records its `bandwidth`.
#' @examples
#' x <- scale(log(MASS::Animals))
#' fit <- owl_gaussian(x, eps = 0.11, kernel = owl_kernel(neighbours = c(2, 5)))
#' fit
#' owl_gaussian(x, eps = 0.07, distance = "l2")$center
#' @export
owl_kernel <- function(bandwidth = NULL, type = c("gaussian", "uniform"), neighbours = NULL,
                       smooth = TRUE, ...) {
  check_no_dots(...)
  if (!is.null(bandwidth) && (!is_number(bandwidth) || bandwidth < 0 || bandwidth == Inf)) {
    abort_argument(
      "bandwidth", "a finite number of 0 or more", bandwidth,
      "Leave it out to have it chosen from the data."
    )
  }
  if (!is.null(neighbours) && (!is.null(bandwidth) || length(neighbours) == 0L)) {
    abort_argument("neighbours", "whole numbers, given in place of `bandwidth`", neighbours)
  }
  structure(
    list(
      bandwidth = bandwidth, type = check_choice(type, "type", c("gaussian", "uniform")),
      neighbours = unlist(lapply(neighbours, check_count, name = "neighbours")),
      smooth = check_flag(smooth, "smooth")
    ),
    class = "owl_kernel"
  )
}

#' @export
print.owl_kernel <- function(x, ...) {
  check_dots(..., .generic = "print")
  how <- if (!is.null(x$bandwidth)) format(x$bandwidth) else "from nearest neighbours"
  cat("A ", x$type, " kernel with bandwidth ", how, if (!x$smooth) ", for MMD only", "\n", sep = "")
  invisible(x)
}

# The bandwidths that a kernel stands for on the rows of `x`.
kernel_bandwidths <- function(kernel, x) {
  if (!is.null(kernel$bandwidth)) {
    return(as.double(kernel$bandwidth))
  }
  n <- nrow(x)
  neighbours <- kernel$neighbours %||% if (kernel$smooth) pmin(
    c(5L, 10L, 25L, 50L), max(n %/% 4L, 1L)
  ) else n %/% 2L
  if (any(neighbours >= n)) {
    abort_argument("neighbours", paste("below the number of rows,", n), neighbours)
  }
  bandwidths <- unique(vapply(neighbours, core_neighbour_distance, numeric(1L), x = x))
  if (!all(is.finite(bandwidths))) {
    abort(
      "data", "Some rows are so far out that distances overflow.\nGive owl_kernel() a `bandwidth`."
    )
  }
  # The indicator's okl is of probabilities, not densities, and does not compare.
  if (any(bandwidths > 0)) bandwidths[bandwidths > 0] else 0
}

kernel_points <- function(data, name) {
  x <- as_numeric_matrix(data, name)
  check_finite_points(x, rownames(x))
  x
}
