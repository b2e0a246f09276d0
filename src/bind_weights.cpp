#include "bridge.h"
#include "owl/weights/exact.h"

// [[Rcpp::export(rng = false)]]
Rcpp::List core_weights(SEXP loglik, const Rcpp::List& settings) {
  const owl::Table values = as_table(loglik);
  Rcpp::NumericVector weights(Rcpp::no_init(values.rows()));
  Eigen::Map<owl::Vector> view(weights.begin(), weights.size());
  Rcpp::List result = describe(as_solver(settings)->solve(
      values.column(), Rcpp::as<double>(settings["eps"]), view, as_context(settings)));
  result.push_front(weights, "weights");
  return result;
}

// [[Rcpp::export(rng = false)]]
double core_movable_mass(double n, double eps) {
  return owl::movable_mass(static_cast<owl::Index>(n), eps);
}
