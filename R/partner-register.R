# Methods for other packages' generics are registered here and not in NAMESPACE, where a generic
# that the installed version of a package lacks would stop either package from loading.

# By package, the generics for which owl has methods, named `<generic>.owl_<class>`.
partner_generics <- list(
  car = c("Anova", "linearHypothesis"),
  DHARMa = c("getFitted", "getObservedResponse", "getResiduals", "getSimulations"),
  effects = "effSources",
  emmeans = c("emm_basis", "recover_data"),
  ggeffects = "get_predictions",
  ggplot2 = c("autoplot", "predictdf"),
  insight = c(
    "find_formula", "find_statistic", "get_deviance", "get_df", "get_predicted", "get_statistic",
    "get_varcov", "get_variance", "get_weights", "model_info"
  ),
  lmtest = c("coefci", "coeftest", "waldtest"),
  marginaleffects = c("get_coef", "get_predict", "get_vcov", "sanitize_model_specific", "set_coef"),
  modelsummary = "glance_custom",
  multcomp = "modelparm",
  parameters = "model_parameters",
  performance = c("model_performance", "r2"),
  sandwich = c("bread", "estfun", "vcovBS", "vcovHC")
)

register_partners <- function() {
  for (package in names(partner_generics)) when_loaded(package, register_methods)
  when_loaded("parsnip", function(package) register_engines())
  allow_marginaleffects()
}

# Calls `register(package)` now if the package is loaded, and whenever it is loaded later.
when_loaded <- function(package, register) {
  force(package)
  attempt <- function(...) {
    tryCatch(register(package), error = function(e) {
      packageStartupMessage(
        "owl cannot work with this version of ", package, ": ", conditionMessage(e)
      )
    })
  }
  if (isNamespaceLoaded(package)) attempt()
  setHook(packageEvent(package, "onLoad"), attempt)
}

register_methods <- function(package) {
  partner <- asNamespace(package)
  methods <- partner_methods(package)
  methods <- rbind(methods, inherited_by_mixed(methods))
  for (i in seq_len(nrow(methods))) {
    if (exists(methods$generic[i], partner, mode = "function", inherits = FALSE)) {
      registerS3method(methods$generic[i], methods$class[i], get(methods$name[i]), partner)
    }
  }
}

# A data frame with each method's `name`, `generic` and `class`.
partner_methods <- function(package) {
  name <- grep(".owl_", names(topenv()), fixed = TRUE, value = TRUE)
  methods <- data.frame(name, generic = sub("\\.owl_.*", "", name), class = sub(".*\\.", "", name))
  methods[methods$generic %in% partner_generics[[package]], ]
}
