# The default fit to real panels: Rscript inst/studies/panel-real.R [--quick]
source("inst/studies/helper-study.R")
library(owl)

# The first absorbed variable is also the cluster.
panel <- function(package, formula, absorb, family = gaussian) as.list(environment())

panels <- list(
  Fatalities = panel("AER", I(fatal / pop) ~ beertax, ~ state + year),
  Grunfeld = panel("AER", log(invest) ~ log(value) + log(capital), ~ firm + year),
  Guns = panel("AER", log(violent) ~ law + log(prisoners), ~ state + year),
  PSID7682 = panel("AER", log(wage) ~ I(experience^2) + weeks + union, ~ id + year),
  CigarettesSW = panel("AER", log(packs) ~ log(price / cpi), ~ state + year),
  Municipalities = panel("AER", expenditures ~ revenues + grants, ~ municipality + year),
  NaturalGas = panel("AER", log(consumption) ~ log(price) + log(income), ~ state + year),
  OECDGas = panel("AER", gas ~ income + price + cars, ~ country + year),
  USAirlines = panel("AER", log(cost) ~ log(output) + load, ~ firm + year),
  USSeatBelts = panel("AER", fatalities ~ seatbelt + speed65, ~ state + year),
  Produc = panel("plm", log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp, ~ state + year),
  EmplUK = panel("plm", log(emp) ~ log(wage) + log(capital), ~ firm + year),
  Males = panel("plm", wage ~ I(exper^2) + union + married, ~ nr + year),
  LaborSupply = panel("plm", lnhr ~ lnwg, ~ id + year),
  Crime = panel("plm", log(crmrte) ~ log(prbarr) + log(prbconv) + log(polpc), ~ county + year),
  Cigar = panel("plm", log(sales) ~ log(price / cpi) + log(ndi / cpi), ~ state + year),
  SumHes = panel("plm", log(gdp) ~ sr + log(pop), ~ country + year),
  Snmesp = panel("plm", y ~ n + k, ~ firm + year),
  RiceFarms = panel("plm", log(goutput) ~ log(seed) + log(totlabor) + log(size), ~id),
  trade = panel("fixest", log(Euros) ~ log(dist_km), ~ Origin + Destination + Product + Year),
  trade = panel(
    "fixest", Euros ~ log(dist_km), ~ Origin + Destination + Product + Year, quasipoisson
  ),
  Fatalities = panel("AER", fatal ~ beertax + log(pop), ~ state + year, poisson),
  epil = panel("MASS", y ~ V4, ~subject, poisson),
  grouseticks = panel("lme4", TICKS ~ YEAR, ~LOCATION, poisson),
  Arabidopsis = panel("lme4", total.fruits ~ nutrient + amd, ~ gen + rack, poisson)
)
if (quick) panels <- panels[1:4]

rows <- Map(function(name, own) {
  home <- new.env()
  utils::data(list = name, package = own$package, envir = home)
  cluster <- stats::reformulate(all.vars(own$absorb)[1L])
  warned <- character()
  fit <- withCallingHandlers(
    owl_glm(own$formula, own$family, home[[name]], absorb = own$absorb, cluster = cluster),
    owl_warning = function(condition) {
      warned <<- c(warned, sub("owl_warning_", "", class(condition)[1L]))
      invokeRestart("muffleWarning")
    }
  )
  plain <- suppressWarnings(update(fit, eps = 0))
  errors <- sqrt(diag(vcov(plain)))
  data.frame(
    data = name, family = family(fit)$family, rows = nobs(fit),
    `lost, %` = round(100 * fit$eps, 1L),
    move = round(max(abs(coef(fit) - coef(plain)) / errors), 2L),
    `s.e. ratio` = round(mean(sqrt(diag(vcov(fit))) / errors), 2L), warnings = toString(warned),
    check.names = FALSE
  )
}, names(panels), panels)
report(name = "panel-real", do.call(rbind, rows))
