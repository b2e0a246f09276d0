# Real data sets from R packages, each with a model that a textbook or its help page fits.

load_set <- function(name, package) {
  found <- new.env()
  # Some files hold several sets, and survival's can be reached only as exported objects.
  file <- if (name == "apipop") "api" else name
  suppressWarnings(utils::data(list = file, package = package, envir = found))
  as.data.frame(if (is.null(found[[name]])) getExportedValue(package, name) else found[[name]])
}

# Each line is a package, a data set, and a formula; then a family or a number of clusters.
real_sets <- function(text) {
  lines <- strsplit(trimws(strsplit(trimws(text), "\n")[[1L]]), "\\s*;\\s*")
  lapply(lines, function(parts) {
    formula <- stats::as.formula(parts[3L], globalenv())
    data <- load_set(parts[2L], parts[1L])
    frame <- model.frame(formula, data, na.action = na.pass)
    list(
      name = parts[2L], formula = formula, option = parts[4L],
      data = data[complete.cases(frame), , drop = FALSE]
    )
  })
}

linear_sets <- function() {
  real_sets("
    robustbase; salinity; Y ~ .
    robustbase; education; Y ~ X1 + X2 + X3
    robustbase; wood; y ~ .
    robustbase; hbk; Y ~ .
    robustbase; starsCYG; log.light ~ .
    robustbase; aircraft; Y ~ .
    robustbase; coleman; Y ~ .
    robustbase; delivery; delTime ~ .
    robustbase; pension; Reserves ~ Income
    robustbase; cloud; CloudPoint ~ Percentage
    robustbase; kootenay; Newgate ~ Libby
    robustbase; airmay; Y ~ .
    robustbase; NOxEmissions; LNOx ~ LNOxEm + sqrtWS
    datasets; stackloss; stack.loss ~ .
    datasets; trees; Volume ~ .
    datasets; cars; dist ~ speed
    datasets; swiss; Fertility ~ .
    datasets; mtcars; mpg ~ .
    datasets; longley; Employed ~ .
    datasets; airquality; Ozone ~ Solar.R + Wind + Temp
    datasets; ChickWeight; weight ~ Time * Diet
    datasets; ToothGrowth; len ~ supp * factor(dose)
    datasets; npk; yield ~ block + N * P + K
    datasets; OrchardSprays; log(decrease) ~ treatment + factor(rowpos) + factor(colpos)
    datasets; quakes; mag ~ depth + stations
    datasets; iris; Petal.Width ~ Species
    MASS; hills; time ~ .
    MASS; phones; calls ~ year
    MASS; Animals; log(brain) ~ log(body)
    MASS; Boston; log(medv) ~ .
    MASS; whiteside; Gas ~ Insul * Temp
    MASS; cats; Hwt ~ Bwt + Sex
    MASS; geyser; duration ~ waiting
    MASS; UScrime; log(y) ~ .
    carData; Duncan; prestige ~ income + education
    carData; Prestige; prestige ~ income + education + women
    carData; Davis; weight ~ repwt * sex
    carData; SLID; log(wages) ~ education + age + sex
    AER; CPS1985; log(wage) ~ education + poly(experience, 2) + gender
    AER; Affairs; rating ~ age + yearsmarried + children
    AER; Fatalities; I(fatal / pop * 1e4) ~ beertax + state
    AER; CASchools; read ~ I(students / teachers) + english + lunch
    AER; HousePrices; price ~ .
  ")
}

glm_sets <- function() {
  real_sets("
    AER; DoctorVisits; visits ~ gender + age + illness + reduced; poisson
    AER; Affairs; affairs ~ age + yearsmarried + religiousness + rating; poisson
    AER; NMES1988; visits ~ health + chronic + gender; poisson
    AER; RecreationDemand; trips ~ .; poisson
    AER; Medicaid1986; visits ~ health1 + health2 + access + program; poisson
    robustbase; epilepsy; Ysum ~ Age10 + Base4 * Trt; poisson
    robustbase; CrohnD; nrAdvE ~ BMI + height + country + sex + age + treat; poisson
    robustbase; possumDiv; Diversity ~ .; poisson
    MASS; quine; Days ~ .; poisson
    MASS; Insurance; Claims ~ District + Group + Age + offset(log(Holders)); poisson
    pscl; bioChemists; art ~ .; poisson
    carData; Ornstein; interlocks ~ log(assets) + nation + sector; poisson
    datasets; warpbreaks; breaks ~ wool * tension; poisson
    datasets; InsectSprays; count ~ spray; poisson
    lme4; grouseticks; TICKS ~ YEAR + cHEIGHT; poisson
    MASS; quine; Days ~ .; negbin
    pscl; bioChemists; art ~ .; negbin
    AER; RecreationDemand; trips ~ .; negbin
    AER; CreditCard; expenditure ~ income + age + owner; quasipoisson
    lme4; cbpp; cbind(incidence, size - incidence) ~ period; binomial
    datasets; esoph; cbind(ncases, ncontrols) ~ agegp + alcgp + tobgp; binomial
    MASS; menarche; cbind(Menarche, Total - Menarche) ~ Age; binomial
    robustbase; carrots; cbind(success, total - success) ~ logdose + block; binomial
    boot; nodal; r ~ aged + stage + grade + xray + acid; binomial
    robustbase; vaso; Y ~ log(Volume) + log(Rate); binomial
    robustbase; foodstamp; participation ~ tenancy + suppl.income + log(1 + income); binomial
    MASS; birthwt; low ~ age + lwt + smoke + ht + ui; binomial
    MASS; Pima.tr; type ~ .; binomial
    MASS; biopsy; class ~ V1 + V3 + V6 + V7; binomial
    carData; Mroz; lfp ~ .; binomial
    carData; Wells; switch ~ .; binomial
    AER; HMDA; deny ~ pirat + lvrat + phist + afam; binomial
    datasets; mtcars; am ~ wt; binomial
    datasets; trees; Volume ~ log(Girth) + log(Height); Gamma
    datasets; airquality; Ozone ~ Wind + Temp; Gamma
    MASS; leuk; time ~ log(wbc) + ag; Gamma
    AER; HousePrices; price ~ log(lotsize) + bedrooms + bathrooms + aircon; Gamma
  ")
}

gaussian_sets <- function() {
  sets <- real_sets("
    robustbase; wood; ~ . - y
    robustbase; hbk; ~ . - Y
    robustbase; milk; ~ .
    robustbase; bushfire; ~ .
    robustbase; starsCYG; ~ .
    robustbase; salinity; ~ . - Y
    robustbase; pulpfiber; ~ .
    datasets; iris; ~ . - Species
    datasets; stackloss; ~ .
    datasets; attitude; ~ .
    datasets; swiss; ~ .
    datasets; USArrests; ~ .
    datasets; trees; ~ .
    datasets; USJudgeRatings; ~ .
    MASS; Animals; ~ log(body) + log(brain)
    MASS; geyser; ~ .
    MASS; painters; ~ . - School
    MASS; Pima.tr; ~ glu + bp + skin + bmi
    carData; Davis; ~ weight + height
    AER; Affairs; ~ religiousness + rating + occupation
  ")
  lapply(sets, function(set) {
    if (set$name == "iris") set[c("name", "data")] <- list("setosa", set$data[1:50, ])
    set
  })
}

mixture_sets <- function() {
  real_sets("
    datasets; faithful; ~ .; 2
    datasets; iris; ~ . - Species; 3
    MASS; geyser; ~ .; 3
    mclust; banknote; ~ . - Status; 2
    mclust; diabetes; ~ . - class; 3
    mclust; thyroid; ~ . - Diagnosis; 3
    cluster; ruspini; ~ .; 4
    cluster; xclara; ~ .; 3
    datasets; quakes; ~ lat + long; 2
  ")
}

distribution_sets <- function() {
  real_sets("
    MASS; newcomb; ~ .; normal
    MASS; chem; ~ .; normal
    MASS; abbey; ~ .; lognormal
    datasets; rivers; ~ .; lognormal
    datasets; precip; ~ .; gamma
    robustbase; los; ~ .; gamma
    datasets; airquality; ~ Wind; weibull
    boot; aircondit7; ~ hours; exponential
    datasets; discoveries; ~ .; poisson
    AER; DoctorVisits; ~ visits; poisson
    MASS; quine; ~ Days; negative binomial
    pscl; bioChemists; ~ art; geometric
    datasets; attitude; ~ I(rating / 100); beta
  ")
}
