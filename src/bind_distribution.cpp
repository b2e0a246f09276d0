#include "bridge.h"
#include "owl/models/distribution.h"

namespace {

// `spec` is a list from distribution_spec() in R.
owl::DistributionModel as_distribution(SEXP x, const Rcpp::List& spec, bool finite_space) {
  const auto distribution = as_enum<owl::Distribution>(
      spec["name"],
      {"normal", "lognormal", "gamma", "exponential", "poisson", "binomial", "geometric"});
  return {as_table(x),
          {distribution, Rcpp::as<double>(spec["size"]), Rcpp::as<double>(spec["resolution"]),
           finite_space}};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_distribution(SEXP x, const Rcpp::List& spec, const Rcpp::List& settings) {
  owl::DistributionModel model = as_distribution(x, spec, Rcpp::as<bool>(spec["finite_space"]));
  return solve_model(model, settings);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_distribution_fit(SEXP x, const Rcpp::List& spec, SEXP weights) {
  owl::Vector theta;
  as_distribution(x, spec, false).fit(as_table(weights).column(), theta, owl::Context());
  return as_r_vector(theta);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_distribution_loglik(SEXP x, const Rcpp::List& spec, SEXP theta) {
  owl::Vector loglik(Rf_xlength(x));
  as_distribution(x, spec, false).loglik(as_table(theta).column(), loglik, owl::Context());
  return as_r_vector(loglik);
}
