# An entry of a table is the percentage covered over all coefficients, and in brackets that of
# the worst one. With 1,000 data sets the latter has a standard error of 0.7.

# A missing interval counts as one that does not cover.
covers <- function(limits, truth) (limits[, 1L] <= truth & truth <= limits[, 2L]) %in% TRUE

# `one()` gives a matrix with a row per coefficient and a column per method.
coverage <- function(one) {
  labels <- colnames(suppressWarnings(one()))
  shares <- matrix(
    100 * colMeans(replicate_study(1000L, function() c(one()))),
    ncol = length(labels)
  )
  entries <- sprintf("%.1f (%.1f)", colMeans(shares), apply(shares, 2L, min))
  stats::setNames(replace(entries, is.na(colMeans(shares)), ""), labels)
}

# The limits from the sandwich alone, with the usual degrees of freedom. The default's take many
# times as long, and are studied on real data in intervals.R.
plain_limits <- function(fit) {
  type <- if (inherits(fit, "owl_lmer")) "model" else owl:::usual_covariance_type(fit)
  confint(fit, type = type)
}
