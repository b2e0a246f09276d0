# Real regressions with hardly an error in them, to be treated as populations.
source("inst/studies/helper-real.R")

# The sets on which the default was developed. The micro-credit data need a download.
populations <- function() {
  sets <- real_sets("
    AER; CPS1988; wage ~ education + experience + ethnicity
    ggplot2; diamonds; price ~ carat + depth
    survival; flchain; kappa ~ age + sex
    robustbase; NOxEmissions; LNOx ~ LNOxEm + sqrtWS
    ggplot2; txhousing; sales ~ listings + year
    MASS; Boston; medv ~ lstat + rm + crim
    datasets; ChickWeight; weight ~ Time + Diet
    AER; CreditCard; expenditure ~ income + age
    AER; HousePrices; price ~ lotsize + bathrooms
    carData; Salaries; salary ~ yrs.since.phd + discipline
    ggplot2; midwest; percbelowpoverty ~ perchsd + percblack
    AER; PSID7682; wage ~ experience + education
    survival; rotterdam; pgr ~ er + age
    survival; pbcseq; bili ~ ast + albumin
    survey; apipop; enroll ~ api.stu + meals
    AER; Guns; violent ~ prisoners + density
    plm; Produc; gsp ~ emp + pcap
    carData; UN; infantMortality ~ fertility + pctUrban
    datasets; quakes; stations ~ mag + depth
  ")
  credit <- list(name = "microcredit", formula = profit ~ treatment, option = NA)
  c(sets, list(c(credit, list(data = owl::owl_dataset("microcredit")))))
}

# These were chosen before the shaped reference was built, and no choice in it rests on them.
held_out_populations <- function() {
  real_sets("
    AER; CollegeDistance; distance ~ score + unemp
    AER; Journals; subs ~ price + citations
    AER; PSID1976; hours ~ education + age + youngkids
    survival; nafld1; bmi ~ age + male
    MASS; Cars93; Price ~ Horsepower + Weight
    ggplot2; mpg; hwy ~ displ + cyl
    carData; Freedman; crime ~ population + nonwhite
    survival; mgus2; creat ~ age + hgb
    AER; TeachingRatings; students ~ age + beauty
    AER; GSOEP9402; income ~ meducation + size
  ")
}

draw_rows <- function(set, n) set$data[sample(nrow(set$data), n, TRUE), , drop = FALSE]

# Each copy of a group is a group of its own.
draw_groups <- function(set, name, count = 40L) {
  members <- split(seq_len(nrow(set$data)), set$data[[name]], drop = TRUE)
  drawn <- sample(members, count, TRUE)
  replace(set$data[unlist(drawn), ], name, rep(seq_len(count), lengths(drawn)))
}

# The data with the response of the flagged rows multiplied by `factor`.
with_errors <- function(set, data, bad, factor = 10) {
  response <- all.vars(set$formula)[1L]
  data[[response]][bad] <- data[[response]][bad] * factor
  data
}

# The option is the family.
count_populations <- function() {
  real_sets("
    AER; DoctorVisits; visits ~ gender + age + illness + reduced; poisson
    AER; NMES1988; visits ~ health + chronic + gender; poisson
    AER; NMES1988; ovisits ~ chronic + school; poisson
    AER; RecreationDemand; trips ~ quality + ski + income; poisson
    AER; RecreationDemand; trips ~ quality + ski + income; negbin
    AER; Medicaid1986; visits ~ health1 + health2 + access + program; poisson
    AER; CreditCard; reports ~ age + income; poisson
    AER; CreditCard; expenditure ~ income + age + owner; quasipoisson
    AER; Fatalities; fatal ~ log(pop) + beertax; poisson
    pscl; bioChemists; art ~ fem + kid5 + ment; negbin
    MASS; quine; Days ~ Eth + Sex + Age; negbin
    MASS; epil; y ~ lbase + trt; poisson
    carData; Ornstein; interlocks ~ log(assets) + nation; poisson
    lme4; grouseticks; TICKS ~ YEAR + cHEIGHT; poisson
    survival; rotterdam; nodes ~ size + grade + age; poisson
    datasets; quakes; stations ~ mag + depth; poisson
  ")
}

binary_populations <- function() {
  real_sets("
    AER; HMDA; deny ~ pirat + lvrat + afam; binomial
    AER; SwissLabor; participation ~ income + age + youngkids; binomial
    AER; CreditCard; card ~ reports + income + age; binomial
    MASS; Pima.te; type ~ glu + bmi + ped; binomial
    carData; Mroz; lfp ~ k5 + age + inc; binomial
    survival; flchain; death ~ age + kappa + creatinine; binomial
  ")
}

# The option is what is absorbed. Most responses are in their own units, where they fan out.
raw_panels <- function() {
  real_sets("
    plm; EmplUK; emp ~ wage + capital; firm + year
    plm; Produc; gsp ~ emp + pcap; state + year
    plm; Cigar; sales ~ price + ndi; state + year
    plm; Crime; crmrte ~ prbarr + polpc; county + year
    plm; SumHes; gdp ~ sr; country + year
    plm; RiceFarms; goutput ~ seed + totlabor + size; id
    plm; Males; wage ~ union + married; nr + year
    AER; Grunfeld; invest ~ value + capital; firm + year
    AER; Guns; violent ~ law + prisoners; state + year
    AER; PSID7682; wage ~ weeks + union; id + year
    AER; Fatalities; fatal ~ beertax + unemp; state + year
    AER; NaturalGas; consumption ~ price + income; state + year
  ")
}

# The option is the random part.
raw_mixed_sets <- function() {
  real_sets("
    survival; pbcseq; bili ~ I(day / 365); (I(day / 365) | id)
    survival; pbcseq; alk.phos ~ I(day / 365) + sex; (1 | id)
    datasets; ChickWeight; weight ~ Time * Diet; (Time | Chick)
    lme4; sleepstudy; Reaction ~ Days; (Days | Subject)
    lme4; Arabidopsis; total.fruits ~ nutrient + amd; (1 | gen)
    lme4; grouseticks; TICKS ~ YEAR + cHEIGHT; (1 | BROOD)
    carData; Blackmore; exercise ~ age * group; (1 | subject)
    MASS; epil; y ~ lbase + trt; (1 | subject)
    nlme; Soybean; weight ~ Time + Variety; (1 | Plot)
    nlme; Earthquake; accel ~ Richter + log(distance); (1 | Quake)
    nlme; RatPupWeight; weight ~ sex + Lsize; (1 | Litter)
    AER; PSID7682; wage ~ experience + education; (1 | id)
  ")
}

# Small sets whose responses are skewed, beside those of linear_sets().
small_skewed_sets <- function() {
  real_sets("
    MASS; leuk; time ~ log(wbc) + ag
    MASS; forbes; pres ~ bp
    MASS; mammals; brain ~ body
    MASS; road; deaths ~ drivers + rural
    MASS; UScereal; calories ~ protein + fat + sugars
    MASS; UScrime; y ~ Po1 + Ineq
    MASS; wtloss; Weight ~ Days
    MASS; snails; Deaths ~ Exposure + Temp
    boot; city; x ~ u
    boot; bigcity; x ~ u
    boot; nuclear; cost ~ date + cap
    boot; motor; v ~ times
    boot; poisons; time ~ poison + treat
    boot; survival; surv ~ dose
    carData; Leinhardt; infant ~ income + oil
    carData; Highway1; rate ~ len + slim + acpt
    carData; Angell; moral ~ hetero + mobility
    carData; Wool; cycles ~ len + amp + load
    datasets; rock; perm ~ area + peri + shape
    datasets; OrchardSprays; decrease ~ treatment
    datasets; InsectSprays; count ~ spray
    datasets; warpbreaks; breaks ~ wool + tension
    datasets; LifeCycleSavings; dpi ~ pop15 + pop75
    datasets; mtcars; hp ~ disp + wt
    AER; MurderRates; rate ~ income + noncauc
    AER; Equipment; valueadded ~ capital + labor
    AER; OECDGrowth; gdp85 ~ gdp60 + invest
    robustbase; heart; clength ~ height + weight
  ")
}
