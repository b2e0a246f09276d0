# Ordinal regression on real and simulated data: Rscript inst/studies/ordinal.R [--quick]
source("inst/studies/helper-study.R")
source("inst/studies/helper-coverage.R")
library(owl)

from <- function(package, name) {
  get(utils::data(list = name, package = package, envir = environment()))
}

cases <- list(
  wine = list(rating ~ temp + contact, from("ordinal", "wine")),
  housing = list(Sat ~ Infl + Type + Cont, with(MASS::housing, MASS::housing[rep(1:72, Freq), ])),
  soup = list(SURENESS ~ PROD + DAY + GENDER + AGEGROUP, from("ordinal", "soup")),
  WVS = list(poverty ~ gender + religion + degree + country + age, carData::WVS),
  BEPS = list(factor(Blair) ~ vote + age + economic.cond.national + Europe, carData::BEPS),
  Womenlf = list(
    factor(partic, c("not.work", "parttime", "fulltime")) ~ hincome + children, carData::Womenlf
  ),
  Affairs = list(
    factor(rating) ~ age + yearsmarried + religiousness + affairs, from("AER", "Affairs")
  ),
  BankWages = list(job ~ education + minority + gender, from("AER", "BankWages")),
  pbc = list(factor(stage) ~ log(bili) + albumin + age + hepato, survival::pbc),
  lung = list(factor(ph.ecog) ~ age + sex + ph.karno, survival::lung),
  survey = list(
    factor(Exer, c("None", "Some", "Freq")) ~ Sex + Pulse + Height + Age, MASS::survey
  ),
  diamonds = list(cut ~ log(carat) + depth + table, ggplot2::diamonds[seq(1, 53940, 20), ])
)
report(name = "ordinal-real", do.call(rbind, lapply(names(cases), function(name) {
  fit <- suppressWarnings(owl_ordinal(cases[[name]][[1L]], cases[[name]][[2L]]))
  peer <- ordinal::clm(cases[[name]][[1L]], data = cases[[name]][[2L]])
  own <- names(coef(fit))
  data.frame(
    data = name, n = nobs(fit), categories = ncol(fitted(fit)), lost = fit$eps,
    distrusted = sum(weights(fit) < 0.5),
    `from clm` = max(abs(coef(fit) - coef(peer)[own]) / sqrt(diag(vcov(peer)))[own]),
    check.names = FALSE
  )
})))

# Four normal predictors and five categories. The most confident `share` of the rows, those
# furthest from the middle of the scale, are moved to its opposite end.
cells <- rbind(
  expand.grid(share = c(0, 0.02, 0.05, 0.1), slope = 1, n = 1000, link = "logit"),
  expand.grid(share = c(0, 0.05), slope = 0.5, n = 1000, link = c("logit", "probit", "cloglog")),
  expand.grid(share = c(0, 0.05), slope = 1, n = 200, link = "logit")
)
report(name = "ordinal", over_cells(cells[4:1], function(cell) {
  link <- as.character(cell$link)
  truth <- c(rep(cell$slope, 4L), make.link(link)$linkfun(c(0.12, 0.38, 0.62, 0.88)))
  results <- replicate_study(300L, function() {
    x <- matrix(rnorm(cell$n * 4L), cell$n)
    eta <- drop(x %*% truth[1:4])
    y <- findInterval(eta + make.link(link)$linkfun(runif(cell$n)), truth[5:8])
    bad <- rank(-abs(eta)) <= cell$share * cell$n
    y[bad] <- ifelse(eta[bad] > 0, 0, 4)
    data <- data.frame(y = factor(y), x)
    fit <- owl_ordinal(y ~ ., data, link = link)
    error <- function(fit) sum((coef(fit) - truth)^2)
    c(
      error(owl_ordinal(y ~ ., data[!bad, ], 0, link = link)), error(fit),
      error(owl_ordinal(y ~ ., data, 0, link = link)), fit$eps,
      mean(covers(plain_limits(fit), truth))
    )
  })
  means <- colMeans(results)
  c(
    efficiency = means[1L] / means[2L], plain = means[1L] / means[3L], lost = means[4L],
    coverage = 100 * means[5L]
  )
}))
