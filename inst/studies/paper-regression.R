# The paper's linear and logistic simulations: Rscript inst/studies/paper-regression.R [--quick]
# The QSAR and Enron rows need qsar_pcs.csv.gz and enron_pcs.csv.gz in OWL_DATA_DIR:
# a column `y`, then the leading 50 or 10 principal components of the data files of
# github.com/hoonose/sever (commit c517622).
source("inst/studies/helper-study.R")
source("inst/studies/helper-paper.R")
source("inst/studies/helper-baselines.R")
library(owl)

# A function that gives a training and a test set, or `NULL` if the file is absent.
real_splits <- function(name) {
  path <- file.path(Sys.getenv("OWL_DATA_DIR"), name)
  if (!file.exists(path)) {
    message("Skipping ", name, ", which is not in OWL_DATA_DIR.")
    return(NULL)
  }
  data <- utils::read.csv(path)
  x <- cbind(1, as.matrix(data[names(data) != "y"]))
  y <- if (length(unique(data$y)) == 2L) as.numeric(data$y > 0) else data$y
  function() {
    train <- sample(length(y)) <= 0.8 * length(y)
    list(x = x[train, ], y = y[train], test_x = x[!train, ], test_y = y[!train])
  }
}

# The test responses are the true means, or the true signs.
simulated_splits <- function(binary) {
  function() {
    truth <- c(0, rnorm(10L, sd = 2))
    x <- cbind(1, matrix(rnorm(20000L), 2000L))
    eta <- drop(x %*% truth)
    y <- if (binary) rbinom(2000L, 1L, plogis(eta)) else rnorm(2000L, eta, 0.25)
    test <- 1001:2000
    list(
      x = x[-test, ], y = y[-test], test_x = x[test, ],
      test_y = if (binary) 1 * (eta[test] >= 0) else eta[test]
    )
  }
}

ridge <- function(x, y, family) {
  fit <- glmnet::cv.glmnet(x[, -1L], y, family = family, alpha = 0, nfolds = 5L, nlambda = 30L)
  as.vector(coef(fit, s = "lambda.min"))
}

least_squares <- function(x, y, weights = rep(1, length(y))) coef(lm.wfit(x, y, weights))

logistic <- function(x, y, weights = NULL, start = NULL) {
  coef(
    glm.fit(
      x, y, weights, start,
      family = quasibinomial(),
      control = list(maxit = if (is.null(start)) 25L else 1L)
    )
  )
}

pearson_linear <- function(x, y) {
  fit <- function(weights, theta) {
    beta <- least_squares(x, y, weights)
    residuals <- drop(y - x %*% beta)
    list(beta = beta, residuals = residuals, sd = sqrt(weighted.mean(residuals^2, weights)))
  }
  ratio <- function(theta, width) {
    h <- width * theta$sd
    estimate <- stats::density(
      theta$residuals, h,
      n = 1024L, from = -8 * theta$sd, to = 8 * theta$sd
    )
    stats::approx(
      estimate,
      xout = theta$residuals, rule = 2L
    )$y / dnorm(theta$residuals, 0, sqrt(theta$sd^2 + h^2)) + 1e-12
  }
  pearson_fit(
    fit, ratio, list(fit(rep(1, length(y))), fit(1 * (abs(y - median(y)) <= 2 * mad(y)))), 0.2
  )$beta
}

linear_errors <- function(data, share, most_likely) {
  x <- data$x
  clean <- least_squares(x, data$y)
  residuals <- drop(data$y - x %*% clean)
  bad <- rows_to_corrupt(-abs(residuals), share, most_likely)
  y <- ifelse(bad, 3 * max(abs(data$y)) * sign(residuals), data$y)
  fits <- list(
    uncorrupted = clean, owl = coef(owl_lm(y ~ x[, -1L], eps = mean(bad))),
    auto = coef(owl_lm(y ~ x[, -1L])),
    MLE = least_squares(x, y), ridge = ridge(x, y, "gaussian"),
    Huber = coef(MASS::rlm(x, y, maxit = 50L)),
    RANSAC = ransac(x, y, share, least_squares, function(y, eta) (y - eta)^2, ncol(x) + 1L),
    Pearson = pearson_linear(x, y),
    lmrob = coef(robustbase::lmrob.fit(x, y, robustbase::lmrob.control(nResample = 100L)))
  )
  vapply(fits, function(beta) mean((data$test_y - data$test_x %*% beta)^2), numeric(1L))
}

logistic_errors <- function(data, share, most_likely) {
  x <- data$x
  log_loss <- function(y, eta) -plogis((2 * y - 1) * eta, log.p = TRUE)
  clean <- logistic(x, data$y)
  bad <- rows_to_corrupt(-log_loss(data$y, drop(x %*% clean)), share, most_likely)
  y <- ifelse(bad, 1 - data$y, data$y)
  plain <- logistic(x, y)
  fits <- list(
    uncorrupted = clean, owl = coef(owl_glm(y ~ x[, -1L], binomial, eps = mean(bad))),
    auto = coef(owl_glm(y ~ x[, -1L], binomial)), MLE = plain, ridge = ridge(x, y, "binomial"),
    RANSAC = ransac(x, y, share, logistic, log_loss, 5L * ncol(x), 50L),
    Pearson = pearson_fit(
      function(weights, beta) logistic(x, y, weights, beta),
      function(beta, ...) exp(log_loss(y, drop(x %*% beta))), list(plain)
    ),
    glmrob = tryCatch(
      coef(robustbase::glmrob(y ~ x[, -1L], binomial)),
      error = function(e) NA * plain
    )
  )
  vapply(fits, function(beta) 100 * mean(data$test_y == (data$test_x %*% beta >= 0)), numeric(1L))
}

study <- function(splits, errors) {
  splits <- Filter(Negate(is.null), splits)
  over_cells(corruption_cells(data = names(splits)), function(cell) {
    one <- function() errors(splits[[cell$data]](), cell$share, cell$rows == "most likely")
    colMeans(replicate_study(if (cell$data == "simulated") 20L else 6L, one), na.rm = TRUE)
  })
}

# Mean squared error on the test set.
report(
  study(
    list(simulated = simulated_splits(FALSE), QSAR = real_splits("qsar_pcs.csv.gz")), linear_errors
  ),
  "paper-linear"
)
# Percentage correct on the test set.
report(
  study(
    list(simulated = simulated_splits(TRUE), Enron = real_splits("enron_pcs.csv.gz")),
    logistic_errors
  ),
  "paper-logistic"
)
