# The mixture panels of paper.R.

# Weighted EM for three components. `joint(theta, h)` gives each row's proportion
# times density under each component, smoothed with the variance h.
pearson_mixture <- function(x, joint, kernels) {
  from <- function(shares) {
    means <- crossprod(shares, x) / colSums(shares)
    spreads <- colSums(shares * squares_to(x, means)) / colSums(shares) / ncol(x)
    list(proportions = colSums(shares) / sum(shares), means = means, spreads = spreads)
  }
  fit <- function(weights, theta) from(weights * proportions(joint(theta, 0) + 1e-300, 1L))
  ratio <- function(theta, kernel, smoothing) kernel$density / rowSums(joint(theta, smoothing))
  starts <- replicate(3L, from(outer(kmeans(x, 3L)$cluster, 1:3, "==") + 0), simplify = FALSE)
  pearson_fit(fit, ratio, starts, kernels, function(theta) theta$means)
}

squares_to <- function(x, means) {
  outer(rowSums(x^2), rowSums(means^2), "+") - 2 * tcrossprod(x, means)
}

gaussian_means <- function(x, share) {
  joint <- function(theta, h) {
    variances <- theta$spreads + h
    t(
      theta$proportions * exp(
        -t(squares_to(x, theta$means)) / (2 * variances)
      ) / (2 * pi * variances)^(ncol(x) / 2)
    )
  }
  fit <- function(eps, ...) owl_mixture(x, 3, eps, covariance = "spherical", ...)$means
  c(owl_fits(share, fit), list(
    MLE = fit(0, assignment = "soft"),
    tclust = t(tclust::tclust(x, 3L, share, nstart = 50L)$centers)
  ), pearson_mixture(x, joint, kernel_estimates(x)))
}

bernoulli_means <- function(x, share) {
  joint <- function(theta, h) {
    means <- pmin(pmax(theta$means, 1e-6), 1 - 1e-6)
    t(theta$proportions * exp(tcrossprod(qlogis(means), x) + rowSums(log1p(-means))))
  }
  keys <- apply(x, 1L, paste, collapse = "")
  frequencies <- list(h = 0, density = c(table(keys)[keys]) / nrow(x))
  fit <- function(eps, ...) owl_mixture(x, 3, eps, "bernoulli", ...)$means
  c(
    owl_fits(share, fit), list(MLE = fit(0, assignment = "soft")),
    pearson_mixture(x, joint, list(frequencies))
  )
}

mixture_panel <- function(family, simulate, means, loss) {
  one <- function(share, most_likely) {
    made <- simulate(share, most_likely)
    estimates <- c(list(clean_means(made)), means(made$x, share))
    vapply(estimates, matched_error, numeric(1L), truth = made$truth, loss = loss)
  }
  table <- paste0("paper-", tolower(family), "-mixture")
  new_panel(table, family, paste(family, "mixture"), "Relative error", one, relative = TRUE)
}

list(
  mixture_panel("Gaussian", simulate_gaussian_mixture, gaussian_means, function(x) x^2),
  mixture_panel("Bernoulli", simulate_bernoulli_mixture, bernoulli_means, abs)
)
