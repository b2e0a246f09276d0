# What the default loses on real data, for unequal variances, extra zeros, survival and curves:
# Rscript inst/studies/families-real.R [--quick] [table ...]
source("inst/studies/helper-study.R")
source("inst/studies/helper-real.R")
library(owl)
library(survival)

# Each line is a package, a data set, and the arguments of a fitter but for `data`. A set marked
# with a star was put aside until the models were finished.
fitter_sets <- function(kind, fitter, text) {
  lines <- strsplit(trimws(strsplit(trimws(text), "\n")[[1L]]), "\\s*;\\s*")
  lapply(lines, function(parts) {
    name <- sub("*", "", parts[2L], fixed = TRUE)
    call <- str2lang(paste0(fitter, "(", parts[3L], ", data = data, eps = eps)"))
    data <- load_set(name, parts[1L])
    data <- data[complete.cases(data[intersect(all.vars(call), names(data))]), ]
    list(kind = kind, name = name, aside = name != parts[2L], call = call, data = data)
  })
}

survival_sets <- function(kind, dist) {
  fitter_sets(kind, "owl_survreg", gsub("DIST", sprintf("dist = '%s'", dist), "
    survival; lung; Surv(time, status) ~ age + sex + ph.ecog, DIST
    survival; veteran; Surv(time, status) ~ karno + celltype, DIST
    survival; pbc; Surv(time, status == 2) ~ log(bili) + albumin + age, DIST
    survival; rotterdam; Surv(dtime, death) ~ age + log1p(nodes) + size, DIST
    survival; gbsg; Surv(rfstime, status) ~ hormon + log(nodes) + log1p(pgr), DIST
    survival; kidney; Surv(time, status) ~ age + sex, DIST
    survival; mgus2; Surv(futime, death) ~ age + sex + hgb, DIST
    survival; nwtco; Surv(edrel, rel) ~ histol + stage, DIST
    MASS; Melanoma*; Surv(time, status == 1) ~ log(thickness) + ulcer, DIST
    survival; myeloid*; Surv(futime, death) ~ trt + sex, DIST
    survival; diabetic*; Surv(time, status) ~ trt + risk, DIST
    carData; Rossi*; Surv(week, arrest) ~ fin + age + prio, DIST
  "))
}

sets <- c(
  fitter_sets("normal, dispformula", "owl_lm", "
    datasets; ChickWeight; weight ~ Time + Diet, dispformula = ~Time
    datasets; cars; dist ~ speed, dispformula = ~speed
    carData; Salaries; salary ~ yrs.since.phd + rank, dispformula = ~rank
    AER; CPS1985; wage ~ education + experience, dispformula = ~education
    AER; HousePrices; price ~ lotsize + bathrooms, dispformula = ~lotsize
    MASS; Boston; medv ~ lstat + rm, dispformula = ~lstat
    datasets; InsectSprays; count ~ spray, dispformula = ~spray
    carData; Prestige*; income ~ education + women, dispformula = ~education
    ggplot2; mpg*; hwy ~ displ + drv, dispformula = ~drv
    AER; CASchools*; read ~ log(income) + english, dispformula = ~ log(students)
    MASS; GAGurine*; GAG ~ log(Age + 0.5), dispformula = ~Age
  "),
  fitter_sets("Gamma, dispformula", "owl_glm", "
    datasets; airquality; Ozone ~ Temp + Wind, Gamma('log'), dispformula = ~Temp
    ggplot2; diamonds; price ~ log(carat), Gamma('log'), dispformula = ~ log(carat)
    MASS; Boston; medv ~ log(lstat) + rm, Gamma('log'), dispformula = ~lstat
    survival; pbc; bili ~ log(ast) + albumin, Gamma('log'), dispformula = ~albumin
    AER; CPS1988; wage ~ education + experience, Gamma('log'), dispformula = ~parttime
    MASS; Cars93*; Price ~ log(Horsepower), Gamma('log'), dispformula = ~Origin
    survival; flchain*; kappa ~ age + sex, Gamma('log'), dispformula = ~age
    survey; apipop*; enroll ~ stype + meals, Gamma('log'), dispformula = ~stype
  "),
  fitter_sets("negbin, dispformula", "owl_glm", "
    MASS; quine; Days ~ Eth + Age, 'negbin', dispformula = ~Eth
    AER; NMES1988; visits ~ health + chronic + gender, 'negbin', dispformula = ~chronic
    MASS; epil; y ~ lbase + trt, 'negbin', dispformula = ~trt
    AER; DoctorVisits; visits ~ age + illness + reduced, 'negbin', dispformula = ~illness
    pscl; bioChemists; art ~ fem + kid5 + ment, 'negbin', dispformula = ~fem
    lme4; grouseticks*; TICKS ~ YEAR + cHEIGHT, 'negbin', dispformula = ~YEAR
    AER; Medicaid1986*; visits ~ health1 + access, 'negbin', dispformula = ~program
    carData; Ornstein*; interlocks ~ log(assets) + nation, 'negbin', dispformula = ~ log(assets)
  "),
  fitter_sets("mixed, dispformula", "owl_lmer", "
    nlme; Orthodont; distance ~ age + Sex + (1 | Subject), dispformula = ~Sex
    lme4; sleepstudy; Reaction ~ Days + (Days | Subject), dispformula = ~Days
    datasets; ChickWeight; weight ~ Time + (Time | Chick), dispformula = ~Time
    nlme; RatPupWeight; weight ~ Treatment + sex + Lsize + (1 | Litter), dispformula = ~Treatment
    nlme; MathAchieve; MathAch ~ SES + Sex + (1 | School), dispformula = ~Sex
    nlme; Milk*; protein ~ Time + Diet + (1 | Cow), dispformula = ~Diet
    nlme; BodyWeight*; weight ~ Time * Diet + (Time | Rat), dispformula = ~Diet
    MASS; Sitka*; size ~ log(Time) + treat + (1 | tree), dispformula = ~Time
  "),
  unlist(recursive = FALSE, lapply(c("poisson", "negbin"), function(family) {
    kind <- paste0(sub("p", "P", family), ", ziformula")
    fitter_sets(kind, "owl_glm", gsub("FAMILY", sprintf("'%s'", family), "
      pscl; bioChemists; art ~ fem + kid5 + ment, FAMILY, ziformula = ~ment
      AER; NMES1988; visits ~ health + chronic + gender, FAMILY, ziformula = ~ chronic + insurance
      AER; RecreationDemand; trips ~ quality + ski + income, FAMILY, ziformula = ~quality
      AER; DoctorVisits; visits ~ age + illness + reduced, FAMILY, ziformula = ~illness
      AER; CreditCard; reports ~ age + income, FAMILY, ziformula = ~active
      AER; Affairs; affairs ~ yearsmarried + rating, FAMILY, ziformula = ~ rating + religiousness
      lme4; Arabidopsis*; total.fruits ~ nutrient + amd, FAMILY, ziformula = ~nutrient
      AER; Medicaid1986*; visits ~ health1 + access, FAMILY, ziformula = ~health1
      lme4; grouseticks*; TICKS ~ YEAR + cHEIGHT, FAMILY, ziformula = ~cHEIGHT
    "))
  })),
  survival_sets("Weibull", "weibull"), survival_sets("lognormal", "lognormal"),
  survival_sets("log-logistic", "loglogistic"),
  fitter_sets("tobit", "owl_survreg", gsub("(\\w+) ~", "Surv(\\1, \\1 > 0, type = 'left') ~", "
    AER; Affairs; affairs ~ age + yearsmarried + religiousness + rating, dist = 'gaussian'
    AER; PSID1976; hours ~ education + experience + age + youngkids, dist = 'gaussian'
    AER; CreditCard; expenditure ~ income + age + reports, dist = 'gaussian'
    survival; tobin; durable ~ age + quant, dist = 'gaussian'
    survival; rotterdam; pgr ~ er + age, dist = 'gaussian'
    MASS; Boston*; zn ~ dis + indus, dist = 'gaussian'
    carData; Blackmore*; exercise ~ age + group, dist = 'gaussian'
  ")),
  fitter_sets("curve", "owl_nls", "
    datasets; DNase; density ~ SSfpl(log(conc), A, B, xmid, scal)
    datasets; Puromycin; rate ~ SSmicmen(conc, Vm, K)
    datasets; Loblolly; height ~ SSasymp(age, Asym, R0, lrc)
    datasets; Orange; circumference ~ SSlogis(age, Asym, xmid, scal)
    datasets; ChickWeight; weight ~ SSlogis(Time, Asym, xmid, scal)
    datasets; Indometh; conc ~ SSbiexp(time, A1, lrc1, A2, lrc2)
    MASS; wtloss; Weight ~ b0 + b1 * 2^(-Days / th), start = c(b0 = 90, b1 = 95, th = 120)
    datasets; Theoph*; conc ~ SSfol(Dose, Time, lKe, lKa, lCl)
    datasets; CO2*; uptake ~ SSasympOff(conc, Asym, lrc, c0)
    nlme; Soybean*; weight ~ SSlogis(Time, Asym, xmid, scal)
    MASS; muscle*; Length ~ SSasymp(Conc, Asym, R0, lrc)
  ")
)

fit_set <- function(set, data, eps) eval(set$call, list(data = data, eps = eps))

# The largest difference in a coefficient of the main formula, in the standard errors of `target`.
distance <- function(fit, target) {
  own <- !grepl("^(zi|disp)~|^Log\\(scale", names(coef(fit)))
  max((abs(coef(fit) - coef(target)) / sqrt(diag(vcov(target))))[own], na.rm = TRUE)
}

# A sample has 300 rows, drawn without replacement. Small sets and those of mixed models are whole.
# Its errors are 3% of the responses, times 10, or for survival times 365.
sample_summary <- function(set) {
  data <- set$data
  if (nrow(data) > 400L && !startsWith(set$kind, "mixed")) data <- data[sample(nrow(data), 300L), ]
  fit <- fit_set(set, data, "auto")
  bad <- sample(nrow(data)) <= ceiling(0.03 * nrow(data))
  target <- fit_set(set, data[!bad, ], 0)
  result <- c(
    lost = 100 * utils::tail(fit$eps, 1L)[[1L]], move = distance(fit, fit_set(set, data, 0))
  )
  response <- all.vars(set$call)[1L]
  is_time <- inherits(fit, "owl_survreg") && family(fit)$link == "log"
  data[[response]][bad] <- data[[response]][bad] * if (is_time) 365 else 10
  spoilt <- function(eps) {
    tryCatch(distance(fit_set(set, data, eps), target), owl_error = function(e) Inf)
  }
  c(result, owl = spoilt("auto"), ordinary = spoilt(0))
}

results <- lapply(sets, function(set) {
  samples <- replicate_study(10L, function() sample_summary(set))
  c(colMeans(samples[, 1:2]), apply(samples[, 3:4], 2L, median))
})
results <- data.frame(
  model = vapply(sets, `[[`, "", "kind"), data = vapply(sets, `[[`, "", "name"),
  aside = vapply(sets, `[[`, NA, "aside"), do.call(rbind, results)
)
report(name = "families-real", do.call(rbind, lapply(unique(results$model), function(model) {
  own <- results[results$model == model, ]
  worst <- which.max(own$lost)
  data.frame(
    model, sets = nrow(own), lost = mean(own$lost), aside = mean(own$lost[own$aside]),
    most = sprintf("%s (%.1f)", own$data[worst], own$lost[worst]), move = mean(own$move),
    `errors: owl` = round(median(own$owl), 2L), ordinary = median(own$ordinary), check.names = FALSE
  )
})), digits = 2L)
