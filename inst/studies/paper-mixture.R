# The paper's mixture simulations: Rscript inst/studies/paper-mixture.R [--quick]
# Entries are the error of the components' means over that of the MLE on the clean
# rows: squared for Gaussian components, absolute for Bernoulli ones.
source("inst/studies/helper-study.R")
source("inst/studies/helper-paper.R")
source("inst/studies/helper-baselines.R")
library(owl)
suppressPackageStartupMessages(library(mclust))

# Weighted EM for three components. `joint(theta, h)` gives each row's proportion
# times density under each component, smoothed by the bandwidth h.
pearson_mixture <- function(x, joint, kernels) {
  from <- function(shares) {
    means <- crossprod(shares, x) / colSums(shares)
    spreads <- colSums(shares * squares_to(x, means)) / colSums(shares) / ncol(x)
    list(proportions = colSums(shares) / sum(shares), means = means, spreads = spreads)
  }
  fit <- function(weights, theta) from(weights * proportions(joint(theta, 0) + 1e-300, 1L))
  ratio <- function(theta, kernel) kernel$density / rowSums(joint(theta, kernel$h))
  starts <- replicate(3L, from(outer(kmeans(x, 3L)$cluster, 1:3, "==") + 0), simplify = FALSE)
  pearson_fit(fit, ratio, starts, kernels)$means
}

squares_to <- function(x, means) {
  outer(rowSums(x^2), rowSums(means^2), "+") - 2 * tcrossprod(x, means)
}

gaussian_owl <- function(x, share) {
  list(
    owl = owl_mixture(x, 3, share, covariance = "spherical")$means,
    auto = owl_mixture(x, 3, covariance = "spherical")$means,
    `owl, full` = owl_mixture(x, 3, share)$means
  )
}

gaussian_peers <- function(x, share) {
  joint <- function(theta, h) {
    variances <- theta$spreads + h^2
    t(
      theta$proportions * exp(
        -t(squares_to(x, theta$means)) / (2 * variances)
      ) / (2 * pi * variances)^(ncol(x) / 2)
    )
  }
  mclust <- function(...) t(Mclust(x, 3L, "VII", verbose = FALSE, ...)$parameters$mean)
  # mclust needs a first guess at the noise: the rows furthest from their 10th neighbour.
  isolation <- apply(as.matrix(dist(x)), 1L, function(row) sort(row, partial = 11L)[11L])
  list(
    MLE = owl_mixture(x, 3, 0, covariance = "spherical", assignment = "soft")$means,
    Pearson = pearson_mixture(x, joint, kernel_estimates(x)), mclust = mclust(),
    `mclust, noise` = mclust(initialization = list(noise = rank(-isolation) <= share * nrow(x))),
    tclust = t(tclust::tclust(x, 3L, share, nstart = 100L)$centers)
  )
}

bernoulli_owl <- function(x, share) {
  list(
    owl = owl_mixture(x, 3, share, "bernoulli")$means,
    auto = owl_mixture(x, 3, family = "bernoulli")$means
  )
}

bernoulli_peers <- function(x, share) {
  joint <- function(theta, h) {
    means <- pmin(pmax(theta$means, 1e-6), 1 - 1e-6)
    t(theta$proportions * exp(tcrossprod(qlogis(means), x) + rowSums(log1p(-means))))
  }
  keys <- apply(x, 1L, paste, collapse = "")
  list(
    MLE = owl_mixture(x, 3, 0, "bernoulli", assignment = "soft")$means,
    Pearson = pearson_mixture(x, joint, list(list(h = 0, density = c(table(keys)[keys]) / nrow(x))))
  )
}

# The peers are slow, and get fewer data sets.
study <- function(simulate, owl, peers, loss) {
  over_cells(corruption_cells(), function(cell) {
    ratios <- function(times, means) {
      error_ratios(replicate_study(times, function() {
        made <- simulate(cell$share, cell$rows == "most likely")
        estimates <- c(list(clean_means(made)), means(made$x, cell$share))
        vapply(estimates, matched_error, numeric(1L), truth = made$truth, loss = loss)
      }))
    }
    c(ratios(20L, owl), ratios(6L, peers))
  })
}

report(
  study(simulate_gaussian_mixture, gaussian_owl, gaussian_peers, function(x) x^2),
  "paper-gaussian-mixture"
)
report(
  study(simulate_bernoulli_mixture, bernoulli_owl, bernoulli_peers, abs),
  "paper-bernoulli-mixture"
)
