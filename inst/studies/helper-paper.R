# The paper's simulated data. Each generator corrupts a `share` of the rows, chosen
# at random or, with `most_likely`, as those that the clean model likes best.

rows_to_corrupt <- function(loglik, share, most_likely) {
  ranks <- if (most_likely) rank(-loglik, ties.method = "random") else sample(length(loglik))
  ranks <= round(share * length(loglik))
}

simulate_gaussian <- function(share, most_likely = TRUE, d = 10L, n = 200L) {
  truth <- runif(d, -10, 10)
  x <- sweep(matrix(rnorm(n * d), n), 2L, truth, "+")
  bad <- rows_to_corrupt(-mahalanobis(x, colMeans(x), cov(x)), share, most_likely)
  x[bad, ] <- runif(sum(bad) * d, -10, 10)
  list(x = x, bad = bad, truth = truth)
}

simulate_gaussian_mixture <- function(share, most_likely = TRUE, n = 1000L) {
  truth <- matrix(rnorm(30L, sd = 2), 3L)
  label <- sample(3L, n, replace = TRUE)
  x <- truth[label, ] + rnorm(n * 10L, sd = 0.5)
  centred <- x - (rowsum(x, label) / tabulate(label))[label, ]
  bad <- rows_to_corrupt(-rowSums(centred^2), share, most_likely)
  for (row in which(bad)) x[row, sample(10L, 5L)] <- sample(c(-5, 5), 5L, replace = TRUE)
  list(x = x, bad = bad, truth = truth, label = label)
}

simulate_bernoulli_mixture <- function(share, most_likely = TRUE, n = 1000L) {
  truth <- matrix(rbeta(300L, 0.1, 0.1), 3L)
  label <- sample(3L, n, replace = TRUE)
  x <- matrix(rbinom(n * 100L, 1L, truth[label, ]), n)
  fitted <- (rowsum(x, label) / tabulate(label))[label, ]
  bad <- rows_to_corrupt(rowSums(dbinom(x, 1L, fitted, log = TRUE)), share, most_likely)
  x[bad, ] <- pmax(x[bad, ], rbinom(sum(bad) * 100L, 1L, 0.5))
  list(x = x, bad = bad, truth = truth, label = label)
}

# The mean error per entry of three components' means, under the best matching.
matched_error <- function(means, truth, loss = function(x) x^2) {
  if (NROW(means) != 3L) {
    return(NA_real_)
  }
  orders <- list(1:3, c(1, 3, 2), c(2, 1, 3), c(2, 3, 1), c(3, 1, 2), 3:1)
  min(vapply(orders, function(order) mean(loss(means[order, ] - truth)), numeric(1L)))
}

# The maximum-likelihood means of the clean rows. The clusters do not overlap, so
# these are the means within the true labels.
clean_means <- function(made) {
  rowsum(made$x[!made$bad, ], made$label[!made$bad]) / tabulate(made$label[!made$bad])
}

# The paper's two estimators and the default, from a function of `eps`.
owl_fits <- function(share, fit) {
  list(`known eps` = fit(share), curvature = fit("curvature"), default = fit("auto"))
}

# Kernelised normal fits at the paper's four bandwidths, and its choice among them beside owl's.
bandwidth_fits <- function(x, share) {
  neighbours <- c(`k = 5` = 5, `k = 10` = 10, `k = 25` = 25, `k = 50` = 50)
  fit <- function(k) owl_gaussian(x, share, kernel = owl_kernel(neighbours = k))
  fits <- lapply(pmin(neighbours, nrow(x) %/% 4L), fit)
  lowest <- which.min(vapply(fits, `[[`, 0, "okl"))
  c(fits, list(`lowest okl` = fits[[lowest]], kernel = fit(NULL)))
}
