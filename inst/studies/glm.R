# Whether "auto" harms or helps a GLM: Rscript inst/studies/glm.R [--quick] [table ...]
source("inst/studies/helper-study.R")
source("inst/studies/helper-glm.R")
library(owl)

relative_error <- function(estimates, reference) mean(abs(estimates / reference - 1))

cells <- expand.grid(
  share = c(0, 0.05), family = c("binomial", "poisson"), stringsAsFactors = FALSE
)
study("glm-auto", over_cells(cells[2:1], function(cell) {
  colMeans(replicate_study(100L, function() {
    made <- simulate_glm(5000L, cell$family, cell$share)
    fits <- list(
      owl = owl_glm(y ~ ., cell$family, made$data), glm = glm(y ~ ., cell$family, made$data),
      glmrob = robustbase::glmrob(y ~ ., cell$family, made$data)
    )
    errors <- vapply(
      fits, function(fit) relative_error(coef(fit)[-1L], made$truth[-1L]), numeric(1L)
    )
    c(
      eps = fits$owl$eps, `owl from glm, %` = 100 * relative_error(coef(fits$owl), coef(fits$glm)),
      stats::setNames(100 * errors, paste(names(errors), "slope error, %"))
    )
  }))
}))

# Negative binomial counts of size 2, of which a share are raised by 50. Efficiency is the
# squared error of the same family's plain fit to the clean rows over the method's.
cells <- data.frame(
  family = rep(c("poisson", "negbin"), each = 2L), n = rep(c(500, 1000), each = 2L),
  share = c(0, 0.05)
)
study("efficiency-counts", over_cells(cells, function(cell) {
  errors <- colMeans(replicate_study(300L, function() {
    made <- simulate_glm(cell$n, "negbin", cell$share)
    plain <- function(data) {
      if (cell$family == "negbin") MASS::glm.nb(y ~ ., data) else glm(y ~ ., poisson, data)
    }
    fits <- list(
      clean = plain(made$data[!made$bad, ]), auto = owl_glm(y ~ ., cell$family, made$data),
      `eps 0.05` = owl_glm(y ~ ., cell$family, made$data, 0.05), plain = plain(made$data),
      glmrob = robustbase::glmrob(y ~ ., poisson, made$data)
    )
    vapply(fits, function(fit) sum((coef(fit) - made$truth)^2), numeric(1L))
  }))
  errors[1L] / errors[-1L]
}))

# What a fixed radius does to a logistic slope of 2, when no label is wrong.
cells <- data.frame(eps = c("auto", "0", "0.01", "0.05", "0.1", "0.2"))
study("glm-slopes", over_cells(cells, function(cell) {
  fits <- replicate_study(100L, function() {
    data <- simulate_glm(2000L, "binomial")$data
    fit <- owl_glm(y ~ ., binomial, data, utils::type.convert(cell$eps, as.is = TRUE))
    c(coef(fit)[[2L]], fit$status == "separated")
  })
  c(`median slope` = median(fits[, 1L]), separated = mean(fits[, 2L]))
}))
