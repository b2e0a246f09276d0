# The default mixed model on real data: Rscript inst/studies/mixed-real.R [--quick]
source("inst/studies/helper-study.R")
library(owl)

models <- alist(
  `lme4::sleepstudy` = Reaction ~ Days + (Days | Subject),
  `lme4::Penicillin` = diameter ~ (1 | plate) + (1 | sample),
  `lme4::Pastes` = strength ~ (1 | batch / cask),
  `lme4::cake` = angle ~ recipe * temperature + (1 | recipe:replicate),
  `lme4::Dyestuff` = Yield ~ (1 | Batch),
  `lme4::Dyestuff2` = Yield ~ (1 | Batch),
  `lme4::Arabidopsis` = log1p(total.fruits) ~ nutrient + amd + (1 | popu / gen),
  `lme4::InstEval` = y ~ service + (1 | s) + (1 | d),
  `nlme::Orthodont` = distance ~ age * Sex + (age | Subject),
  `nlme::Oats` = yield ~ nitro + (1 | Block / Variety),
  `nlme::Machines` = score ~ Machine + (1 | Worker / Machine),
  `nlme::Rail` = travel ~ (1 | Rail),
  `nlme::ergoStool` = effort ~ Type + (1 | Subject),
  `nlme::BodyWeight` = weight ~ Time * Diet + (Time | Rat),
  `nlme::Pixel` = pixel ~ day + I(day^2) + (day | Dog) + (1 | Dog:Side),
  `nlme::Oxboys` = height ~ age + I(age^2) + (age | Subject),
  `nlme::Oxide` = Thickness ~ Source + (1 | Lot / Wafer),
  `nlme::Milk` = protein ~ Diet + log(Time) + (Time | Cow),
  `nlme::MathAchieve` = MathAch ~ SES + MEANSES + (SES | School),
  `nlme::bdf` = langPOST ~ IQ.verb + ses + (1 | schoolNR),
  `nlme::RatPupWeight` = weight ~ Treatment + sex + Lsize + (1 | Litter),
  `nlme::IGF` = conc ~ age + (1 | Lot),
  `nlme::Alfalfa` = Yield ~ Date + Variety + (1 | Block / Variety),
  `nlme::Assay` = logDens ~ sample + dilut + (1 | Block:sample) + (1 | Block:dilut),
  `nlme::Gasoline` = yield ~ endpoint + (1 | Sample),
  `nlme::Meat` = score ~ Storage + (1 | Pair),
  `nlme::Ovary` = follicles ~ sin(2 * pi * Time) + cos(2 * pi * Time) + (1 | Mare),
  `nlme::Wafer` = current ~ poly(voltage, 2) + (voltage | Wafer) + (voltage | Wafer:Site),
  `nlme::Earthquake` = log(accel) ~ Richter + log(distance) + (1 | Quake),
  `nlme::Spruce` = logSize ~ log(days) + (1 | Tree),
  `MASS::Sitka` = size ~ poly(Time, 2) + treat + (Time | tree),
  `MASS::petrol` = Y ~ EP + SG + (1 | No),
  `MASS::coop` = log(Conc) ~ Spc + (1 | Lab) + (1 | Lab:Spc) + (1 | Lab:Spc:Bat),
  `datasets::ChickWeight` = log(weight) ~ Time * Diet + (Time | Chick),
  `datasets::CO2` = uptake ~ log(conc) * Type + (1 | Plant),
  `datasets::Loblolly` = height ~ poly(age, 2) + (1 | Seed),
  `datasets::morley` = Speed ~ (1 | Expt),
  `carData::Blackmore` = log2(exercise + 5 / 60) ~ I(age - 8) * group + (I(age - 8) | subject)
)
if (quick) models <- models[1:4]

rows <- Map(function(name, formula) {
  data <- as.data.frame(do.call(getExportedValue, as.list(strsplit(name, "::")[[1L]])))
  warned <- character()
  fit <- withCallingHandlers(owl_lmer(eval(formula), data), owl_warning = function(condition) {
    warned <<- c(warned, sub("owl_warning_", "", class(condition)[1L]))
    invokeRestart("muffleWarning")
  })
  # lmer()'s own optimiser stops short on some of these.
  peer <- owl_lmer(eval(formula), data, eps = 0)
  errors <- sqrt(diag(vcov(peer)))
  groups <- tidy(fit, "ran_vals")
  groups <- groups[!duplicated(groups[c("group", "level")]), ]
  data.frame(
    data = sub(".*::", "", name), rows = nobs(fit), `distrusted rows` = sum(weights(fit) < 0.5),
    groups = nrow(groups), `distrusted groups` = sum(groups$weight < 0.5),
    move = round(max(abs(fixef(fit) - fixef(peer)) / errors), 2L),
    `s.e. ratio` = round(mean(sqrt(diag(vcov(fit))) / errors), 2L),
    `sigma ratio` = round(sigma(fit) / sigma(peer), 2L), warnings = toString(warned),
    check.names = FALSE
  )
}, names(models), models)
report(name = "mixed-real", do.call(rbind, rows))
