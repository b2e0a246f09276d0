# The kernelised, L2 and MMD weight steps: Rscript inst/bench/kernel.R [--quick]
source("inst/bench/helper-timing.R")
source("inst/bench/helper-conic.R")
library(owl)
set.seed(1)

# Normal points in `d` dimensions, a tenth of them replaced by uniform noise.
noisy_points <- function(n, d = 2L) {
  x <- matrix(rnorm(d * n), n)
  x[seq_len(n / 10), ] <- runif(d * n / 10, -10, 10)
  x
}
radius <- function(distance, n) c(tv = 0.1, l2 = sqrt(0.1 / 0.9 / n), mmd = 0.05)[[distance]]
cases <- data.frame(
  distance = c("tv", "l2", "mmd", "l2", "mmd"), kernelised = c(TRUE, TRUE, TRUE, FALSE, FALSE)
)
case_kernel <- function(case, ...) {
  if (case$kernelised || case$distance == "mmd") owl_kernel(..., smooth = case$kernelised)
}

# owl's time includes building and factorising the kernel; ECOS's is its solve alone.
x <- noisy_points(200L)
loglik <- rowSums(dnorm(x, log = TRUE))
parts <- kernel_parts(x, 0.7)
report(name = "speed-kernel-step", do.call(rbind, lapply(split(cases, seq_len(5L)), function(case) {
  eps <- radius(case$distance, 200L)
  problem <- conic_problem(
    loglik - case$kernelised * parts$log_density, eps, case$distance,
    if (case$kernelised) parts$smoother, parts$gram
  )
  steps <- new.env()
  seconds <- time_together(list(
    owl = function() {
      steps$owl <- owl_weights(loglik, eps, case$distance, case_kernel(case, 0.7), x)
    },
    ecos = function() steps$ecos <- solve_conic(problem, tolerance = 1e-7, scales = 1)
  ))
  data.frame(
    case,
    `owl ms` = 1000 * seconds[["owl"]], `ECOS / owl` = seconds[["ecos"]] / seconds[["owl"]],
    `okl difference` = abs(steps$owl$okl - solve_conic(problem)$okl),
    `beyond the ball` = max(steps$owl$distance - eps, 0), check.names = FALSE
  )
})))

sizes <- if (quick) 200L else c(200L, 2000L)
report(name = "kernel-indicator", do.call(rbind, lapply(sizes, function(n) {
  x <- noisy_points(n)
  loglik <- rowSums(dnorm(x, log = TRUE))
  admm <- owl_weights(loglik, 0.08, kernel = owl_kernel(0), x = x)
  exact <- owl_weights(loglik + log(n), 0.08)
  data.frame(
    n,
    iterations = admm$iterations, `okl difference` = abs(admm$okl - exact$okl),
    `largest weight difference` = max(abs(admm$weights - exact$weights)), check.names = FALSE
  )
})))

runs <- data.frame(
  n = c(200L, 2000L, 2000L, 2000L), d = c(2L, 2L, 2L, 5L), neighbours = c(25L, 25L, 200L, 5L)
)
for (run in split(runs, seq_len(nrow(runs)))[runs$n %in% sizes]) {
  x <- noisy_points(run$n, run$d)
  label <- paste0("n = ", run$n, ", d = ", run$d, ", k = ", run$neighbours)
  cases[[label]] <- vapply(split(cases, seq_len(5L)), function(case) {
    kernel <- case_kernel(case, neighbours = run$neighbours)
    eps <- radius(case$distance, run$n)
    seconds <- system.time(fit <- owl_gaussian(x, eps, distance = case$distance, kernel = kernel))
    stopifnot(fit$converged)
    seconds[["elapsed"]]
  }, numeric(1L))
}
report(cases, "speed-kernel-fit")
