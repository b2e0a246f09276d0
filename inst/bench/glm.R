# Speed of owl_glm(), owl_gaussian() and inference: Rscript inst/bench/glm.R [--quick]
source("inst/bench/helper-timing.R")
library(owl)
set.seed(1)
n <- if (quick) 2e4 else 1e5
x <- matrix(rnorm(n * 10L), n)
eta <- drop(x %*% rep(0.5, 10L))
bad <- rank(-abs(eta)) <= 0.05 * n
responses <- list(
  binomial = abs(rbinom(n, 1L, plogis(eta)) - bad),
  poisson = rpois(n, exp(1 + eta / 3)) + 50 * (sample(n) <= 0.05 * n)
)

report(name = "speed-glm", do.call(rbind, lapply(names(responses), function(family) {
  data <- data.frame(y = responses[[family]], x)
  seconds <- as.list(time_together(list(
    owl = function() owl_glm(y ~ ., family, data, 0.05),
    auto = function() owl_glm(y ~ ., family, data),
    glm = function() glm(y ~ ., family, data),
    glmrob = function() suppressWarnings(robustbase::glmrob(y ~ ., family, data))
  ), turns = 3L))
  data.frame(
    family,
    `eps 0.05, ms` = 1000 * seconds$owl, `eps 0.05 / glm` = seconds$owl / seconds$glm,
    `glmrob / eps 0.05` = seconds$glmrob / seconds$owl, `auto / glm` = seconds$auto / seconds$glm,
    check.names = FALSE
  )
})))

data <- data.frame(y = rnbinom(n, 2, mu = exp(1 + eta / 3)) + 50 * (sample(n) <= 0.05 * n), x)
seconds <- as.list(time_together(list(
  owl = function() owl_glm(y ~ ., "negbin", data, 0.05),
  auto = function() owl_glm(y ~ ., "negbin", data),
  plain = function() owl_glm(y ~ ., "negbin", data, 0), peer = function() MASS::glm.nb(y ~ ., data)
), turns = 3L))
report(name = "speed-negbin", data.frame(
  eps = c("0", "0.05", "auto"), ms = 1000 * c(seconds$plain, seconds$owl, seconds$auto),
  `/ glm.nb` = c(seconds$plain, seconds$owl, seconds$auto) / seconds$peer, check.names = FALSE
))

x[bad, ] <- x[bad, ] + 5
data <- shifted_regression(n)
seconds <- as.list(time_together(list(
  gaussian = function() owl_gaussian(x, 0.05), mcd = function() robustbase::covMcd(x),
  summary = function() summary(owl_lm(y ~ ., data, 0.05)), lm = function() summary(lm(y ~ ., data))
)))
report(name = "speed-other", data.frame(
  call = c("owl_gaussian()", "summary(owl_lm())"), ms = 1000 * c(seconds$gaussian, seconds$summary),
  peer = c("covMcd()", "summary(lm())"),
  `owl / peer` = c(seconds$gaussian / seconds$mcd, seconds$summary / seconds$lm),
  check.names = FALSE
))
