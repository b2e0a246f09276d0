#include "bridge.h"
#include "owl/models/glm.h"

// `data` is a list from glm_working_data() in R.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_glm(const Rcpp::List& data, const Rcpp::List& settings) {
  const Rcpp::List family = data["family"];
  owl::GlmModel model(
      {as_table(data["x"]), as_table(data["y"]), as_table(data["prior"]), as_table(data["offset"]), as_table(data["guess"])},
      {as_enum<owl::Response>(family["family"], {"binomial", "poisson", "Gamma", "gaussian"}),
       as_enum<owl::Link>(family["link"], {"logit", "probit", "cloglog", "log", "identity", "inverse", "sqrt"})},
      Rcpp::as<double>(data["least_dispersion"]));
  return solve_model(model, settings);
}
