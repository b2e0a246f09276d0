# Speed of owl_glmer() beside glmer() and glmmTMB(): Rscript inst/bench/glmer.R [--quick]
source("inst/bench/helper-timing.R")
library(owl)
set.seed(1)

# Patients with 10 visits, crossed with 50 raters. 2% of the patients are bad, and so are 2% of the
# counts and amounts.
n <- if (quick) 1e4 else 1e5
patient <- gl(n / 10, 10L)
visits <- data.frame(patient, rater = factor(sample(50L, n, TRUE)), x = rnorm(n), z = rnorm(n))
effects <- function(groups, sd, shift = 0) {
  sd * (rnorm(nlevels(groups)) + shift * (runif(nlevels(groups)) < 0.02))[groups]
}
eta <- with(visits, (x + z) / 3 + effects(patient, 0.5, 8) + x * effects(patient, 0.2)) +
  effects(visits$rater, 0.2)
error <- ifelse(runif(n) < 0.02, 20, 1)
visits$label <- rbinom(n, 1L, plogis(eta - 1))
visits$count <- error * rpois(n, exp(eta + 1))
visits$spread <- error * rnbinom(n, 3, mu = exp(eta + 1))
visits$amount <- error * rgamma(n, 5, 5 / exp(eta))

# glmer.nb() takes many times as long as the others, so glmer() is given the true size. A peer
# that stops with an error has no ratio.
compare <- function(response, random, family, for_glmer = family, for_tmb = family) {
  formula <- as.formula(paste(response, "~ x + z +", random))
  failed <- new.env()
  peer <- function(name, fitter, own) {
    function() {
      tryCatch(suppressWarnings(fitter(formula, visits, own)), error = function(e) {
        assign(name, TRUE, failed)
      })
    }
  }
  seconds <- time_together(turns = 3L, list(
    owl = function() owl_glmer(formula, visits, family),
    glmer = peer("glmer", lme4::glmer, for_glmer),
    glmmTMB = peer("glmmTMB", glmmTMB::glmmTMB, for_tmb)
  ))
  seconds[names(failed)] <- NA
  data.frame(
    family = if (is.character(family)) family else family$family,
    `random terms` = random, seconds = seconds[["owl"]],
    `time / glmer` = seconds[["owl"]] / seconds[["glmer"]],
    `time / glmmTMB` = seconds[["owl"]] / seconds[["glmmTMB"]], check.names = FALSE
  )
}

report(name = "speed-glmer", rbind(
  compare("label", "(1 | patient)", binomial()),
  compare("label", "(1 | patient) + (1 | rater)", binomial()),
  compare("count", "(1 | patient)", poisson()),
  compare("count", "(x | patient)", poisson()),
  compare("spread", "(1 | patient)", "negbin", MASS::negative.binomial(3), glmmTMB::nbinom2()),
  compare("amount", "(1 | patient)", Gamma("log"))
))
