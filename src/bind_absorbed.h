// The entry points for absorbed effects. `groups` is a list with each factor's, largest first.
#ifndef OWL_BIND_ABSORBED_H
#define OWL_BIND_ABSORBED_H

#include "bind_model.h"
#include "owl/models/absorbed_rule.h"

namespace {

owl::FixedEffects as_effects(const Rcpp::List& groups) {
  std::vector<owl::Factor> factors;
  for (SEXP own : groups) factors.push_back(as_factor(own));
  return owl::FixedEffects(std::move(factors));
}

}  // namespace

// As core_solve(), or `by_rule` as core_solve_by_rule(), with the rows' linear predictors as `eta`.
// Rows may be weighed by their `left_out` residuals. A warm start may have the coefficients alone.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_absorbed(const Rcpp::List& spec, const Rcpp::List& settings, bool left_out,
                               bool by_rule) {
  const owl::Spec entries = as_spec(spec);
  const owl::Context context = as_context(settings);
  owl::AbsorbedRegression model(entries, as_effects(spec["groups"]));
  owl::RuleSettings rule = as_rule_settings(settings);
  owl::SearchSettings& search = rule.search;
  Rcpp::List result;
  if (left_out) {
    const bool repeats = entries.number("repeats") != 0;
    result = describe(owl::solve_left_out(model, {search.eps, by_rule}, repeats, rule, context));
  } else {
    for (owl::Vector& start : search.warm_starts) {
      if (start.size() == model.size()) continue;
      start = model.start_from(model.polish_weights(start, context), context);
    }
    result = by_rule ? describe(fit_by_rule(model, rule, settings))
                     : describe(owl::search(model, *as_solver(settings), search, context));
  }
  const owl::Vector theta = as_table(result["theta"]).column();
  if (theta.size() > 0) result["eta"] = as_r_vector(model.linear_predictors(theta).col(0));
  return result;
}

// The columns' residuals from weighted least squares on the effects.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_demean(SEXP x, const Rcpp::List& groups, SEXP weights,
                                const Rcpp::List& settings) {
  constexpr double kTolerance = 1e-10;
  const owl::FixedEffects effects = as_effects(groups);
  const auto own = effects.weigh(as_table(weights).column());
  const owl::Context context = as_context(settings);
  Rcpp::NumericMatrix result = as_r_matrix(as_table(x).matrix());
  Eigen::Map<owl::Matrix> columns(result.begin(), result.nrow(), result.ncol());
  owl::for_each_task(context, columns.cols(), [&](owl::Index j) {
    owl::Vector found = owl::Vector::Zero(effects.size());
    effects.demean(columns.col(j), found, own, kTolerance, 0, context.serial());
  });
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector core_connected_groups(SEXP first, SEXP second) {
  const Eigen::VectorXi roots =
      owl::connected_groups(as_factor(first), as_factor(second)).array() + 1;
  return {roots.data(), roots.data() + roots.size()};
}

#endif
