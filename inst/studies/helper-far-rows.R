# Real regressions with a numeric predictor, and the same with a few of its values mistyped.

split_by <- function(total, percent) {
  round(cbind(total * percent / 100, total * (1 - percent / 100)))
}

far_row_sets <- function() {
  more <- real_sets("
    survival; cgd; status ~ treat + age + weight; binomial
    survival; pbc; hepato ~ age + bili + albumin + copper; binomial
    MASS; Melanoma; I(status == 1) ~ age + thickness + ulcer; binomial
    datasets; infert; case ~ age + parity + spontaneous; binomial
    AER; SwissLabor; participation ~ income + age + education + youngkids; binomial
    AER; CreditCard; card ~ age + income + months + active; binomial
    AER; Affairs; I(affairs > 0) ~ age + yearsmarried + rating; binomial
    carData; Cowles; volunteer ~ neuroticism + extraversion + sex; binomial
    carData; TitanicSurvival; survived ~ age + sex + passengerClass; binomial
    carData; Chile; I(vote == 'Y') ~ age + income + population + statusquo; binomial
    boot; urine; r ~ ph + cond + urea + calc; binomial
    carData; WVS; poverty ~ gender + religion + age; ordinal
    carData; BEPS; factor(Blair) ~ vote + age + Europe; ordinal
    AER; Affairs; factor(rating) ~ age + yearsmarried + affairs; ordinal
    AER; BankWages; job ~ education + minority + gender; ordinal
    survival; pbc; factor(stage) ~ bili + albumin + age; ordinal
    MASS; survey; factor(Exer, c('None', 'Some', 'Freq')) ~ Sex + Pulse + Height + Age; ordinal
    MASS; birthwt; factor(pmin(ftv, 2)) ~ age + lwt; ordinal
    AER; NMES1988; visits ~ age + school + income + chronic; negbin
    robustbase; CrohnD; nrAdvE ~ BMI + height + age + treat; negbin
    carData; Ornstein; interlocks ~ assets + nation; negbin
    MASS; cats; Hwt ~ Bwt + Sex; Gamma
    carData; Prestige; income ~ education + women; Gamma
    AER; CPS1985; wage ~ education + age + gender; Gamma
    MASS; snails; cbind(Deaths, N - Deaths) ~ Species + Exposure + Rel.Hum + Temp; binomial
    AER; CASchools; split_by(students, lunch) ~ income + english; binomial
    lme4; cbpp; cbind(incidence, size - incidence) ~ period + size; binomial
  ")
  sets <- c(lapply(linear_sets(), replace, "option", "linear"), glm_sets(), more)
  sets <- lapply(sets, function(set) {
    set$formula <- formula(terms(set$formula, data = set$data))
    grouped <- is.matrix(model.response(model.frame(set$formula, set$data)))
    set$kind <- if (set$option != "binomial") set$option else if (grouped) "grouped" else "binary"
    measured <- function(name) is.numeric(set$data[[name]]) && length(unique(set$data[[name]])) > 3L
    terms <- setdiff(attr(terms(set$formula), "term.labels"), all.vars(set$formula[[2L]]))
    set$predictors <- Filter(measured, terms)
    set
  })
  Filter(function(set) length(set$predictors) > 0L && nrow(set$data) >= 30L, sets)
}

glm_family <- function(set) if (set$option == "Gamma") Gamma("log") else set$option

fit_owl <- function(set, data, eps = "auto") {
  suppressWarnings(switch(set$option,
    linear = owl_lm(set$formula, data, eps),
    ordinal = owl_ordinal(set$formula, data, eps),
    owl_glm(set$formula, glm_family(set), data, eps)
  ))
}

# `count` random rows get 999, or 100 times their value, in a random predictor. Only a value that
# ends up beyond twice the column's largest counts as mistyped. `NULL` if there is none.
mistype <- function(set, count, fault) {
  typed <- function(values) if (fault == "999") rep(999, length(values)) else 100 * values
  open <- lapply(set$data[set$predictors], function(x) which(abs(typed(x)) > 2 * max(abs(x))))
  open <- open[lengths(open) >= count]
  if (length(open) == 0L) {
    return(NULL)
  }
  name <- names(open)[sample.int(length(open), 1L)]
  rows <- open[[name]][sample.int(length(open[[name]]), count)]
  set$data[rows, name] <- typed(set$data[rows, name])
  list(data = set$data, rows = rows, name = name)
}
