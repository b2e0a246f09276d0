# Saves one fit of each kind, and what its methods gave, for the test that later
# releases still open them. Run it once for each new format, and never again:
# Rscript tools/save-format.R
library(owl)
source("tests/testthat/helper-formats.R")

location <- owl_model(
  function(data, weights) c(mean = mean(weights * data)),
  function(theta, data) dnorm(data, theta, 12, log = TRUE)
)
fits <- list(
  lm = owl_lm(Ozone ~ Temp, airquality[1:60, ], cluster = ~Day, na.action = na.exclude),
  glm = owl_glm(count ~ spray, poisson, InsectSprays, 0.02),
  mixture = owl_mixture(faithful[1:80, ], 1:2, 0.02),
  gaussian = owl_gaussian(trees, 0.1, kernel = owl_kernel(3)),
  fitdistr = owl_fitdistr(unname(precip), "gamma", 0.05),
  custom = owl_fit(location, unname(precip), 0.05),
  chunked = owl_lm(dist ~ speed, owl_chunks(split(cars, 1:2), identity), 0.04),
  negbin = owl_glm(Days ~ Eth, "negbin", MASS::quine[41:100, ]),
  counts = owl_glm(replace(count, 30, 100) ~ spray, poisson, InsectSprays),
  quasi = owl_glm(breaks ~ wool, quasipoisson, warpbreaks, 0.02, distance = "contamination"),
  labels = owl_glm(am ~ wt, binomial, mtcars),
  default_mixture = owl_mixture(faithful[1:80, ], 2),
  default_gaussian = owl_gaussian(log(MASS::Animals)),
  table = owl_glm(
    Survived ~ Sex, binomial, as.data.frame(Titanic),
    weights = Freq, weight_type = "frequency"
  ),
  sample = owl_gaussian(trees, weights = sqrt(trees$Height)),
  mixed = owl_lmer(distance ~ age + (age | Subject), as.data.frame(nlme::Orthodont)),
  panel = owl_lm(uptake ~ log(conc), as.data.frame(CO2), absorb = ~Plant, cluster = ~Plant),
  ordinal = owl_ordinal(factor(gear) ~ wt, mtcars),
  shaped = owl_lm(Ozone ~ Wind, airquality),
  shaped_chunked = owl_lm(Ozone ~ Wind, owl_chunks(split(airquality[-1L, ], 1:2), identity)),
  dispersed = owl_lm(dist ~ speed, cars, dispformula = ~speed),
  inflated = owl_glm(Days ~ Eth, "negbin", MASS::quine[41:100, ], 0.02, ziformula = ~1),
  dispersed_mixed = owl_lmer(
    distance ~ age + (1 | Subject), as.data.frame(nlme::Orthodont),
    dispformula = ~Sex
  ),
  generalised_mixed = owl_glmer(y ~ lbase + (1 | subject), MASS::epil[1:80, ], "negbin"),
  survival = owl_survreg(survival::Surv(time, status) ~ sex, survival::kidney),
  curve = owl_nls(rate ~ SSmicmen(conc, Vm, K), Puromycin),
  weibull = owl_fitdistr(rivers, "weibull"),
  default_chunked = owl_lm(calls ~ year, owl_chunks(split(data.frame(MASS::phones), 1:2), identity))
)
path <- sprintf("tests/testthat/fixtures/format-%d.rds", fits$lm$format_version)
if (file.exists(path)) stop(path, " exists, and must stay as it was released.", call. = FALSE)
saveRDS(list(fits = fits, results = lapply(fits, method_results)), path, compress = "xz")
