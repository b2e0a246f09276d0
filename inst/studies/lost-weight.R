# Whether the summary's note on where the lost weight lies names the right column, and stays silent
# for errors at random: Rscript inst/studies/lost-weight.R [--quick]
source("inst/studies/helper-study.R")
source("inst/studies/helper-populations.R")
library(owl)

# The columns that the note names, with "" for the fitted values. `NULL` if there is no note.
named_columns <- function(fit) {
  note <- grep("^Of the lost weight", owl:::describe_lost_weight(fit), value = TRUE)
  if (length(note) > 0L) {
    c(unique(gsub("`", "", regmatches(note, gregexpr("`[^`]*`", note))[[1L]])), "")
  }
}

predictors <- function(n) {
  data.frame(
    x1 = rnorm(n), x2 = rnorm(n), x3 = rlnorm(n, sdlog = 0.5), arm = gl(2L, 1L, n),
    site = factor(sample(5L, n, TRUE))
  )
}

# Each adds something to a linear mean, and names the columns at fault.
faults <- list(
  `5% errors at random` = list(function(d) 8 * (runif(nrow(d)) < 0.05)),
  `15% errors at random` = list(function(d) 8 * (runif(nrow(d)) < 0.15)),
  `a square` = list(function(d) 4 * d$x1^2, "x1"),
  `a bend` = list(function(d) 25 * pmax(d$x1 - 1, 0), "x1"),
  `a plateau` = list(function(d) 30 * pmin(d$x3, 1.6), "x3"),
  `a slope in one site` = list(function(d) 12 * d$x1 * (d$site == 1L), c("x1", "site")),
  `a product of two predictors` = list(function(d) 6 * d$x1 * d$x2, c("x1", "x2")),
  `an effect in a fifth of one arm` = list(
    function(d) 8 * (d$arm == 2L & runif(nrow(d)) < 0.2), "arm"
  )
)

cells <- expand.grid(
  eps = c("auto", "0.1"), n = c(100, 500), fault = names(faults), stringsAsFactors = FALSE
)
report(name = "lost-weight", over_cells(cells[3:1], function(cell) {
  fault <- faults[[cell$fault]]
  results <- replicate_study(200L, function() {
    data <- predictors(cell$n)
    data$y <- with(data, x1 + x2 + x3 + as.integer(arm)) + rnorm(cell$n) + fault[[1L]](data)
    fit <- owl_lm(y ~ ., data, utils::type.convert(cell$eps, as.is = TRUE))
    named <- named_columns(fit)
    c(
      costly = fit$eps >= 0.05, noted = length(named) > 0L,
      right = any(named[1L] %in% unlist(fault[2L]))
    )
  })
  random <- length(fault) == 1L
  counted <- random | results[, "costly"]
  c(
    sets = sum(counted), `noted, %` = 100 * mean(results[counted, "noted"]),
    `right, %` = if (random) NA else 100 * mean(results[counted, "right"])
  )
}))

# Real data have honest rows that stand apart too, which the note may rightly point to.
real <- do.call(rbind, lapply(c(populations(), held_out_populations()), function(set) {
  colMeans(replicate_study(20L, function() {
    data <- draw_rows(set, 300L)
    spoilt <- with_errors(set, data, sample(300L) <= 15L)
    noted <- function(data) length(named_columns(owl_lm(set$formula, data))) > 0L
    c(clean = noted(data), spoilt = noted(spoilt))
  }))
}))
report(name = "lost-weight-real", data.frame(
  data = c("as they are", "with 5% of the responses times 10"), `noted, %` = 100 * colMeans(real),
  check.names = FALSE
))
