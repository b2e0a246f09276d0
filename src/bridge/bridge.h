// What every binding shares: R objects in as views, a solution out as a list.
#ifndef OWL_BRIDGE_BRIDGE_H
#define OWL_BRIDGE_BRIDGE_H

#include <Rcpp.h>

#include "../owl/numeric/median_polish.h"
#include "../owl/rule/auto.h"
#include "../owl/spec.h"

// A view of a double vector or matrix that the R caller keeps alive.
owl::Table as_table(SEXP values);

// From a double vector, or for an even mass from NULL.
owl::RowMass as_mass(SEXP values, owl::Index rows);

// From each row's group, counted from 1. The last group is the largest number.
owl::Factor as_factor(const Rcpp::IntegerVector& groups);

// A list's double vectors and matrices, as views, and its single values and strings.
owl::Spec as_spec(const Rcpp::List& entries);

std::unique_ptr<owl::Model> as_model(const Rcpp::List& spec);

Rcpp::NumericVector as_r_vector(const owl::VectorView& values);
Rcpp::NumericMatrix as_r_matrix(const owl::MatrixView& values);

// Uses `settings$threads`, and stops when the user interrupts.
owl::Context as_context(const Rcpp::List& settings);

owl::Stopping as_stopping(const Rcpp::List& settings);

owl::SearchSettings as_search(const Rcpp::List& settings);

// `settings$eps` is the largest radius.
owl::RuleSettings as_rule_settings(const Rcpp::List& settings);

Rcpp::List describe(const owl::Run& run);
Rcpp::List describe(const owl::Solution& solution);
Rcpp::List describe(const owl::RuleFit& fit);
Rcpp::List describe(const owl::WeightStep& step);

// Saved fits hold the rule's state in this form.
Rcpp::List describe(const owl::RuleState& state, double least_cut);
owl::RuleState as_rule_state(const Rcpp::List& rule_state);

// `settings$solver` is an external pointer to a solver, which is copied, or names a
// ball of the exact one.
std::unique_ptr<owl::WeightSolver> as_solver(const Rcpp::List& settings);

// The thresholds of a list from describe().
owl::WeightStep as_step(const Rcpp::List& step);

#endif
