# owl_fit()'s default for users' models of real data: with a distribution function, with a
# simulator and with neither, which gives the ordinary fit. Run from the package's root.
library(owl)
source("inst/studies/helper-study.R")
source("inst/studies/helper-custom.R")

fitters <- list(
  cdf = function(set, data) owl_fit(set_model(set, "cdf"), data),
  simulate = function(set, data) owl_fit(set_model(set, "simulate"), data),
  neither = function(set, data) owl_fit(set_model(set), data)
)

fit_all <- function(set, data) {
  lapply(fitters, function(fitter) tryCatch(fitter(set, data), owl_error = function(e) NULL))
}

# One number for each fitter, and NA for one that failed.
measure <- function(fits, label, f) {
  values <- vapply(fits, function(fit) if (is.null(fit)) NA_real_ else f(fit), numeric(1L))
  stats::setNames(round(values, 1L), paste0(label, names(fits)))
}

# The share of the mass that these rows lost, in percent.
lost <- function(fit, rows = TRUE) {
  weights <- weights(fit)
  100 * mean(pmax(1 - weights[rows] / median(weights), 0))
}

# The largest difference from an ordinary fit, in its standard errors.
distance <- function(fit, ordinary) {
  max(abs(coef(fit) - ordinary$estimates)[seq_along(ordinary$errors)] / ordinary$errors)
}

one_set <- function(name, set) {
  n <- nrow(set$data)
  clean <- fit_all(set, set$data)[c("cdf", "simulate")]
  events <- set$data[["event"]]
  spoilt <- replicate(2L, {
    bad <- sample.int(n, ceiling(0.05 * n))
    ordinary <- set$ordinary(set$data[-bad, ])
    measure(fit_all(set, set$spoil(set$data, bad)), "", function(fit) distance(fit, ordinary))
  })
  data.frame(
    data = name, model = set$kind, n = n,
    as.list(c(
      measure(clean, "mass: ", lost),
      measure(clean, "events: ", function(fit) if (is.null(events)) NA else lost(fit, events)),
      rowMeans(spoilt)
    )),
    check.names = FALSE
  )
}

results <- replicate_study(length(custom_sets), function(i) {
  one_set(names(custom_sets)[i], eval(custom_sets[[i]]))
})

with_summary <- function(columns, label, f) {
  table <- results[c("data", "model", "n", columns)]
  overall <- lapply(table[columns], function(values) round(f(values, na.rm = TRUE), 1L))
  rbind(table, data.frame(data = label, model = "", n = NA, overall, check.names = FALSE))
}

# The percentage of the mass, and of the events' mass, that the data lose as they are.
report(with_summary(grep(":", names(results), value = TRUE), "mean", mean), "custom-clean")

# With errors in 5% of the rows, the distance from the ordinary fit to the other rows.
report(with_summary(names(fitters), "median", median), "custom-errors")
