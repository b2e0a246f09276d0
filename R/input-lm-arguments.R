# Arguments of the methods for lm() and glm() that owl's methods cannot honour. Other
# packages pass arguments of their own through `...`, so only these are refused.

own_covariance <- "The standard errors come from the fit's own sandwich: see vcov()."

own_clusters <- "Give it to the fitter: `update(fit, cluster = )`."

no_profiling <- "These are Wald intervals, so nothing is profiled."

# By method, each argument with its remedy.
unsupported_arguments <- list(
  predict = c(
    scale = own_covariance, df = own_covariance, dispersion = own_covariance,
    pred.var = "Give `weights = sigma(fit)^2 / pred.var`.",
    terms = "Multiply columns of model.matrix() by coef().",
    rankdeficient = "Aliased coefficients count as 0, with a warning."
  ),
  mixed_predict = c(
    newparams = "Refit the model.", random.only = "Subtract the prediction with `re.form = NA`.",
    na.action = "Incomplete rows give NA.", terms = "Multiply columns of model.matrix() by coef()."
  ),
  mixed_frame = vapply(
    c("data", "subset", "na.action", "xlev", "contrasts.arg", "type"),
    function(name) "A mixed model gives its own rows and fixed effects only.", ""
  ),
  mixed_tidy = c(vcov = "A mixed model has its own covariance."),
  predict_points = c(
    se.fit = "For uncertainty, see owl_boot().", interval = "For uncertainty, see owl_boot().",
    na.action = "Incomplete rows give NA."
  ),
  vcov = c(dispersion = own_covariance, cluster = own_clusters),
  confint = c(
    dispersion = own_covariance, trace = no_profiling, test = no_profiling, cluster = own_clusters,
    method = "These are Wald intervals. For others, use confint(owl_boot(fit))."
  ),
  summary = c(
    dispersion = own_covariance, correlation = "Use cov2cor(vcov(owl_boot(fit))).",
    symbolic.cor = "Use symnum() on the summary's `correlation`.", cluster = own_clusters,
    ddf = "The degrees of freedom are Satterthwaite's."
  ),
  anova = c(scale = own_covariance, dispersion = own_covariance),
  car = c(white.adjust = own_covariance, error = own_covariance),
  model.frame = c(xlev = "The levels are those of the fit."),
  augment = c(
    se_fit = "Use predict() with `se.fit`.", interval = "Use predict() with `interval`.",
    type.residuals = "Use residuals() with `type`."
  ),
  plot = vapply(
    c(
      "caption", "panel", "sub.caption", "ask", "id.n", "labels.id", "cex.id", "qqline",
      "cook.levels", "cook.col", "cook.lty", "cook.legendChanges", "add.smooth", "iter.smooth",
      "label.pos", "cex.caption", "cex.oma.main", "extend.ylim.f"
    ),
    function(name) "Use `labels` and `main`, or restyle the result of ggplot2::autoplot().", ""
  ),
  vcovBS = vapply(
    c("type", "fix", "start", "use", "applyfun", "cores", "center"),
    function(name) "Rows or clusters are resampled by owl_boot(), under the future::plan().", ""
  )
)

#' Refuse what lm()'s method would have acted on
#'
#' @param .method String: a name in `unsupported_arguments`.
#' @param ... The method's dots.
#' @param .idle Named list of the values, besides `NULL`, that ask for nothing.
#' @noRd
check_lm_arguments <- function(.method, ..., .idle = list()) {
  remedies <- unsupported_arguments[[.method]]
  given <- ...names()
  for (i in which(given %in% names(remedies))) {
    name <- given[i]
    value <- ...elt(i)
    if (!is.null(value) && !identical(value, .idle[[name]])) {
      abort(
        c("unsupported", "argument"), "This method cannot honour `", name, "`, given as ",
        describe_value(value), ".\nLeave it out. ", remedies[[name]]
      )
    }
  }
}
