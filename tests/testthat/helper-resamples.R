# Fits to random parts of real data sets, which are full of ties, rare levels and exact fits.

resample_regressions <- function() {
  affairs <- get(utils::data("Affairs", package = "AER", envir = environment()))
  list(
    list(mpg ~ wt + hp + factor(cyl), mtcars, "gaussian"),
    list(stack.loss ~ Air.Flow + Water.Temp + Acid.Conc., stackloss, "gaussian"),
    list(Ozone ~ Temp + poly(Wind, 2), airquality, "gaussian"),
    list(calls ~ year, data.frame(MASS::phones), "gaussian"),
    list(brain ~ body, MASS::Animals, "Gamma"),
    list(time ~ dist + climb, MASS::hills, "Gamma"),
    list(affairs ~ age + yearsmarried + religiousness + rating, affairs, "poisson"),
    list(count ~ spray, InsectSprays, "poisson"),
    list(Days ~ Eth + Sex + Age, MASS::quine, "poisson"),
    list(Days ~ Eth + Lrn, MASS::quine, "negbin"),
    list(breaks ~ wool * tension, warpbreaks, "quasipoisson"),
    list(cbind(Menarche, Total - Menarche) ~ Age, MASS::menarche, "quasibinomial"),
    list(Claims ~ District + Age + offset(log(Holders)), MASS::Insurance, "poisson"),
    list(low ~ age + lwt + smoke + ht, MASS::birthwt, "binomial"),
    list(am ~ wt + hp, mtcars, "binomial"),
    list(cbind(ncases, ncontrols) ~ agegp + alcgp, esoph, "binomial")
  )
}

pick <- function(choices) choices[[sample.int(length(choices), 1L)]]

# A resample, all rows but one, or a small subset.
some_rows <- function(data) {
  n <- NROW(data)
  rows <- pick(list(
    sample.int(n, replace = TRUE), -sample.int(n, 1L), sample.int(n, min(n, pick(1:8))),
    sample.int(n, pick(5:30), replace = TRUE), sample.int(n, min(n, pick(9:30)))
  ))
  if (is.null(dim(data))) data[rows] else data[rows, , drop = FALSE]
}

# A fit, and a function that says whether it is the plain one: `NA` if there is none to compare.
outcome <- function(fit, agrees, ...) list(fit = fit, agrees = function() agrees(fit, ...))

is_close <- function(actual, expected, scale) {
  length(actual) == length(expected) && isTRUE(all(abs(actual - expected) <= 1e-5 * scale))
}

# At a tight tolerance glm() misses aliased columns, so a rough fit finds them first.
tight_glm <- function(formula, family, data) {
  rough <- do.call(glm, list(formula, family, data, data$prior))
  glm.fit(
    model.matrix(rough)[, !is.na(coef(rough)), drop = FALSE], rough$y, rough$prior.weights,
    offset = rough$offset, family = family, control = glm.control(1e-14, 500)
  )
}

# Fitted means are compared, since chunks may give poly() another basis.
agrees_with_glm <- function(fit, formula, family, data) {
  if (!is.null(fit[["size"]])) family <- MASS::negative.binomial(fit$size, family$link)
  plain <- tryCatch(tight_glm(formula, family, data), error = function(e) NULL)
  if (!isTRUE(plain$converged) || plain$boundary) {
    return(NA)
  }
  means <- fitted(plain)[plain$prior.weights > 0]
  is_close(predict(fit, data[names(means), ], "response"), means, abs(means) + mean(abs(means)))
}

agrees_with_moments <- function(fit, x) {
  x <- as.matrix(x)
  sds <- apply(x, 2, sd)
  is_close(fit$center, colMeans(x), sds) && is_close(fit$cov, cov(x), outer(sds, sds))
}

# One step of EM in plain R leaves the proportions and the means as they are.
agrees_with_em <- function(fit, x) {
  x <- as.matrix(x)
  joint <- matrix(oracle_joint(fit, x), nrow(x))
  member <- if (fit$spec$assignment == "soft") {
    proportions(exp(joint - apply(joint, 1, max)), 1)
  } else {
    diag(fit$k)[max.col(joint, "first"), , drop = FALSE]
  }
  is_close(fit$proportions, colMeans(member), 1) &&
    is_close(fit$means, crossprod(member, x) / colSums(member), 1 + abs(fit$means))
}

# No small change in an estimate raises the likelihood under R's own density. A negative
# binomial's size may rest at its bound of 1e8.
agrees_with_density <- function(fit, x, stem, size) {
  loglik <- function(estimates) {
    sum(do.call(paste0("d", stem), c(list(x, log = TRUE), estimates, size = size)))
  }
  estimates <- coef(fit)
  steps <- 1e-4 * diag(length(estimates))[estimates < 1e7, , drop = FALSE]
  nearby <- apply(1 + rbind(steps, -steps), 1, function(factors) loglik(estimates * factors))
  is.finite(loglik(estimates)) && max(nearby, na.rm = TRUE) <= loglik(estimates) + 1e-8
}

random_regression <- function(eps, chunked = FALSE) {
  case <- pick(resample_regressions())
  data <- some_rows(case[[2]])
  # With chunks, `prior` must be a column.
  data$prior <- prior <- if (runif(1) < 0.3) sample(0:3, nrow(data), TRUE) else 1
  groups <- if (runif(1) < 0.3) ~group
  data$group <- sample(4, nrow(data), TRUE)
  rows <- if (chunked) owl_chunks(split(data, seq_len(nrow(data)) %% 2), identity, 100) else data
  if (runif(1) < 0.3 && !endsWith(case[[3]], "binomial")) {
    fit <- owl_lm(case[[1]], rows, eps, weights = prior, cluster = groups)
    return(outcome(fit, agrees_with_glm, case[[1]], gaussian(), data))
  }
  family <- pick(c(case[[3]], case[[3]], if (!endsWith(case[[3]], "binomial")) "gaussian"))
  likelihood <- Find(function(likelihood) likelihood$name == family, regression_likelihoods)
  family <- do.call(likelihood$create, list(pick(likelihood$links)))
  fit <- owl_glm(case[[1]], family, rows, eps, weights = prior, cluster = groups)
  outcome(fit, agrees_with_glm, case[[1]], family, data)
}

random_points <- function() {
  some_rows(pick(list(faithful, iris[1:4], stackloss, MASS::Animals, mtcars[c(1, 2, 9)], precip)))
}

random_fitters <- list(
  regression = random_regression,
  chunks = function(eps) random_regression(eps, chunked = TRUE),
  gaussian = function(eps) {
    x <- random_points()
    outcome(owl_gaussian(x, eps, distance = pick(c("tv", "tv", "l2"))), agrees_with_moments, x)
  },
  mixture = function(eps) {
    x <- random_points()
    fit <- owl_mixture(
      x, pick(list(1, 2, 3, 1:3)), eps,
      covariance = pick(c("full", "tied", "diagonal", "spherical")),
      assignment = pick(c("hard", "soft")), control = owl_control(starts = 5)
    )
    outcome(fit, agrees_with_em, x)
  },
  discrete_mixture = function(eps) {
    case <- pick(list(
      list(mtcars[c("vs", "am")], "bernoulli"), list(InsectSprays[1], "poisson"),
      list(MASS::epil[c("y", "base")], "poisson")
    ))
    x <- some_rows(case[[1]])
    fit <- owl_mixture(x, pick(1:3), eps, case[[2]], control = owl_control(starts = 5))
    outcome(fit, agrees_with_em, x)
  },
  fitdistr = function(eps) {
    x <- some_rows(pick(list(
      rivers, c(discoveries), MASS::quine$Days, mtcars$am, mtcars$gear, swiss$Education / 100
    )))
    name <- pick(names(distributions))
    size <- if (name == "binomial") max(x, 1)
    fit <- owl_fitdistr(x, name, eps, size = size)
    outcome(fit, agrees_with_density, x, distributions[[name]]$stem, size)
  },
  kernel = function(eps) {
    points <- utils::head(random_points(), 25)
    if (identical(eps, "curvature")) eps <- 0.1
    outcome(owl_gaussian(points, eps, kernel = owl_kernel()), agrees_with_moments, points)
  },
  custom = function(eps) {
    normal <- owl_model(
      function(data, weights) {
        centre <- mean(weights * data)
        c(mean = centre, sd = sqrt(mean(weights * (data - centre)^2)))
      },
      function(theta, data) dnorm(data, theta[1], theta[2], log = TRUE),
      simulate = function(theta, data) rnorm(length(data), theta[1], theta[2])
    )
    x <- some_rows(pick(list(MASS::chem, mtcars$gear, MASS::newcomb)))
    outcome(owl_fit(normal, x, eps, owl_control(starts = 5)), agrees_with_density, x, "norm", NULL)
  }
)

# Estimates are finite, but for aliased coefficients, and the weights have mean 1.
is_sane <- function(fit) {
  w <- if (inherits(fit, "owl_chunked")) {
    unlist(lapply(seq_along(fit$sizes), function(i) weights(fit, source = i)))
  } else {
    weights(fit)
  }
  estimates <- coef(fit, complete = !inherits(fit, "owl_regression"))
  length(estimates) > 0 && all(is.finite(estimates)) && all(w >= 0, na.rm = TRUE) &&
    abs(sum(w, na.rm = TRUE) / nobs(fit) - 1) < 1e-6
}

# What one seed gives, as a row: the messages of errors and warnings without owl's classes; whether
# there is a converged fit; and, or else `NA`, whether it is sane and at eps = 0 the plain fit.
resample_result <- function(seed, fitter, radii) {
  withr::local_seed(seed)
  found <- new.env()
  note <- function(condition) {
    if (!inherits(condition, c("owl_error", "owl_warning"))) {
      where <- paste0("seed ", seed, ", in ", deparse(conditionCall(condition))[1], ": ")
      found$messages <- union(found$messages, paste0(where, conditionMessage(condition)))
    }
    tryInvokeRestart("muffleWarning")
    NULL
  }
  attempt <- function(code) tryCatch(withCallingHandlers(code, warning = note), error = note)
  eps <- pick(radii)
  result <- attempt(fitter(eps))
  if (!is.null(result)) for (method in c(summary, owl_outliers)) attempt(method(result$fit))
  converged <- isTRUE(result$fit$converged)
  data.frame(
    seed, converged,
    unclassed = paste(found$messages, collapse = "\n"),
    sane = if (converged) is_sane(result$fit) else NA,
    plain = if (converged && identical(eps, 0)) suppressWarnings(result$agrees()) else NA
  )
}

# At least `share` of the cases must converge, both at mixed radii and at eps = 0.
expect_sound_resamples <- function(fitter, cases, share) {
  run <- function(seeds, radii) do.call(rbind, lapply(seeds, resample_result, fitter, radii))
  mixed <- run(seq_len(cases), list("auto", "auto", "auto", "curvature", 0, 0.05, 0.2, 0.45))
  plain <- run(-seq_len(cases), list(0))
  both <- rbind(mixed, plain)
  expect_identical(setdiff(both$unclassed, ""), character())
  expect_gte(mean(mixed$converged), share)
  expect_gte(mean(!is.na(plain$plain)), share)
  expect_identical(both$seed[both$sane %in% FALSE], integer())
  expect_identical(both$seed[both$plain %in% FALSE], integer())
}
