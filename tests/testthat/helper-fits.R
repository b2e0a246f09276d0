# One small fit of each kind.
example_fits <- function() {
  counts <- glm_data(150)
  centre <- owl_model(
    function(data, weights) c(mean = mean(weights * data)),
    function(theta, data) dnorm(data, theta, log = TRUE)
  )
  list(
    lm = owl_lm(y ~ ., regression_data(100), 0.1),
    glm = owl_glm(count ~ x1, poisson, counts, 0.02),
    mixture = owl_mixture(cluster_data()$x, 2:4, 0.05),
    gaussian = owl_gaussian(stackloss, 0.1),
    fitdistr = owl_fitdistr(precip, "gamma", 0.05),
    counts = owl_fitdistr(c(counts$yes, 40, 40), "poisson", 0.01),
    custom = owl_fit(centre, c(qnorm(ppoints(40)), 9, 12), 0.05)
  )
}

# There are pictures, and each is drawn with some rows in its layers.
expect_pictures <- function(fit) {
  withr::local_pdf(NULL)
  kinds <- picture_kinds(fit)
  expect_gt(length(kinds), 0)
  for (kind in kinds) {
    expect_gt(sum(vapply(plot(fit, kind)$layers, function(layer) NROW(layer$data), 0L)), 0)
  }
}

local_workers <- function(env = parent.frame()) {
  skip_if_not_installed("future")
  saved <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(saved), env)
}
