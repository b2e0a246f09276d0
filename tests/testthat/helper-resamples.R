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

random_regression <- function(eps, chunked = FALSE) {
  case <- pick(resample_regressions())
  data <- some_rows(case[[2]])
  # With chunks, `prior` must be a column.
  data$prior <- prior <- if (runif(1) < 0.3) sample(0:3, nrow(data), TRUE) else 1
  groups <- if (runif(1) < 0.3) ~group
  data$group <- sample(4, nrow(data), TRUE)
  if (chunked) data <- owl_chunks(split(data, seq_len(nrow(data)) %% 2), identity, 100)
  if (runif(1) < 0.3 && !endsWith(case[[3]], "binomial")) {
    return(owl_lm(case[[1]], data, eps, weights = prior, cluster = groups))
  }
  family <- pick(c(case[[3]], case[[3]], if (!endsWith(case[[3]], "binomial")) "gaussian"))
  likelihood <- Find(function(likelihood) likelihood$name == family, regression_likelihoods)
  family <- do.call(likelihood$create, list(pick(likelihood$links)))
  owl_glm(case[[1]], family, data, eps, weights = prior, cluster = groups)
}

random_points <- function() {
  some_rows(pick(list(faithful, iris[1:4], stackloss, MASS::Animals, mtcars[c(1, 2, 9)], precip)))
}

random_fitters <- list(
  regression = random_regression,
  chunks = function(eps) random_regression(eps, chunked = TRUE),
  gaussian = function(eps) owl_gaussian(random_points(), eps, distance = pick(c("tv", "tv", "l2"))),
  mixture = function(eps) {
    owl_mixture(
      random_points(), pick(list(1, 2, 3, 1:3)), eps,
      covariance = pick(c("full", "tied", "diagonal", "spherical")),
      assignment = pick(c("hard", "soft")), control = owl_control(starts = 5)
    )
  },
  discrete_mixture = function(eps) {
    case <- pick(list(
      list(mtcars[c("vs", "am")], "bernoulli"), list(InsectSprays[1], "poisson"),
      list(MASS::epil[c("y", "base")], "poisson")
    ))
    owl_mixture(some_rows(case[[1]]), pick(1:3), eps, case[[2]], control = owl_control(starts = 5))
  },
  fitdistr = function(eps) {
    x <- some_rows(pick(list(
      rivers, c(discoveries), MASS::quine$Days, mtcars$am, mtcars$gear, swiss$Education / 100
    )))
    name <- pick(names(distributions))
    owl_fitdistr(x, name, eps, size = if (name == "binomial") max(x, 1))
  },
  kernel = function(eps) {
    points <- utils::head(random_points(), 25)
    owl_gaussian(points, if (identical(eps, "curvature")) 0.1 else eps, kernel = owl_kernel())
  },
  custom = function(eps) {
    normal <- owl_model(
      function(data, weights) {
        centre <- mean(weights * data)
        c(centre, sqrt(mean(weights * (data - centre)^2)))
      },
      function(theta, data) dnorm(data, theta[1], theta[2], log = TRUE),
      simulate = function(theta, data) rnorm(length(data), theta[1], theta[2])
    )
    x <- some_rows(pick(list(MASS::chem, mtcars$gear, MASS::newcomb)))
    owl_fit(normal, x, eps, owl_control(starts = 5))
  }
)

# The messages of the errors and warnings without owl's classes that one seed gives.
unclassed_conditions <- function(fitter, seed, methods = list(summary, owl_outliers)) {
  withr::local_seed(seed)
  found <- character()
  note <- function(condition) {
    if (!inherits(condition, c("owl_error", "owl_warning"))) {
      found <<- c(found, paste0(
        fitter, ", seed ", seed, ", in ", deparse(conditionCall(condition))[1], ": ",
        conditionMessage(condition)
      ))
    }
    tryInvokeRestart("muffleWarning")
  }
  attempt <- function(code) tryCatch(withCallingHandlers(code, warning = note), error = note)
  eps <- pick(list("auto", "auto", "auto", "curvature", 0, 0.05, 0.2, 0.45))
  fit <- attempt(random_fitters[[fitter]](eps))
  if (inherits(fit, "owl_fit")) for (method in methods) attempt(method(fit))
  unique(found)
}
