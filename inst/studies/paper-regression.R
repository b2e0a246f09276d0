# The linear and logistic panels of paper.R.

# Random splits into a training and a test set, as a function, or `NULL` if a file is absent.
# `read` turns the files' paths into a data frame with the response in `y`.
real_splits <- function(files, read = utils::read.csv) {
  paths <- file.path(Sys.getenv("OWL_DATA_DIR"), files)
  if (!all(file.exists(paths))) {
    message("Skipping a panel: OWL_DATA_DIR lacks ", toString(files[!file.exists(paths)]), ".")
    return(NULL)
  }
  data <- read(paths)
  x <- cbind(1, as.matrix(data[names(data) != "y"]))
  y <- if (length(unique(data$y)) == 2L) as.numeric(data$y > 0) else data$y
  function() {
    train <- sample(length(y)) <= 0.8 * length(y)
    list(x = x[train, ], y = y[train], test_x = x[!train, ], test_y = y[!train])
  }
}

mnist_files <- c(
  "train-images-idx3-ubyte", "t10k-images-idx3-ubyte",
  "train-labels-idx1-ubyte", "t10k-labels-idx1-ubyte"
)

# The ones and eights, as ten principal components. After its header, a file holds a byte for
# each label, or for each of an image's 784 pixels.
read_mnist <- function(paths) {
  bytes <- function(path, header) readBin(path, "raw", file.size(path))[-seq_len(header)]
  pixels <- matrix(unlist(lapply(paths[1:2], bytes, header = 16L)), 784L)
  digits <- as.integer(unlist(lapply(paths[3:4], bytes, header = 8L)))
  kept <- digits %in% c(1L, 8L)
  x <- matrix(as.integer(pixels[, kept]) / 255, ncol = 784L, byrow = TRUE)
  data.frame(y = as.numeric(digits[kept] == 8L), stats::princomp(x)$scores[, 1:10])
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
  fit <- glmnet::cv.glmnet(x[, -1L], y, family = family, alpha = 0, nfolds = 5L, nlambda = 20L)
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

# The bandwidths are shares of the residuals' variance. One start is Huber's estimate.
pearson_linear <- function(x, y, huber) {
  fit <- function(weights, theta) {
    beta <- least_squares(x, y, weights)
    residuals <- drop(y - x %*% beta)
    list(beta = beta, residuals = residuals, sd = sqrt(weighted.mean(residuals^2, weights)))
  }
  ratio <- function(theta, kernel, smoothing) {
    z <- theta$residuals / theta$sd
    estimate <- stats::density(pmin(pmax(z, -8), 8), sqrt(kernel$h), n = 1024L)
    stats::approx(estimate, xout = z, rule = 2L)$y / dnorm(z, 0, sqrt(1 + smoothing)) + 1e-12
  }
  residuals <- drop(y - x %*% huber)
  starts <- list(fit(rep(1, length(y))), fit(1 * (abs(residuals) <= 2.5 * mad(residuals))))
  pearson_fit(fit, ratio, starts, list(list(h = 0.04)), function(theta) theta$beta)
}

linear_errors <- function(data, share, most_likely) {
  x <- data$x
  clean <- least_squares(x, data$y)
  residuals <- drop(data$y - x %*% clean)
  bad <- rows_to_corrupt(-abs(residuals), share, most_likely)
  y <- ifelse(bad, 3 * max(abs(data$y)) * sign(residuals), data$y)
  huber <- coef(MASS::rlm(x, y, maxit = 50L))
  fits <- c(
    list(uncorrupted = clean),
    owl_fits(mean(bad), function(eps) coef(owl_lm(y ~ x[, -1L], eps = eps))),
    list(
      MLE = least_squares(x, y), ridge = ridge(x, y, "gaussian"), Huber = huber,
      RANSAC = ransac(x, y, share, least_squares, function(y, eta) (y - eta)^2, ncol(x) + 1L)
    ),
    pearson_linear(x, y, huber)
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
  robust <- owl_fits(mean(bad), function(eps) coef(owl_glm(y ~ x[, -1L], binomial, eps = eps)))
  fits <- c(list(uncorrupted = clean), robust, list(
    MLE = plain, ridge = ridge(x, y, "binomial"),
    RANSAC = ransac(x, y, share, logistic, log_loss, 5L * ncol(x), 50L),
    Pearson = pearson_fit(
      function(weights, beta) logistic(x, y, weights, beta),
      function(beta, ...) exp(log_loss(y, drop(x %*% beta))), list(plain)
    )$Pearson
  ))
  vapply(fits, function(beta) 100 * mean(data$test_y == (data$test_x %*% beta >= 0)), numeric(1L))
}

regression_panels <- function(model, measure, errors, splits) {
  splits <- Filter(Negate(is.null), splits)
  unname(Map(function(name, split) {
    one <- function(share, most_likely) errors(split(), share, most_likely)
    new_panel(paste0("paper-", tolower(model)), name, paste0(model, ", ", name), measure, one)
  }, names(splits), splits))
}

c(
  regression_panels("Linear", "Squared error on the test set", linear_errors, list(
    simulated = simulated_splits(FALSE), QSAR = real_splits("qsar_pcs.csv.gz")
  )),
  regression_panels("Logistic", "Test set correct, %", logistic_errors, list(
    simulated = simulated_splits(TRUE), MNIST = real_splits(mnist_files, read_mnist),
    Enron = real_splits("enron_pcs.csv.gz")
  ))
)
