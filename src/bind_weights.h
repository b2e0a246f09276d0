#ifndef OWL_BIND_WEIGHTS_H
#define OWL_BIND_WEIGHTS_H

#include "bridge/bridge.h"
#include "owl/weights/exact.h"

// `mass`, for the exact solver only, is the rows that each value stands for.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_weights(SEXP loglik, const Rcpp::List& settings, SEXP mass = R_NilValue) {
  const owl::Table values = as_table(loglik);
  Rcpp::NumericVector weights(Rcpp::no_init(values.rows()));
  Eigen::Map<owl::Vector> view(weights.begin(), weights.size());
  const auto solver = as_solver(settings);
  solver->set_mass(as_mass(mass, values.rows()));
  Rcpp::List result = describe(solver->solve(values.column(), Rcpp::as<double>(settings["eps"]),
                                             view, as_context(settings)));
  result.push_front(weights, "weights");
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_apply_thresholds(SEXP loglik, const Rcpp::List& step) {
  const owl::Table values = as_table(loglik);
  owl::Vector weights(values.rows());
  owl::apply_thresholds(values.column(), owl::RowMass(), as_step(step), weights, owl::Context());
  return as_r_vector(weights);
}

#endif
