// What every binding shares: R objects in as views, a solution out as a list.
#ifndef OWL_BRIDGE_H
#define OWL_BRIDGE_H

#include <Rcpp.h>

#include "owl/search.h"
#include "owl/table.h"

// A view of a double vector or matrix that the R caller keeps alive.
owl::Table as_table(SEXP values);

// The position of a string among `names`, as an enumeration in the same order.
template <class Enum>
Enum as_enum(SEXP name, std::initializer_list<const char*> names) {
  const auto* const found = std::find(names.begin(), names.end(), Rcpp::as<std::string>(name));
  if (found == names.end()) Rcpp::stop("The core has no such option.");
  return static_cast<Enum>(found - names.begin());
}

Rcpp::NumericVector as_r_vector(const owl::VectorView& values);
Rcpp::NumericMatrix as_r_matrix(const owl::MatrixView& values);

// Uses `settings$threads`, and stops when the user interrupts.
owl::Context as_context(const Rcpp::List& settings);

owl::Stopping as_stopping(const Rcpp::List& settings);

Rcpp::List describe(const owl::Run& run);
Rcpp::List describe(const owl::WeightStep& step);

// A copy of `settings$solver`, an external pointer to a WeightSolver, or the
// exact solver when that is NULL.
std::unique_ptr<owl::WeightSolver> as_solver(const Rcpp::List& settings);

// Runs the search that `settings` describes; see core_settings() in R.
Rcpp::List solve_model(owl::Model& model, const Rcpp::List& settings);

#endif
