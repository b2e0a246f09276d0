# Speed and memory of owl_lmer() beside lmer(): Rscript inst/bench/mixed.R [--quick]
source("inst/bench/helper-timing.R")
library(owl)
set.seed(1)

# Classes of 10 rows in schools of 20 classes, with 2% of bad rows and of bad classes.
pupils <- function(n) {
  class <- gl(n / 10, 10L)
  school <- gl(n / 200, 200L)
  x <- rnorm(n)
  effects <- function(groups, shift = 0) {
    (rnorm(nlevels(groups)) + shift * (runif(nlevels(groups)) < 0.02))[groups]
  }
  y <- x + effects(class, 8) + x * effects(class) / 2 + effects(school) + rnorm(n)
  data.frame(y = y + 10 * (runif(n) < 0.02), x, class, school)
}

compare <- function(label, formula, data, peer = TRUE) {
  environment(formula) <- globalenv()
  case <- list(formula = formula, data = data)
  fitters <- list(
    owl = function(case) owl::owl_lmer(case$formula, case$data),
    lmer = if (peer) function(case) suppressWarnings(lme4::lmer(case$formula, case$data))
  )
  fitters <- lapply(Filter(is.function, fitters), `environment<-`, globalenv())
  seconds <- time_together(lapply(fitters, function(fit) function() fit(case)), turns = 3L)
  megabytes <- vapply(fitters, peak_megabytes, 0, case, packages = c("lme4", "reformulas"))
  data.frame(
    model = label, rows = nrow(data), seconds = seconds[["owl"]], MB = megabytes[["owl"]],
    `time / lmer` = unname(seconds[1L] / seconds[2L]),
    `memory / lmer` = unname(megabytes[1L] / megabytes[2L]), check.names = FALSE
  )
}

n <- if (quick) 1e4 else 1e5
nested <- y ~ x + (x | class) + (1 | school)
report(name = "speed-mixed", rbind(
  compare("random slopes", y ~ x + (x | class), pupils(n)),
  compare(
    "crossed: InstEval", y ~ service * dept + (1 | s) + (1 | d),
    lme4::InstEval[seq_len(if (quick) 5000L else 73421L), ]
  ),
  compare("nested, with slopes", nested, pupils(n)),
  compare("nested, with slopes", nested, pupils(10 * n), peer = FALSE)
))
