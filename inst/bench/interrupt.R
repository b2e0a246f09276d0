# How soon long computations hear Ctrl-C: Rscript inst/bench/interrupt.R [--quick]
# It sends the signal from a shell, so it needs Unix.
source("inst/bench/helper-timing.R")
library(owl)
set.seed(1)

# Seconds from a signal sent `after` so many until the call ends, or `NA` if it ended first.
delay <- function(run, after) {
  began <- Sys.time()
  system(sprintf("sleep %g && kill -INT %d", after, Sys.getpid()), wait = FALSE)
  running <- TRUE
  tryCatch(
    {
      suppressWarnings(run())
      running <- FALSE
      repeat Sys.sleep(0.1)
    },
    interrupt = function(e) NULL
  )
  if (running) as.numeric(Sys.time() - began, units = "secs") - after else NA
}

rows <- transform(
  skewed_regression(1e6),
  count = rpois(1e6, abs(y)), grade = cut(y, c(-Inf, 9, 11, 13, Inf), ordered_result = TRUE),
  firm = sample(1e5, 1e6, TRUE), g = sample(6000, 1e6, TRUE), h = sample(6000, 1e6, TRUE)
)
wide <- skewed_regression(8000, 800L)
points <- matrix(rnorm(1e7), 1e6) + sample(0:4, 1e6, TRUE)
calls <- list(
  `summary(owl_lm())` = function() summary(owl_lm(y ~ X1 + X2 + X3, rows)),
  `summary(owl_lm()), 8,000 rows of 800 columns` = function() summary(owl_lm(y ~ ., wide)),
  `owl_lm(absorb = )` = function() summary(owl_lm(y ~ X1, rows, absorb = ~ firm + g)),
  `owl_glm(), negative binomial` = function() owl_glm(count ~ X1 + X2, "negbin", rows),
  `owl_ordinal()` = function() owl_ordinal(grade ~ X1 + X2 + X3, rows),
  `owl_lmer(), 60,000 crossed rows` = function() owl_lmer(y ~ (1 | g) + (1 | h), rows[1:6e4, ]),
  `owl_glmer()` = function() owl_glmer(count ~ X1 + (1 | firm), rows, poisson),
  `owl_mixture()` = function() owl_mixture(points, 1:9),
  `owl_gaussian(), 8,000 rows of 800 columns` = function() owl_gaussian(wide[-1L]),
  `a kernel, 3,000 rows` = function() owl_gaussian(points[1:3000, 1:2], 0.1, kernel = owl_kernel())
)
times <- if (quick) 0.5 else c(0.4, 0.8, 1.3, 2, 3.5, 6)
delays <- lapply(calls, function(run) stats::na.omit(vapply(times, delay, 0, run = run)))
report(name = "speed-interrupt", digits = 2L, data.frame(
  call = names(calls), signals = lengths(delays), `longest wait` = vapply(delays, max, 0),
  check.names = FALSE
))
