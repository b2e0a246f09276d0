#ifndef OWL_BIND_MIXTURE_H
#define OWL_BIND_MIXTURE_H

#include "bridge/bridge.h"
#include "owl/mixture/mixture.h"

// Each component's flaw at the radius `eps`, and the data with missing values filled in.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_mixture_state(const Rcpp::List& spec, SEXP theta, double eps) {
  const char* const names[] = {"none", "empty", "small", "bounded"};
  const owl::Spec entries = as_spec(spec);
  owl::MixtureModel model = owl::mixture_from(entries);
  owl::Vector loglik(model.rows());
  model.loglik(as_table(theta).column(), loglik, owl::Context());
  Rcpp::CharacterVector flaws;
  for (const owl::Flaw flaw : model.flaws(eps)) flaws.push_back(names[static_cast<int>(flaw)]);
  Rcpp::List result = Rcpp::List::create(Rcpp::Named("flaws") = flaws);
  if (entries.has("offsets")) {
    result["completed"] = as_r_matrix(model.completed().matrix());
  }
  return result;
}

// `columns` is theta as a matrix, fitted to `rows` rows. See owl/mixture/covariance_charge.h.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_covariance_costs(const Rcpp::List& spec, SEXP columns, double rows) {
  const auto theta = as_table(columns).matrix();
  const auto parameters = theta.bottomRows(theta.rows() - 1);
  const auto components = owl::make_components(as_spec(spec));
  owl::CovarianceCosts costs;
  if (theta.cols() > 1 && components->prepare(parameters)) {
    costs = components->covariance_costs(parameters, rows * theta.row(0).transpose());
  }
  return Rcpp::NumericVector::create(Rcpp::Named("charge") = costs.charge,
                                     Rcpp::Named("penalty") = costs.penalty,
                                     Rcpp::Named("df") = costs.df);
}

#endif
