# Speed of owl_ordinal(): Rscript inst/bench/ordinal.R [--quick]
source("inst/bench/helper-timing.R")
library(owl)
set.seed(1)

# Five categories, with the most confident 5% of the rows moved to the opposite end.
n <- if (quick) 2e4 else 1e5
x <- matrix(rnorm(n * 10L), n)
eta <- drop(x %*% rep(0.5, 10L))
y <- findInterval(eta + rlogis(n), c(-2, -0.5, 0.5, 2))
bad <- rank(-abs(eta)) <= 0.05 * n
data <- data.frame(y = factor(ifelse(bad, ifelse(eta > 0, 0, 4), y)), x)

seconds <- time_together(list(
  `0` = function() owl_ordinal(y ~ ., data, 0), `0.05` = function() owl_ordinal(y ~ ., data, 0.05),
  auto = function() owl_ordinal(y ~ ., data),
  `auto, with summary()` = function() summary(owl_ordinal(y ~ ., data)),
  clm = function() ordinal::clm(y ~ ., data = data)
), turns = 3L)
report(name = "speed-ordinal", data.frame(
  eps = names(seconds)[1:4], ms = 1000 * seconds[1:4], `/ clm` = seconds[1:4] / seconds[["clm"]],
  check.names = FALSE
))
