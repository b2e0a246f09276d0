# Sixty firms of five rows. Firms lie within sectors, and years are crossed with both.
panel_data <- function(firms = 60, size = 5, seed = 1) {
  withr::local_seed(seed)
  n <- firms * size
  data <- data.frame(firm = rep(seq_len(firms), each = size), year = sample(6, n, TRUE))
  effects <- rnorm(firms)[data$firm] + rnorm(6)[data$year] / 2
  data <- cbind(data, sector = letters[1 + data$firm %% 4], x = effects + rnorm(n), z = rnorm(n))
  eta <- 1 + (effects + data$x) / 2 - data$z / 4
  cbind(data, y = eta + rnorm(n) / 2, k = rpois(n, exp(eta)), w = sample(3, n, TRUE), o = runif(n))
}
