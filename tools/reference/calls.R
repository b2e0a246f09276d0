# The reference calls, by group. A call's text is its key in the results, so each must be unique.
# Each states its `eps`, by which the calls under a rule are told from the others.

# Every call with every set of further arguments.
crossed <- function(calls, ...) {
  unlist(lapply(calls, function(call) {
    lapply(c(...), function(arguments) as.call(c(as.list(call), arguments)))
  }))
}

at <- function(..., distance = NULL) {
  lapply(list(...), function(eps) c(list(eps = eps), distance = distance))
}

# A numeric radius in both distances, and the default rule.
robustly <- function(eps) c(at(eps, "auto"), at(eps, distance = "contamination"))

with_links <- function(formula, family, links) {
  lapply(links, function(link) bquote(owl_glm(.(formula), .(as.call(c(family, link))), spoilt)))
}

binomial_links <- c("logit", "probit", "cloglog")
count_links <- c("log", "identity", "sqrt")
every_family <- c(
  with_links(quote(level ~ x + z), quote(gaussian), c("identity", "log", "inverse")),
  with_links(quote(size ~ x + z), quote(Gamma), c("inverse", "log", "identity")),
  with_links(quote(count ~ x + z), quote(poisson), count_links),
  with_links(quote(spread ~ x + z), quote(quasipoisson), count_links),
  with_links(quote(spread ~ x + z), list(quote(MASS::negative.binomial), 4), count_links),
  with_links(quote(cbind(yes, 12 - yes) ~ x + z), quote(binomial), binomial_links),
  with_links(quote(cbind(yes, 12 - yes) ~ x + z), quote(quasibinomial), binomial_links),
  quote(owl_glm(spread ~ x + z, "negbin", spoilt))
)

reference_calls <- list(
  lm = c(
    crossed(alist(
      owl_lm(stack.loss ~ ., stackloss), owl_lm(calls ~ year, phones), owl_lm(Y ~ ., hbk),
      owl_lm(log.light ~ log.Te, stars), owl_lm(time ~ dist + climb, MASS::hills),
      owl_lm(Ozone ~ Temp + poly(Wind, 2), airquality), owl_lm(y ~ x + z, clean),
      owl_lm(y ~ x * kind + z, spoilt), owl_lm(y ~ x + z, small)
    ), at(0, "curvature"), robustly(0.2)),
    crossed(alist(
      owl_lm(mpg ~ wt + hp + factor(cyl), mtcars), owl_lm(medv ~ ., MASS::Boston),
      owl_lm(log(wage) ~ education + experience + gender + occupation, wages),
      owl_lm(heavy ~ x, clean), owl_lm(skewed ~ x, clean), owl_lm(y ~ far + z, spoilt),
      owl_lm(y ~ 1, spoilt), owl_lm(y ~ 0 + x, spoilt, subset = z > 0),
      owl_lm(I(y * 1e-9) ~ I(1e6 + x), spoilt), owl_lm(y ~ x + z + kind, large),
      owl_lm(y ~ far + z, huge), owl_lm(y ~ x + z + factor(id), medium)
    ), at(0.08, "auto")),
    alist(
      owl_lm(y ~ x + z, spoilt, 0.1, start = c(1, 2, -1)),
      owl_lm(calls ~ year, phones, 0.3, control = owl_control(starts = 0)),
      owl_lm(y ~ x + z, spoilt, 0.02, control = owl_control(starts = 50, seed = 7, threads = 2))
    )
  ),
  glm = c(
    crossed(every_family, at(0), robustly(0.08)),
    crossed(with_links(quote(label ~ x + z), quote(binomial), binomial_links), at(0, 0.02, "auto")),
    crossed(alist(
      owl_glm(count ~ spray, poisson, InsectSprays),
      owl_glm(Ysum ~ Age10 + Base4 * Trt, poisson, epilepsy),
      owl_glm(Claims ~ District + Age + offset(log(Holders)), poisson, MASS::Insurance),
      owl_glm(breaks ~ wool * tension, quasipoisson, warpbreaks),
      owl_glm(Days ~ Eth + Sex + Age, "negbin", MASS::quine),
      owl_glm(low ~ age + lwt + smoke, binomial, MASS::birthwt),
      owl_glm(participation ~ tenancy + log(1 + income), binomial, foodstamp),
      owl_glm(cbind(Menarche, Total - Menarche) ~ Age, binomial("probit"), MASS::menarche),
      owl_glm(Volume ~ log(Girth) + log(Height), Gamma("log"), trees),
      owl_glm(count ~ x + z, poisson, clean), owl_glm(count ~ x, poisson, small)
    ), at(0, 0.02, "auto")),
    crossed(alist(
      owl_glm(count ~ x + z, poisson, spoilt), owl_glm(size ~ x + z, Gamma("log"), spoilt),
      owl_glm(cbind(yes, 12 - yes) ~ x, binomial, spoilt), owl_glm(spread ~ x, "negbin", small)
    ), at("curvature")),
    crossed(alist(
      owl_glm(count ~ x + z, poisson, large), owl_glm(label ~ x + z, binomial, large),
      owl_glm(size ~ x + z, Gamma("log"), large), owl_glm(spread ~ x + z, "negbin", medium)
    ), at(0.03, "auto"))
  ),
  `weights and clusters` = crossed(alist(
    owl_lm(uneven ~ x, spoilt, weights = precision, weight_type = "precision"),
    owl_lm(y ~ x + z, spoilt, weights = times, weight_type = "frequency"),
    owl_lm(y ~ x + z, spoilt, weights = design, weight_type = "sampling", cluster = ~id),
    owl_lm(api00 ~ ell + meals, schools, weights = pw, weight_type = "sampling"),
    owl_lm(y ~ x + z, spoilt, offset = o, cluster = ~id),
    owl_lm(y ~ x + z, spoilt, cluster = ~ id + wave),
    owl_lm(weight ~ Time + Diet, ChickWeight, cluster = ~Chick),
    owl_glm(count ~ x, poisson, spoilt, offset = o, weights = times, weight_type = "frequency"),
    owl_glm(count ~ x, quasipoisson, spoilt, weights = design, weight_type = "sampling"),
    owl_glm(size ~ x, Gamma("log"), spoilt, weights = precision, weight_type = "precision"),
    owl_glm(yes / 12 ~ x, binomial, spoilt, weights = rep(12, 300), cluster = ~wave),
    owl_glm(spread ~ x + offset(o), "negbin", spoilt, cluster = ~id),
    owl_fitdistr(~size, "gamma", data = spoilt, weights = times),
    owl_gaussian(~ x + y, data = spoilt, weights = design),
    owl_mixture(noisy_blobs, 3, weights = rep_len(1:3, 212))
  ), at(0, 0.08, "auto")),
  absorbed = c(
    crossed(alist(
      owl_lm(y ~ x + z, panel, absorb = ~firm), owl_lm(pure ~ x + z, panel, absorb = ~firm),
      owl_lm(y ~ x + z, panel, absorb = ~ firm + year, cluster = ~firm),
      owl_lm(y ~ x, panel[-(2:6), ], absorb = ~ firm + sector^year, offset = o),
      owl_lm(y ~ x, panel, absorb = ~firm, weights = times, weight_type = "frequency"),
      owl_lm(y ~ x, panel, absorb = ~firm, weights = precision, weight_type = "precision"),
      owl_lm(invest ~ value + capital, grunfeld, absorb = ~ firm + year),
      owl_glm(count ~ x + z, poisson, panel, absorb = ~ firm + year),
      owl_glm(fatal ~ beertax, quasipoisson, fatalities, offset = log(pop), absorb = ~state)
    ), at(0, 0.06, "auto")),
    crossed(alist(owl_lm(y ~ x, panel, absorb = ~sector)), at(0.06, distance = "tv")),
    crossed(alist(owl_lm(y ~ x, panel, absorb = ~sector)), at("curvature")),
    crossed(alist(owl_lm(y ~ x + z, large_panel, absorb = ~ firm + year)), at(0.06, "auto"))
  ),
  `many levels` = crossed(alist(
    owl_lm(y ~ x + z + firm, wide_panel), owl_lm(pure ~ 0 + firm + x + year, wide_panel),
    owl_glm(count ~ x + firm, poisson, wide_panel)
  ), at(0, 0.05, "auto")),
  chunks = c(
    crossed(alist(
      owl_lm(y ~ x + z + kind, pieces(spoilt)), owl_lm(Ozone ~ Temp + Wind, pieces(airquality)),
      owl_lm(y ~ x + z, pieces(medium, sample_size = 500), cluster = ~id),
      owl_lm(y ~ x, pieces(spoilt), weights = times, weight_type = "frequency"),
      owl_glm(count ~ x + offset(o), poisson, pieces(medium, sample_size = 500)),
      owl_glm(label ~ x + z, binomial, pieces(spoilt)), owl_lm(y ~ x + z, pieces(huge)),
      owl_glm(size ~ x, Gamma("log"), pieces(spoilt)), owl_glm(spread ~ x, "negbin", pieces(spoilt))
    ), at(0, 0.03, "auto")),
    crossed(
      alist(owl_lm(y ~ x + z, pieces(spoilt))), at("curvature"), at(0.1, distance = "contamination")
    )
  ),
  mixed = c(
    crossed(alist(
      owl_lmer(distance ~ age + Sex + (1 | Subject), nlme::Orthodont),
      owl_lmer(Reaction ~ Days + (Days | Subject), lme4::sleepstudy),
      owl_lmer(Reaction ~ Days + (Days || Subject), lme4::sleepstudy, REML = FALSE),
      owl_lmer(diameter ~ 1 + (1 | plate) + (1 | sample), lme4::Penicillin),
      owl_lmer(strength ~ 1 + (1 | batch / cask), lme4::Pastes),
      owl_lmer(pure ~ x + z + (x | firm), panel), owl_lmer(moved ~ x + z + (x | firm), panel),
      owl_lmer(moved ~ x + (1 | sector / firm), panel),
      owl_lmer(y ~ x + z + (1 | firm) + (1 | year), panel, REML = FALSE),
      owl_lmer(y ~ x + (1 | firm), panel, weights = precision, offset = o)
    ), at(0, 0.06, "auto")),
    alist(
      owl_lmer(moved ~ x + z + (1 | firm), panel, c(firm = 0.05, Residual = 0.08)),
      owl_lmer(y ~ x + z + (x | firm), panel, c(firm = 0, Residual = 0.05)),
      owl_lmer(moved ~ x + z + (1 | firm), panel, list(firm = "auto", Residual = 0.05)),
      owl_lmer(y ~ x + z + (1 | firm), large_panel, 0.05),
      owl_lmer(y ~ x + z + (1 | firm), large_panel, "auto")
    )
  ),
  `generalised mixed` = crossed(alist(
    owl_glmer(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial),
    owl_glmer(y ~ trt + week + (1 | ID), MASS::bacteria, binomial("probit")),
    owl_glmer(replace(y, 7, 90) ~ lbase + V4 + (V4 | subject), MASS::epil, poisson),
    owl_glmer(total.fruits ~ nutrient + (1 | popu / gen), lme4::Arabidopsis, "negbin"),
    owl_glmer(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, Gamma("log"))
  ), at(0, 0.02, "auto")),
  fitdistr = c(
    crossed(alist(
      owl_fitdistr(MASS::newcomb, "normal"), owl_fitdistr(rivers, "lognormal"),
      owl_fitdistr(precip, "gamma"), owl_fitdistr(spoilt$size, "weibull"),
      owl_fitdistr(islands, "exponential"), owl_fitdistr(spoilt$share, "beta"),
      owl_fitdistr(c(discoveries), "poisson"), owl_fitdistr(spoilt$spread, "negbin"),
      owl_fitdistr(MASS::quine$Days, "geometric"), owl_fitdistr(spoilt$yes, "binomial", size = 12)
    ), at(0), robustly(0.06)),
    crossed(alist(
      owl_fitdistr(MASS::chem, "normal"), owl_fitdistr(spoilt$count, "poisson"),
      owl_fitdistr(medium$size, "gamma")
    ), at(0.1, "curvature"))
  ),
  gaussian = c(
    crossed(alist(
      owl_gaussian(log(MASS::Animals)), owl_gaussian(stackloss), owl_gaussian(hbk[1:3]),
      owl_gaussian(~ x + z + y, data = clean), owl_gaussian(airquality[1:4], missing = "em")
    ), at(0), robustly(0.2)),
    crossed(alist(owl_gaussian(stars), owl_gaussian(MASS::chem)), at("curvature")),
    crossed(alist(owl_gaussian(large[c("x", "z", "y", "level")])), at(0.06, "auto"))
  ),
  mixture = c(
    crossed(alist(
      owl_mixture(faithful, 2), owl_mixture(iris[1:4], 3), owl_mixture(blobs, 3),
      owl_mixture(noisy_blobs, 3), owl_mixture(noisy_blobs, 3, covariance = "tied"),
      owl_mixture(noisy_blobs, 3, covariance = "diagonal"),
      owl_mixture(noisy_blobs, 3, covariance = "spherical", assignment = "soft"),
      owl_mixture(faithful$waiting, 2, assignment = "soft"),
      owl_mixture(airquality[1:4], 2, missing = "em"),
      owl_mixture(answers, 2, family = "bernoulli", assignment = "soft"),
      owl_mixture(tallies, 2, family = "poisson")
    ), at(0, 0.06, "auto")),
    crossed(alist(owl_mixture(noisy_blobs, 2:4)), robustly(0.08)),
    alist(
      owl_mixture(noisy_blobs, 3, "curvature"), owl_mixture(large_blobs, 3, 0.05),
      owl_mixture(faithful, 1:3, 0.02, covariance = c("full", "tied"), criterion = "aic"),
      owl_mixture(noisy_blobs, 1:5, 0.08, covariance = "spherical", criterion = "kneedle")
    )
  ),
  kernel = crossed(alist(
    owl_gaussian(log(MASS::Animals), kernel = owl_kernel(neighbours = c(2, 5))),
    owl_gaussian(stars, kernel = owl_kernel(0.3, "uniform")), owl_gaussian(stars, distance = "l2"),
    owl_gaussian(stars, distance = "mmd", kernel = owl_kernel(smooth = FALSE)),
    owl_fitdistr(MASS::newcomb, "normal", kernel = owl_kernel(3)),
    owl_fitdistr(c(discoveries), "poisson", kernel = owl_kernel(0)),
    owl_mixture(faithful[1:60, ], 2, kernel = owl_kernel(neighbours = 5)),
    owl_fit(normal_model, MASS::chem, distance = "l2")
  ), at(0.04, 0.1)),
  custom = c(
    crossed(alist(owl_fit(normal_model, MASS::newcomb)), at(0, "curvature"), robustly(0.05)),
    crossed(alist(
      owl_fit(poisson_model, spoilt$count), owl_fit(line_model, stars),
      owl_fit(normal_model, spoilt$y, weights = spoilt$times)
    ), at(0, 0.1))
  ),
  path = alist(
    owl_path(owl_lm(stack.loss ~ ., stackloss, 0.15), c(0, 0.05, 0.1, 0.2)),
    owl_path(owl_lm(y ~ x + z, spoilt, "auto"), c(0, 0.03, 0.06, 0.2)),
    owl_path(owl_glm(count ~ x, poisson, spoilt, 0.06), c(0, 0.03, 0.1)),
    owl_path(owl_fitdistr(precip, "gamma", 0.05), c(0, 0.05, 0.1)),
    owl_path(owl_gaussian(stars, 0.1), c(0, 0.1, 0.2)),
    owl_path(owl_mixture(noisy_blobs, 3, 0.06), c(0.06, 0.1))
  ),
  bootstrap = alist(
    owl_boot(owl_lm(y ~ x + z, spoilt, 0.08), 30),
    owl_boot(owl_lm(calls ~ year, phones, "auto"), 30),
    owl_boot(owl_lm(y ~ x + z, spoilt, "auto"), 20, stratify = FALSE),
    owl_boot(owl_lm(y ~ x + z, spoilt, 0.08, cluster = ~id), 20),
    owl_boot(owl_lm(y ~ x, spoilt, 0.08, weights = times, weight_type = "frequency"), 20),
    owl_boot(owl_glm(count ~ x, poisson, spoilt, 0.08), 20),
    owl_boot(owl_fitdistr(precip, "gamma", 0.05), 20), owl_boot(owl_gaussian(stars, 0.1), 20),
    owl_boot(owl_mixture(faithful, 2, 0.02), 10)
  ),
  `absorbed and mixed paths and bootstraps` = alist(
    owl_path(owl_lm(y ~ x + z, panel, 0.06, absorb = ~firm), c(0, 0.05, 0.1)),
    owl_boot(owl_lm(y ~ x + z, panel, 0.06, absorb = ~firm), 10),
    owl_boot(owl_lmer(y ~ x + (1 | firm), panel, 0.06), 10)
  ),
  distributional = crossed(alist(
    owl_lm(y ~ x + z, spoilt, dispformula = ~kind),
    owl_glm(size ~ x + z, Gamma("log"), spoilt, dispformula = ~z),
    owl_glm(spread ~ x + z, "negbin", spoilt, dispformula = ~z),
    owl_glm(art ~ fem + ment, poisson, pscl::bioChemists, ziformula = ~ment),
    owl_survreg(survival::Surv(time, status) ~ age + sex, survival::kidney),
    owl_survreg(survival::Surv(time, status) ~ age + sex, survival::lung, dist = "lognormal"),
    owl_nls(density ~ SSlogis(log(conc), Asym, xmid, scal), DNase),
    owl_glm(low ~ smoke + ht, binomial("log"), MASS::birthwt)
  ), at(0, 0.02, "auto")),
  `distributional and mixed` = crossed(
    alist(owl_lmer(distance ~ age + (1 | Subject), nlme::Orthodont, dispformula = ~Sex)),
    at(0, 0.05, "auto")
  ),
  degenerate = c(
    crossed(alist(
      owl_lm(I(2 * x) ~ x, clean), owl_lm(I(y * bad) ~ x, spoilt), owl_lm(y ~ x + z, clean[1:3, ]),
      owl_lm(y ~ x + I(2 * x) + z, spoilt), owl_lm(y ~ x, clean[0, ]),
      owl_lm(replace(y, 1, Inf) ~ x, clean), owl_lm(replace(y, 1, 1e300) ~ x, clean),
      owl_lm(y ~ x + z, spoilt, weights = 1 + 7 * (id > 20)),
      owl_glm(x > 0 ~ x, binomial, clean), owl_glm(am ~ wt + hp, binomial, mtcars),
      owl_glm(count * (kind != 2) ~ kind, poisson, clean), owl_glm(y ~ x, poisson, clean),
      owl_glm(size ~ x, poisson, clean), owl_fitdistr(rep(3, 20), "normal"),
      owl_fitdistr(clean$y, "gamma"), owl_gaussian(cbind(clean$x, 2 * clean$x)),
      owl_gaussian(airquality[1:4]), owl_mixture(mtcars$gear, 3), owl_mixture(faithful[1:3, ], 4)
    ), at(0.1, "auto")),
    alist(
      owl_lm(y ~ x + z, spoilt, 0.6), owl_lm(y ~ x, spoilt, 1),
      owl_lm(y ~ x + z, spoilt, 0.2, control = owl_control(max_iter = 2))
    )
  ),
  `degenerate absorbed and mixed` = crossed(alist(
    owl_lm(y ~ x + as.integer(sector), panel, absorb = ~firm), owl_lm(y ~ x, panel, absorb = ~z),
    owl_glm(count * (firm != 5) ~ x, poisson, panel, absorb = ~firm),
    owl_lmer(Yield ~ 1 + (1 | Batch), lme4::Dyestuff2), owl_lmer(y ~ x, panel)
  ), at(0.05, "auto"))
)
