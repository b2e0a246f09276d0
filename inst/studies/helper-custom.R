# Users' models of real data, for custom.R. Each constructor gives the `data`, the functions for
# owl_model(), the `ordinary` fit's estimates and errors, and `spoil`, which makes gross errors.
library(survival)

from <- function(name, package) {
  home <- new.env()
  utils::data(list = name, package = package, envir = home)
  home[[name]]
}

# The response is `y`, and the model matrix is `x`.
with_matrix <- function(formula, data) {
  frame <- model.frame(formula, data)
  data <- data.frame(row.names = seq_len(nrow(frame)))
  data$y <- model.response(frame)
  data$x <- model.matrix(formula, frame)
  data
}

linear <- function(theta, data) drop(data$x %*% theta[seq_len(ncol(data$x))])

# An error is a death whose time is 1000 times too long.
survival_set <- function(formula, data, dist) {
  data <- with_matrix(formula, data)
  data$event <- data$y[, 2L] == 1
  data$y <- data$y[, 1L]
  data <- data[data$y > 0, ]
  ordinary <- function(data, weights = rep(1, nrow(data))) {
    w <- pmax(weights, 1e-12)
    # survreg() 3.5 can crash R when its own start diverges, so it starts from the exponential.
    init <- c(log(sum(w * data$y) / sum(w * data$event)), numeric(ncol(data$x)))
    model <- survreg(Surv(y, event) ~ x - 1, data, w, init = init, dist = dist, maxiter = 100L)
    list(estimates = c(coef(model), log(model$scale)), errors = sqrt(diag(vcov(model))))
  }
  scale <- function(theta) exp(theta[[length(theta)]])
  z <- function(theta, data) (log(data$y) - linear(theta, data)) / scale(theta)
  law <- switch(dist,
    weibull = list(
      density = function(z) z - exp(z), survival = function(z) -exp(z),
      draw = function(n) log(rexp(n))
    ),
    lognormal = list(
      density = function(z) dnorm(z, log = TRUE), survival = function(z) pnorm(-z, log.p = TRUE),
      draw = rnorm
    )
  )
  # Simulated rows are censored at times drawn from the reversed Kaplan-Meier curve.
  follow_up <- survfit(Surv(y, !event) ~ 1, data)
  list(
    kind = dist, data = data, ordinary = ordinary,
    loglik = function(theta, data) {
      z <- z(theta, data)
      ifelse(data$event, law$density(z) - log(scale(theta)), law$survival(z))
    },
    cdf = function(theta, data) {
      below <- -expm1(law$survival(z(theta, data)))
      cbind(below, ifelse(data$event, below, 1))
    },
    simulate = function(theta, data) {
      time <- exp(linear(theta, data) + scale(theta) * law$draw(nrow(data)))
      chances <- -diff(c(1, utils::head(follow_up$surv, -1L), 0))
      end <- sample(follow_up$time, nrow(data), TRUE, chances)
      replace(data, c("y", "event"), list(pmax(pmin(time, end), 1e-300), time <= end))
    },
    spoil = function(data, rows) {
      data$y[rows] <- 1000 * data$y[rows]
      data$event[rows] <- TRUE
      data
    }
  )
}

# An error puts a row in the end category that is less likely for it, which is seldom gross.
ordinal_set <- function(formula, data) {
  data <- with_matrix(formula, data)
  data$x <- data$x[, -1L, drop = FALSE]
  data$y <- as.integer(factor(data$y))
  top <- max(data$y)
  ordinary <- function(data, weights = rep(1, nrow(data))) {
    w <- pmax(weights, 1e-12)
    model <- ordinal::clm(factor(y) ~ x, data = data, weights = w)
    order <- c(seq_along(model$beta) + length(model$alpha), seq_along(model$alpha))
    errors <- if (!is.null(model$vcov)) sqrt(abs(diag(model$vcov)))
    list(estimates = coef(model)[order], errors = errors[order])
  }
  cumulative <- function(theta, data) {
    cbind(0, plogis(outer(-linear(theta, data), theta[-seq_len(ncol(data$x))], "+")), 1)
  }
  cdf <- function(theta, data) {
    all <- cumulative(theta, data)
    rows <- seq_len(nrow(data))
    cbind(all[cbind(rows, data$y)], all[cbind(rows, data$y + 1L)])
  }
  plain <- ordinary(data)$estimates
  list(
    kind = "ordinal", data = data, ordinary = ordinary, cdf = cdf,
    loglik = function(theta, data) log(drop(cdf(theta, data) %*% c(-1, 1))),
    simulate = function(theta, data) {
      replace(data, "y", rowSums(runif(nrow(data)) > cumulative(theta, data)))
    },
    spoil = function(data, rows) {
      all <- cumulative(plain, data)[rows, , drop = FALSE]
      data$y[rows] <- ifelse(all[, 2L] < 1 - all[, top], 1L, top)
      data
    }
  )
}

# An error is a slipped decimal point.
curve_set <- function(formula, data) {
  response <- all.vars(formula)[1L]
  start <- as.list(coef(nls(formula, data)))
  means <- function(theta, data) c(eval(formula[[3L]], c(as.list(theta), data)))
  list(
    kind = "nls", data = data,
    ordinary = function(data, weights = rep(1, nrow(data))) {
      model <- do.call(nls, list(formula, data, start, weights = weights, algorithm = "port"))
      sd <- sqrt(mean(weights * (data[[response]] - means(coef(model), data))^2))
      errors <- tryCatch(sqrt(diag(vcov(model))), error = function(e) NULL)
      list(estimates = c(coef(model), sd = sd), errors = errors)
    },
    loglik = function(theta, data) dnorm(data[[response]], means(theta, data), theta[["sd"]], TRUE),
    cdf = function(theta, data) pnorm(data[[response]], means(theta, data), theta[["sd"]]),
    simulate = function(theta, data) {
      replace(data, response, rnorm(nrow(data), means(theta, data), theta[["sd"]]))
    },
    spoil = function(data, rows) {
      data[[response]][rows] <- 10 * data[[response]][rows]
      data
    }
  )
}

# The Poisson is too narrow for most of these, as users' models often are. An error adds ten times
# the 95% point of the counts.
count_set <- function(formula, data, kind) {
  data <- with_matrix(formula, data)
  size <- function(theta) if (kind == "poisson") Inf else exp(theta[[length(theta)]])
  means <- function(theta, data) exp(linear(theta, data))
  list(
    kind = kind, data = data,
    ordinary = function(data, weights = rep(1, nrow(data))) {
      model <- if (kind == "poisson") {
        glm(y ~ x - 1, quasipoisson, data, weights)
      } else {
        MASS::glm.nb(y ~ x - 1, data, weights)
      }
      estimates <- c(coef(model), if (kind != "poisson") log(model$theta))
      list(estimates = estimates, errors = sqrt(diag(vcov(model))))
    },
    loglik = function(theta, data) {
      dnbinom(data$y, size(theta), mu = means(theta, data), log = TRUE)
    },
    cdf = function(theta, data) {
      matrix(pnbinom(c(data$y - 1, data$y), size(theta), mu = means(theta, data)), ncol = 2L)
    },
    simulate = function(theta, data) {
      replace(data, "y", rnbinom(nrow(data), min(size(theta), 1e8), mu = means(theta, data)))
    },
    spoil = function(data, rows) {
      data$y[rows] <- data$y[rows] + 10 * ceiling(quantile(data$y, 0.95))
      data
    }
  )
}

custom_sets <- alist(
  lung = survival_set(Surv(time, status) ~ ph.karno + sex, lung, "weibull"),
  veteran = survival_set(Surv(time, status) ~ karno + trt, veteran, "weibull"),
  ovarian = survival_set(Surv(futime, fustat) ~ age, ovarian, "weibull"),
  pbc = survival_set(Surv(time, status == 2) ~ log(bili) + age, pbc, "weibull"),
  Melanoma = survival_set(Surv(time, status == 1) ~ ulcer + sex, MASS::Melanoma, "weibull"),
  rats = survival_set(Surv(time, status) ~ rx, rats, "weibull"),
  lung = survival_set(Surv(time, status) ~ ph.karno + sex, lung, "lognormal"),
  gbsg = survival_set(Surv(rfstime, status) ~ log(nodes) + hormon, gbsg, "lognormal"),
  kidney = survival_set(Surv(time, status) ~ age + sex, kidney, "lognormal"),
  wine = ordinal_set(rating ~ temp + contact, from("wine", "ordinal")),
  survey = ordinal_set(ordered(Exer, c("None", "Some", "Freq")) ~ Sex + Pulse, MASS::survey),
  BankWages = ordinal_set(job ~ education + minority, from("BankWages", "AER")),
  Puromycin = curve_set(rate ~ SSmicmen(conc, top, half), Puromycin),
  Loblolly = curve_set(height ~ SSasymp(age, top, first, rate), data.frame(Loblolly)),
  Orange = curve_set(circumference ~ SSlogis(age, top, middle, width), data.frame(Orange)),
  DNase = curve_set(density ~ SSlogis(log(conc), top, middle, width), data.frame(DNase)),
  warpbreaks = count_set(breaks ~ wool + tension, warpbreaks, "poisson"),
  quine = count_set(Days ~ Eth + Age, MASS::quine, "poisson"),
  epil = count_set(y ~ lbase + trt, MASS::epil, "poisson"),
  quine = count_set(Days ~ Eth + Age, MASS::quine, "negbin"),
  # No constant of the rule was chosen on the rest.
  stanford2 = survival_set(Surv(time, status) ~ age, stanford2, "weibull"),
  retinopathy = survival_set(Surv(futime, status) ~ trt + risk, retinopathy, "weibull"),
  gehan = survival_set(Surv(time, cens) ~ treat, MASS::gehan, "weibull"),
  motors = survival_set(Surv(time, cens) ~ temp, MASS::motors, "lognormal"),
  Rossi = survival_set(Surv(week, arrest) ~ fin + prio, from("Rossi", "carData"), "lognormal"),
  Womenlf = ordinal_set(
    ordered(partic, c("not.work", "parttime", "fulltime")) ~ hincome + children,
    from("Womenlf", "carData")
  ),
  Indometh = curve_set(conc ~ SSasymp(time, last, first, rate), data.frame(Indometh)),
  Ornstein = count_set(interlocks ~ log(assets), from("Ornstein", "carData"), "poisson")
)

# The set's model, with "cdf", "simulate" or neither.
set_model <- function(set, extra = character()) {
  fit <- function(data, weights) set$ordinary(data, weights)$estimates
  do.call(owl::owl_model, c(list(fit, set$loglik), set[extra]))
}
