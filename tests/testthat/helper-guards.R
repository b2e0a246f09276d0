# These mask testthat's expectations, and refuse the comparisons that could not fail.

# testthat averages the differences, and takes its tolerance as absolute for small values. Here each
# number must also be within `tolerance` in proportion to its own size. Where entries may be 0 but
# for rounding or chance, give `floor`: smaller ones are judged as if they had that size.
expect_equal <- function(object, expected, ..., tolerance = testthat_tolerance(),
                         floor = .Machine$double.xmin) {
  labels <- c(deparse1(substitute(object)), deparse1(substitute(expected)))
  if (length(expected) == 0 || has_absent_part(expected)) {
    return(fail(paste(labels[2], "is empty or lacks a part. See expect_null(), expect_length().")))
  }
  gap <- relative_gap(object, expected, floor)
  if (gap > tolerance) {
    return(fail(sprintf(
      "An entry of %s differs from that of %s by %.3g of its size, over the tolerance of %.3g.",
      labels[1], labels[2], gap, tolerance
    )))
  }
  testthat::expect_equal(
    object, expected, ...,
    tolerance = tolerance, label = labels[1], expected.label = labels[2]
  )
}

# A field that was renamed is NULL on both sides.
expect_identical <- function(object, expected, ...) {
  labels <- c(deparse1(substitute(object)), deparse1(substitute(expected)))
  if (labels[2] != "NULL" && (is.null(expected) || has_absent_part(expected))) {
    return(fail(paste(labels[2], "is NULL or lacks a part. See expect_null().")))
  }
  testthat::expect_identical(object, expected, ..., label = labels[1], expected.label = labels[2])
}

# `[` gives the name NA to a part that a list lacks.
has_absent_part <- function(value) is.list(value) && anyNA(names(value))

# Shapes, types and values that are not finite are left to testthat.
relative_gap <- function(actual, expected, floor) {
  if (is.list(actual) && is.list(expected)) {
    parts <- lapply(list(actual, expected), unclass)
    if (length(parts[[1]]) != length(parts[[2]])) {
      return(0)
    }
    return(max(0, unlist(Map(relative_gap, parts[[1]], parts[[2]], list(floor)))))
  }
  if (!is.numeric(actual) || !is.numeric(expected) || length(actual) != length(expected)) {
    return(0)
  }
  actual <- as.double(actual)
  expected <- as.double(expected)
  gaps <- abs(actual - expected) / pmax(abs(expected), floor)
  max(0, gaps[is.finite(actual) & is.finite(expected)])
}
