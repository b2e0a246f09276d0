# Speed for unequal variances, extra zeros, survival and curves:
# Rscript inst/bench/families.R [--quick]
source("inst/bench/helper-timing.R")
source("inst/studies/helper-families.R")
library(owl)
set.seed(1)

# By design, the fit that is not robust.
peers <- alist(
  `normal, dispformula` = nlme::gls(
    y ~ x + arm, data,
    weights = nlme::varComb(nlme::varExp(form = ~z), nlme::varIdent(form = ~ 1 | arm)),
    method = "ML"
  ),
  `Gamma, dispformula` = glmmTMB::glmmTMB(y ~ x + arm, data, Gamma("log"), dispformula = ~arm),
  `negbin, dispformula` = glmmTMB::glmmTMB(y ~ x + arm, data, glmmTMB::nbinom2, dispformula = ~arm),
  `mixed, dispformula` = nlme::lme(
    y ~ x + arm, data, ~ 1 | id,
    weights = nlme::varIdent(form = ~ 1 | arm)
  ),
  `Poisson, ziformula` = pscl::zeroinfl(y ~ x + arm | z, data),
  `negbin, ziformula` = pscl::zeroinfl(y ~ x + arm | z, data, dist = "negbin"),
  Weibull = survival::survreg(Surv(y, event) ~ x + arm, data),
  `Weibull, intervals` = survival::survreg(
    Surv(replace(y, y == 0, NA), upper, type = "interval2") ~ x + arm, data
  ),
  lognormal = survival::survreg(Surv(y, event) ~ x + arm, data, dist = "lognormal"),
  tobit = survival::survreg(Surv(y, y > 0, type = "left") ~ x + arm, data, dist = "gaussian"),
  # Its own start fails on the wrong rows.
  curve = stats::nls(y ~ SSfpl(dose, low, high, middle, width), data[!data$bad, ]),
  `curve, with start` = stats::nls(curve, data, start = start)
)

curve <- y ~ low + (high - low) / (1 + exp((middle - dose) / width))
start <- c(low = 10, high = 90, middle = 4, width = 1.5)
designs <- family_designs()
designs$`curve, with start` <- replace(
  designs$curve, "call", list(quote(owl_nls(curve, data, eps, start = start)))
)

rows <- lapply(names(peers), function(name) {
  data <- draw_design(designs[[name]], if (quick) 1e4 else 1e5, 0.05)
  seconds <- time_together(list(
    owl = function() fit_design(designs[[name]], data, "auto"),
    peer = function() suppressWarnings(eval(peers[[name]]))
  ), turns = 3L)
  data.frame(
    model = name, ms = 1000 * seconds[["owl"]], peer = as.character(peers[[name]][[1L]][[3L]]),
    `/ peer` = seconds[["owl"]] / seconds[["peer"]], check.names = FALSE
  )
})
report(do.call(rbind, rows), "speed-families")
