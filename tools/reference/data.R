# The data and models that the reference calls name. To change one is to change its results.

RNGkind("Mersenne-Twister", "Inversion", "Rejection")

package_data <- function(name, package, file = name) {
  utils::data(list = file, package = package, envir = environment())
  get(name, inherits = FALSE)
}

phones <- data.frame(MASS::phones)
hbk <- package_data("hbk", "robustbase")
stars <- package_data("starsCYG", "robustbase")
epilepsy <- package_data("epilepsy", "robustbase")
foodstamp <- package_data("foodstamp", "robustbase")
wages <- package_data("CPS1985", "AER")
grunfeld <- package_data("Grunfeld", "AER")
fatalities <- package_data("Fatalities", "AER")
schools <- package_data("apistrat", "survey", "api")

# A response for every family, with weights of each type, an offset and clusters. The first `share`
# of the rows are spoilt. All means are far enough from 0 for any link.
simulated <- function(n, share, seed) {
  set.seed(seed)
  x <- runif(n, -1, 1)
  z <- rnorm(n)
  precision <- runif(n, 0.5, 3)
  bad <- seq_len(n) <= share * n
  mean <- exp(2 + x / 2 + z / 10)
  chance <- plogis(3 * x + z)
  data.frame(
    x, z, precision, bad,
    kind = gl(3, 1, n), id = sample(40, n, TRUE), wave = sample(8, n, TRUE), o = runif(n) / 5,
    times = rpois(n, 2), design = exp(rnorm(n) / 2), far = x + 12 * bad,
    y = 1 + 2 * x - z + rnorm(n) + 9 * bad, heavy = x + rt(n, 2), skewed = x + rexp(n),
    uneven = x + rnorm(n) / sqrt(precision) + 9 * bad, level = mean + rnorm(n) / 2 + 8 * bad,
    count = rpois(n, mean) + 40 * bad, spread = rnbinom(n, 4, mu = mean) + 80 * bad,
    size = rgamma(n, 8, 8 / mean) * (1 + 9 * bad),
    label = ifelse(bad, chance < 0.5, rbinom(n, 1, chance)),
    yes = rbinom(n, 12, ifelse(bad, 0.97, plogis(x - 1))),
    share = ifelse(bad, runif(n, 0.97, 0.99), rbeta(n, 3, 9))
  )
}
clean <- simulated(200, 0, 1)
spoilt <- simulated(300, 0.06, 2)
small <- simulated(25, 0.08, 3)
large <- simulated(30000, 0.05, 4)
medium <- simulated(3000, 0.05, 5)
huge <- simulated(200000, 0.05, 13)

pieces <- function(data, ...) owl_chunks(split(data, seq_len(nrow(data)) %% 3), identity, ...)

# Firms within sectors, crossed with years. Every 23rd row is spoilt, and so is firm 7 in `moved`.
simulated_panel <- function(firms, size, seed) {
  set.seed(seed)
  n <- firms * size
  firm <- gl(firms, size)
  sector <- factor(as.integer(firm) %% 12)
  year <- factor(sample(10, n, TRUE))
  effects <- rnorm(firms)[firm] + rnorm(12)[sector] + rnorm(10)[year] / 2
  x <- rnorm(n) + effects / 4
  z <- rnorm(n)
  bad <- seq_len(n) %% 23 == 0
  pure <- effects + x * rnorm(firms, 1, 0.4)[firm] - z / 2 + rnorm(n) / 2
  data.frame(
    firm, sector, year, x, z, pure,
    y = pure + 12 * bad, moved = pure + 12 * bad + 15 * (firm == 7),
    count = rpois(n, exp(2 + effects / 4 + x / 4)) + 90 * bad,
    precision = runif(n, 0.5, 2), times = sample(3, n, TRUE), o = runif(n) / 5
  )
}
panel <- simulated_panel(48, 6, 6)
wide_panel <- simulated_panel(110, 5, 7)
large_panel <- simulated_panel(1500, 6, 8)

# Three clusters of unlike shape and size, and then `noise` scattered rows.
simulated_clusters <- function(n, noise, seed) {
  set.seed(seed)
  label <- rep(1:3, n * c(0.5, 0.3, 0.2))
  means <- cbind(a = c(2, 10, 3), b = c(1, 2, 10), c = c(5, 7, 3))
  x <- means[label, ] + rnorm(3 * n) * c(1, 0.7, 1.3)[label]
  rbind(x, matrix(runif(3 * noise, -25, 35), noise, 3))
}
blobs <- simulated_clusters(200, 0, 9)
noisy_blobs <- simulated_clusters(200, 12, 10)
large_blobs <- simulated_clusters(10000, 400, 11)

set.seed(12)
classes <- rep(1:2, c(120, 80))
chances <- rbind(rep(c(0.85, 0.2), 4), rep(c(0.15, 0.7), 4))
answers <- matrix(rbinom(200 * 8, 1, chances[classes, ]), 200)
tallies <- rbind(matrix(rpois(200 * 2, rbind(c(2, 9), c(12, 3))[classes, ]), 200), 41:42, 50:51)

normal_model <- owl_model(
  function(data, weights) {
    centre <- mean(weights * data)
    c(mean = centre, sd = sqrt(mean(weights * (data - centre)^2)))
  },
  function(theta, data) dnorm(data, theta[1], theta[2], log = TRUE),
  simulate = function(theta, data) rnorm(length(data), theta[1], theta[2])
)
poisson_model <- owl_model(
  function(data, weights) c(lambda = mean(weights * data)),
  function(theta, data) dpois(data, theta, log = TRUE),
  discrete = TRUE
)
line_model <- owl_model(
  function(data, weights) {
    fit <- lm.wfit(cbind(1, data[[1]]), data[[2]], weights)
    left <- data[[2]] - drop(cbind(1, data[[1]]) %*% fit$coefficients)
    c(fit$coefficients, sd = sqrt(mean(weights * left^2)))
  },
  function(theta, data) dnorm(data[[2]], theta[1] + theta[2] * data[[1]], theta[3], log = TRUE)
)
