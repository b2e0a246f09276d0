# marginaleffects 1.0.0 expects this operator in base R, for lm() too.
local_marginaleffects <- function(env = parent.frame()) {
  skip_if_not_installed("marginaleffects")
  if (getRversion() < "4.4") {
    withr::local_environment(
      list2env(list(`%||%` = `%||%`)),
      name = "backport", warn.conflicts = FALSE, .local_envir = env
    )
  }
}

# Fits at eps = 0, each with the fit by lm() or glm() that it equals.
plain_pairs <- function() {
  data <- glm_data()
  data$kind <- factor(data$w)
  tight <- glm.control(1e-14, 100)
  list(
    list(owl = owl_lm(level ~ x1 + kind, data, 0), plain = lm(level ~ x1 + kind, data)),
    list(
      owl = owl_glm(label ~ x1 + kind, binomial, data, 0),
      plain = glm(label ~ x1 + kind, binomial, data, control = tight)
    )
  )
}
