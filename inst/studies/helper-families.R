# Simulated data for unequal variances, extra zeros, survival and curves.
library(survival)

#' @param call The fit, in terms of `data` and `eps`.
#' @param truth Numeric vector of the coefficients.
#' @param draw Function of the predictors that gives the response, or a list of its columns.
#' @param spoil Function that gives wrong values of `y`.
new_design <- function(call, truth, draw, spoil = function(y) 10 * y) {
  list(call = call, truth = truth, draw = draw, spoil = spoil)
}

draw_design <- function(design, n, share) {
  data <- data.frame(
    x = rnorm(n), z = rnorm(n), arm = rbinom(n, 1L, 0.5), dose = runif(n, 0, 10),
    id = (seq_len(n) + 4L) %/% 5L
  )
  response <- design$draw(data)
  if (!is.list(response)) response <- list(y = response)
  data[names(response)] <- response
  data$bad <- sample(n) <= share * n
  for (name in intersect(c("y", "upper"), names(data))) {
    data[[name]][data$bad] <- design$spoil(data[[name]][data$bad])
  }
  data
}

fit_design <- function(design, data, eps) eval(design$call, list(data = data, eps = eps))

survival_design <- function(dist, scale, censoring = 0.15, spoil = function(y) 365 * y) {
  errors <- list(weibull = function(n) log(rexp(n)), lognormal = rnorm, loglogistic = rlogis)
  design <- new_design(
    quote(owl_survreg(Surv(y, event) ~ x + arm, data, eps, dist = dist)),
    c(1, 0.5, -0.5, log(scale)),
    function(d) {
      times <- exp(1 + 0.5 * d$x - 0.5 * d$arm + scale * errors[[dist]](nrow(d)))
      ends <- rexp(nrow(d), censoring)
      list(y = pmin(times, ends), event = times < ends)
    }, spoil
  )
  design$call$dist <- dist
  design
}

count_design <- function(design) replace(design, "spoil", list(function(y) 10 * y + 100))

count_means <- function(d) exp(1.5 + 0.4 * d$x - 0.3 * d$arm)

is_counted <- function(d) runif(nrow(d)) > plogis(-1 + d$z)

sigmoid <- function(d) 20 + 80 / (1 + exp(5 - d$dose))

family_designs <- function() {
  list(
    `normal, dispformula` = new_design(
      quote(owl_lm(y ~ x + arm, data, eps, dispformula = ~ z + arm)), c(20, 1, 1, 0, 0.4, 0.7),
      function(d) 20 + d$x + d$arm + exp(0.4 * d$z + 0.7 * d$arm) * rnorm(nrow(d))
    ),
    `Gamma, dispformula` = new_design(
      quote(owl_glm(y ~ x + arm, Gamma("log"), data, eps, dispformula = ~arm)),
      c(1, 0.5, 0.5, 2, 1),
      function(d) {
        rgamma(nrow(d), exp(2 + d$arm), exp(2 + d$arm) / exp(1 + 0.5 * d$x + 0.5 * d$arm))
      }
    ),
    `negbin, dispformula` = count_design(new_design(
      quote(owl_glm(y ~ x + arm, "negbin", data, eps, dispformula = ~arm)),
      c(1.5, 0.4, -0.3, 1.2, -0.7),
      function(d) rnbinom(nrow(d), exp(1.2 - 0.7 * d$arm), mu = count_means(d))
    )),
    `mixed, dispformula` = new_design(
      quote(owl_lmer(y ~ x + arm + (1 | id), data, eps, dispformula = ~arm)), c(20, 1, 1),
      function(d) 20 + d$x + d$arm + rnorm(max(d$id))[d$id] + 3^d$arm * rnorm(nrow(d))
    ),
    `Poisson, ziformula` = count_design(new_design(
      quote(owl_glm(y ~ x + arm, poisson, data, eps, ziformula = ~z)), c(1.5, 0.4, -0.3, -1, 1),
      function(d) rpois(nrow(d), count_means(d)) * is_counted(d)
    )),
    `negbin, ziformula` = count_design(new_design(
      quote(owl_glm(y ~ x + arm, "negbin", data, eps, ziformula = ~z)),
      c(1.5, 0.4, -0.3, -1, 1, 1.2),
      function(d) rnbinom(nrow(d), exp(1.2), mu = count_means(d)) * is_counted(d)
    )),
    Weibull = survival_design("weibull", 0.7),
    `Weibull, 70% censored` = survival_design("weibull", 0.7, 0.8),
    `Weibull, too short` = survival_design("weibull", 0.7, spoil = function(y) y / 365),
    `Weibull, intervals` = new_design(
      quote(owl_survreg(Surv(y, upper, type = "interval2") ~ x + arm, data, eps)),
      c(1, 0.5, -0.5, log(0.7)),
      function(d) {
        visit <- floor(rweibull(nrow(d), 1 / 0.7, exp(1 + 0.5 * d$x - 0.5 * d$arm)))
        list(y = pmin(visit, 5), upper = ifelse(visit < 5, visit + 1, NA))
      }, function(y) 365 * y
    ),
    lognormal = survival_design("lognormal", 0.8),
    `log-logistic` = survival_design("loglogistic", 0.4),
    tobit = new_design(
      quote(owl_survreg(Surv(y, y > 0, type = "left") ~ x + arm, data, eps, dist = "gaussian")),
      c(1, 1, -1, 0), function(d) pmax(1 + d$x - d$arm + rnorm(nrow(d)), 0), function(y) 10 * y + 10
    ),
    curve = new_design(
      quote(owl_nls(y ~ SSfpl(dose, low, high, middle, width), data, eps)), c(20, 100, 5, 1),
      function(d) sigmoid(d) + 4 * rnorm(nrow(d))
    ),
    `curve, dispformula` = new_design(
      quote(owl_nls(y ~ SSfpl(dose, low, high, middle, width), data, eps, dispformula = ~dose)),
      c(20, 100, 5, 1, 0.5, 0.15),
      function(d) sigmoid(d) + exp(0.5 + 0.15 * d$dose) * rnorm(nrow(d))
    )
  )
}
