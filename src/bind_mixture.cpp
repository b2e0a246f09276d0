#include "bridge.h"
#include "owl/frequencies.h"
#include "owl/mixture/discrete.h"
#include "owl/mixture/gaussian.h"
#include "owl/models/mixture.h"

namespace {

std::unique_ptr<owl::Components> as_components(const Rcpp::List& spec, const owl::Vector& scales) {
  const auto family = Rcpp::as<std::string>(spec["family"]);
  if (family == "bernoulli") return std::make_unique<owl::BernoulliComponents>();
  if (family == "poisson") return std::make_unique<owl::PoissonComponents>();
  const auto covariance =
      as_enum<owl::Covariance>(spec["covariance"], {"full", "tied", "diagonal", "spherical"});
  return owl::gaussian_components(covariance, scales, Rcpp::as<double>(spec["max_ratio"]));
}

// `spec` is a list from mixture_spec() in R.
owl::MixtureModel as_mixture(SEXP x, const Rcpp::List& spec, double trim, bool finite_space) {
  const owl::Vector scales = as_table(spec["scales"]).column();
  const bool soft = Rcpp::as<std::string>(spec["assignment"]) == "soft";
  return {as_table(x),
          as_components(spec, scales),
          {Rcpp::as<int>(spec["k"]), soft, scales, trim, finite_space}};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_mixture(SEXP x, const Rcpp::List& spec, const Rcpp::List& settings) {
  const double trim = as_solver(settings)->screening_radius(Rcpp::as<double>(settings["eps"]));
  owl::MixtureModel model = as_mixture(x, spec, trim, Rcpp::as<bool>(spec["finite_space"]));
  return solve_model(model, settings);
}

// Each row's component and plain log-likelihood, and for soft assignment its memberships.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_mixture_rows(SEXP x, const Rcpp::List& spec, SEXP theta,
                             const Rcpp::List& settings) {
  owl::MixtureModel model = as_mixture(x, spec, 0, false);
  owl::Vector loglik(model.rows());
  model.loglik(as_table(theta).column(), loglik, as_context(settings));
  Rcpp::IntegerVector cluster(Rcpp::no_init(model.rows()));
  Eigen::Map<Eigen::VectorXi>(cluster.begin(), cluster.size()) = model.labels().array() + 1;
  return Rcpp::List::create(Rcpp::Named("cluster") = cluster,
                            Rcpp::Named("loglik") = as_r_vector(loglik),
                            Rcpp::Named("memberships") = as_r_matrix(model.memberships()));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_row_counts(SEXP x) {
  return as_r_vector(owl::row_counts(as_table(x).matrix()));
}
