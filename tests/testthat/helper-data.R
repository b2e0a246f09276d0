# The first `share` of the rows have their response shifted.
regression_data <- function(n = 200, p = 3, share = 0.1, shift = 10, seed = 1) {
  withr::local_seed(seed)
  x <- matrix(rnorm(n * p), n, dimnames = list(NULL, paste0("x", seq_len(p))))
  y <- 1 + drop(x %*% seq_len(p)) + rnorm(n) + shift * (seq_len(n) <= round(n * share))
  data.frame(y, x)
}

public_file <- function(name) {
  path <- file.path(Sys.getenv("OWL_DATA_DIR"), name)
  skip_if_not(file.exists(path), paste(name, "is not in the folder named by OWL_DATA_DIR"))
  path
}

robustbase_data <- function(name) {
  skip_if_not_installed("robustbase")
  get(utils::data(list = name, package = "robustbase", envir = environment()))
}

# The bound is absolute, so it must be small beside the values that matter.
expect_near <- function(actual, expected, within) {
  label <- paste(deparse1(substitute(actual)), "-", deparse1(substitute(expected)))
  if (length(actual) == 0 || length(actual) != length(expected)) {
    return(fail(sprintf("%s has lengths %d and %d.", label, length(actual), length(expected))))
  }
  gap <- max(abs(unname(actual) - unname(expected)))
  expect(isTRUE(gap <= within), sprintf("%s is %.3g from 0, not within %g.", label, gap, within))
}

# Each entry is compared in proportion to its own size, however small. An expected 0 always fails.
expect_ratio <- function(actual, expected, within) {
  label <- paste(deparse1(substitute(actual)), "/", deparse1(substitute(expected)))
  if (length(actual) == 0 || length(actual) != length(expected)) {
    return(fail(sprintf("%s has lengths %d and %d.", label, length(actual), length(expected))))
  }
  gap <- max(abs(as.vector(actual) / as.vector(expected) - 1))
  expect(isTRUE(gap <= within), sprintf("%s is %.3g from 1, not within %g.", label, gap, within))
}

expect_owl_error <- function(code, cause, text = NULL) {
  expect_error(code, text, class = paste0("owl_error_", cause))
}

expect_owl_warning <- function(code, cause, text = NULL) {
  expect_warning(code, text, class = paste0("owl_warning_", cause))
}

# Two predictors, a response for each family, and prior weights and an offset.
glm_data <- function(n = 300, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(x1 = rnorm(n), x2 = runif(n), w = sample(3, n, TRUE), o = runif(n) / 5)
  mean <- exp(1 + 0.4 * data$x1 + 0.5 * data$x2)
  transform(data,
    label = rbinom(n, 1, plogis(2 * data$x1 - data$x2)), yes = rbinom(n, 10, plogis(data$x1)),
    count = rpois(n, mean), size = rgamma(n, 4, 4 / mean), level = mean + rnorm(n, sd = 0.3)
  )
}
