# How often the default's 5% tests reject a true null in designs with few rows or clusters:
# Rscript inst/studies/sizes.R [--quick]
source("inst/studies/helper-study.R")
library(owl)

# Clusters of ten rows, which share half of the errors' variance.
clustered <- function(count) {
  id <- gl(count, 10L)
  data.frame(id, time = 1:10, x = rnorm(10L * count), y = rnorm(count)[id] + rnorm(10L * count))
}

# Six firms are treated from the sixth of ten years, and errors persist from year to year.
treated_panel <- function(firms) {
  errors <- replicate(firms, c(arima.sim(list(ar = 0.7), 10L)))
  data <- data.frame(id = gl(firms, 10L), time = 1:10, y = c(errors))
  cbind(data, treated = as.integer(data$id) <= 6L & as.integer(data$time) > 5L)
}

# Each gives the fit, as a function of `eps`, and the term to test.
designs <- list(
  `4 rows in each of 12 cells: main effect` = function() {
    data <- transform(boot::poisons, y = rnorm(48L))
    list(function(eps) owl_lm(y ~ poison * treat, data, eps), "treat")
  },
  `4 rows in each of 12 cells: interaction` = function() {
    data <- transform(boot::poisons, y = rnorm(48L))
    list(function(eps) owl_lm(y ~ poison * treat, data, eps), "poison:treat")
  },
  `the same with overdispersed counts` = function() {
    data <- transform(boot::poisons, y = rnbinom(48L, 4, mu = 20))
    list(function(eps) owl_glm(y ~ poison * treat, poisson, data, eps), "poison:treat")
  },
  `6 of 50 clusters treated` = function() {
    data <- transform(clustered(50L), treated = as.integer(id) <= 6L)
    list(function(eps) owl_lm(y ~ x + treated, data, eps, cluster = ~id), "treated")
  },
  `6 of 50 firms treated, with absorb` = function() {
    data <- treated_panel(50L)
    list(
      function(eps) owl_lm(y ~ treated, data, eps, absorb = ~ id + time, cluster = ~id), "treated"
    )
  },
  `6-df term between 23 clusters` = function() {
    data <- transform(clustered(23L), kind = factor(as.integer(id) %% 7L))
    list(function(eps) owl_lm(y ~ x + kind, data, eps, cluster = ~id), "kind")
  },
  `6-df term within 23 clusters` = function() {
    data <- transform(clustered(23L), kind = factor(sample(7L, 230L, TRUE)))
    list(function(eps) owl_lm(y ~ x + kind, data, eps, cluster = ~id), "kind")
  },
  `mixed: 15 of 60 groups 4 times as noisy` = function() {
    data <- data.frame(g = gl(60L, 6L), arm = rep(0:1, c(270L, 90L)), t = 1:6)
    data$y <- data$t + rnorm(60L)[data$g] + rnorm(360L, 0, 1 + 3 * data$arm)
    list(function(eps) owl_lmer(y ~ t * arm + (1 | g), data, eps), "t:arm")
  },
  `crossed: 6 of 24 subjects 4 times as noisy` = function() {
    data <- data.frame(g = gl(24L, 12L), item = gl(12L, 1L), arm = rep(0:1, c(216L, 72L)))
    data$x <- rnorm(288L)
    data$y <- rnorm(24L)[data$g] + rnorm(12L)[data$item] + rnorm(288L, 0, 1 + 3 * data$arm)
    list(function(eps) owl_lmer(y ~ x * arm + (1 | g) + (1 | item), data, eps), "x:arm")
  }
)

report(name = "sizes", over_cells(data.frame(design = names(designs)), function(cell) {
  mixed <- grepl("mixed|crossed", cell$design)
  p_values <- replicate_study(if (mixed) 400L else 1000L, function() {
    made <- designs[[cell$design]]()
    p_value <- function(table) table[made[[2L]], ncol(table)]
    fit <- made[[1L]]("auto")
    usual <- if (mixed) "model" else if (is.null(fit$absorbed)) "HC3" else "HC1"
    c(
      default = p_value(anova(fit)), `eps 0` = p_value(anova(made[[1L]](0))),
      usual = p_value(anova(fit, vcov = usual))
    )
  })
  c(100 * colMeans(p_values < 0.05, na.rm = TRUE), `no test` = sum(is.na(p_values[, "default"])))
}))
