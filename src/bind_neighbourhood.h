#ifndef OWL_BIND_NEIGHBOURHOOD_H
#define OWL_BIND_NEIGHBOURHOOD_H

#include "bridge/bridge.h"
#include "owl/weights/kernel.h"
#include "owl/weights/make_solver.h"

// Factorises once, for every solve that is given the result as `settings$solver`.
// `spec` is a list from neighbourhood_solvers() in R.
// [[Rcpp::export(rng = false)]]
SEXP core_solver(SEXP x, const Rcpp::List& spec, const Rcpp::List& settings) {
  return Rcpp::XPtr<owl::WeightSolver>(
      owl::make_solver(as_table(x), as_spec(spec), as_context(settings)).release());
}

// The solver's distance of `weights` from uniform, and its screening radius at `settings$eps`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_solver_scales(SEXP weights, const Rcpp::List& settings) {
  const auto solver = as_solver(settings);
  return Rcpp::List::create(
      Rcpp::Named("distance") = solver->distance(as_table(weights).column()),
      Rcpp::Named("share") = solver->screening_radius(Rcpp::as<double>(settings["eps"])));
}

// [[Rcpp::export(rng = false)]]
double core_neighbour_distance(SEXP x, int k) {
  return owl::neighbour_distance(as_table(x).matrix(), k);
}

#endif
