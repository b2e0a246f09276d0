# Real grouped counts, proportions, labels and amounts, for generalised mixed models.
source("inst/studies/helper-populations.R")

# Each line is a package, a data set, the fixed part, the random part and a family.
site_sets <- function(text) {
  lapply(strsplit(trimws(strsplit(trimws(text), "\n")[[1L]]), "\\s*;\\s*"), function(parts) {
    formula <- stats::as.formula(paste(parts[3L], "+", parts[4L]), globalenv())
    data <- load_set(parts[2L], parts[1L])
    list(
      name = parts[2L], formula = formula, data = stats::na.omit(data[all.vars(formula)]),
      family = if (parts[5L] == "Gamma") Gamma("log") else parts[5L], label = parts[5L],
      group = utils::tail(all.vars(formula), 1L)
    )
  })
}

# The sets on which the default was developed.
development_sites <- function() {
  site_sets("
    lme4; cbpp; cbind(incidence, size - incidence) ~ period; (1 | herd); binomial
    lme4; grouseticks; TICKS ~ YEAR + cHEIGHT; (1 | INDEX) + (1 | BROOD) + (1 | LOCATION); poisson
    lme4; VerbAgg; r2 ~ Anger + Gender + btype + situ; (1 | item) + (1 | id); binomial
    glmmTMB; Salamanders; count ~ spp + mined; (1 | site); poisson
    glmmTMB; Salamanders; count ~ spp + mined; (1 | site); negbin
    glmmTMB; Owls; SiblingNegotiation ~ FoodTreatment + offset(logBroodSize); (1 | Nest); negbin
    MASS; epil; y ~ lbase + trt + V4; (1 | subject); poisson
    MASS; bacteria; y ~ trt + I(week > 2); (1 | ID); binomial
    lme4; Arabidopsis; total.fruits ~ nutrient + amd; (1 | gen); negbin
    lme4; sleepstudy; Reaction ~ Days; (Days | Subject); Gamma
    mlmRev; Contraception; use ~ age + urban + livch; (1 | district); binomial
    mlmRev; Mmmec; deaths ~ uvb + offset(log(expected)); (1 | region); poisson
    HSAUR3; toenail; outcome ~ treatment * time; (1 | patientID); binomial
    geepack; ohio; resp ~ age + smoke; (1 | id); binomial
    AER; Fatalities; fatal ~ beertax + unemp + offset(log(pop)); (1 | state); poisson
    survival; pbcseq; bili ~ I(day / 365) + sex; (1 | id); Gamma
    survival; pbcseq; hepato ~ I(day / 365) + age; (1 | id); binomial
    survival; cgd; status ~ treat + offset(log(tstop - tstart)); (1 | id); poisson
    nlme; Earthquake; accel ~ Richter + log(distance); (1 | Quake); Gamma
    nlme; Ovary; follicles ~ sinpi(2 * Time); (1 | Mare); poisson
    datasets; ChickWeight; weight ~ Time + Diet; (Time | Chick); Gamma
    datasets; esoph; cbind(ncases, ncontrols) ~ unclass(alcgp); (1 | agegp); binomial
    survey; apipop; sch.wide ~ meals + stype; (1 | cnum); binomial
    metadat; dat.nielweise2008; x2i ~ offset(log(t2i)); (1 | study); poisson
  ")
}

# These were chosen before any was fitted, and no choice in the method rests on them.
held_out_sites <- function() {
  site_sets("
    mlmRev; guImmun; immun ~ kid2p + rural + pcInd81; (1 | comm); binomial
    mlmRev; Socatt; as.integer(numpos) ~ year + gender; (1 | respond); poisson
    HSAUR3; respiratory; status ~ treatment + centre; (1 | subject); binomial
    HSAUR3; schizophrenia2; disorder ~ month + onset; (1 | subject); binomial
    geepack; dietox; Weight ~ Time + Cu; (1 | Pig); Gamma
    geepack; muscatine; obese ~ gender + age; (1 | id); binomial
    AER; Guns; murder ~ law + log(income); (1 | state); Gamma
    AER; TeachingRatings; cbind(students, allstudents - students) ~ beauty; (1 | prof); binomial
    plm; Males; union ~ married + exper; (1 | nr); binomial
    plm; RiceFarms; goutput ~ log(size) + varieties; (1 | id); Gamma
    carData; Blackmore; exercise == 0 ~ age + group; (1 | subject); binomial
    survival; rats; status ~ rx + offset(log(time)); (1 | litter); poisson
    carData; Arrests; checks ~ colour + sex + age; (1 | year); poisson
    ggplot2; txhousing; sales ~ I(year - 2008); (1 | city); negbin
    ggplot2; midwest; popasian ~ percollege + offset(log(poptotal)); (1 | state); negbin
    metadat; dat.pritz1997; cbind(xi, ni - xi) ~ 1; (1 | study); binomial
  ")
}
