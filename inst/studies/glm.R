# Whether "auto" harms or helps a GLM: Rscript inst/studies/glm.R [--quick]
source("inst/studies/helper-study.R")
source("inst/studies/helper-glm.R")
library(owl)

relative_error <- function(estimates, reference) mean(abs(estimates / reference - 1))

cells <- expand.grid(
  share = c(0, 0.05), family = c("binomial", "poisson"), stringsAsFactors = FALSE
)
report(name = "glm-auto", over_cells(cells[2:1], function(cell) {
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
