#ifndef OWL_BIND_MIXED_H
#define OWL_BIND_MIXED_H

#include "bridge/bridge.h"
#include "bridge/shape_list.h"
#include "owl/inference/augmented_rows.h"
#include "owl/models/mixed.h"

namespace {

std::vector<owl::Grouping> as_groupings(const Rcpp::List& lists) {
  std::vector<owl::Grouping> groupings;
  for (const Rcpp::List own : lists) {
    const Rcpp::IntegerVector terms = own["terms"];
    groupings.push_back(
        {as_factor(own["groups"]), as_table(own["z"]), {terms.begin(), terms.end()}});
  }
  return groupings;
}

std::vector<owl::Vector> as_vectors(const Rcpp::List& list) {
  std::vector<owl::Vector> vectors;
  for (SEXP values : list) vectors.emplace_back(as_table(values).column());
  return vectors;
}

template <class Values, class Convert>
Rcpp::List as_r_list(const std::vector<Values>& values, const Convert& convert) {
  Rcpp::List list(values.size());
  for (R_xlen_t i = 0; i < list.size(); ++i) list[i] = convert(values[i]);
  return list;
}

owl::MixedSettings as_mixed_settings(const Rcpp::List& spec, const Rcpp::NumericVector& eps,
                                     const Rcpp::LogicalVector& by_rule,
                                     const owl::RuleSettings& rule) {
  owl::MixedSettings settings{{}, Rcpp::as<bool>(spec["restricted"]), rule};
  for (R_xlen_t k = 0; k < eps.size(); ++k) settings.levels.push_back({eps[k], by_rule[k] == TRUE});
  return settings;
}

}  // namespace

// `spec` is from mixed_spec() in R. `eps` and `by_rule` have an entry for each level, and
// `settings$eps` is the largest radius for the linear fits that start it.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_mixed(const Rcpp::List& spec, const Rcpp::NumericVector& eps,
                            const Rcpp::LogicalVector& by_rule, const Rcpp::List& settings) {
  const owl::MixedSettings own = as_mixed_settings(spec, eps, by_rule, as_rule_settings(settings));
  owl::MixedFit fit;
  try {
    fit =
        owl::solve_mixed(as_spec(spec), as_groupings(spec["groupings"]), own, as_context(settings));
  } catch (const owl::TooMuchFill&) {
    return Rcpp::List::create(Rcpp::Named("status") = "too_large");
  }
  Rcpp::List result = describe(fit.solution.run);
  if (fit.fallback == owl::Fallback::kDegenerate) result["fallback"] = "degenerate";
  result["marginal_loglik"] = fit.marginal_loglik;
  result["noises"] = as_r_list(fit.noises, as_r_vector);
  result["working_response"] = as_r_vector(fit.working_response);
  result["working_weights"] = as_r_vector(fit.working_weights);
  result["shapes"] = as_r_list(fit.shapes, [](const auto& shape) -> Rcpp::RObject {
    return shape ? Rcpp::RObject(describe(*shape)) : Rcpp::RObject();
  });
  result["restored"] = fit.restored_shares;
  result["sigma"] = std::sqrt(fit.variances.residual);
  result["row_coefficients"] = as_r_vector(fit.variances.rows);
  result["variances"] = as_r_list(fit.variances.factors, as_r_matrix);
  result["covariance"] = as_r_matrix(fit.covariance);
  result["covariance_given_variances"] = as_r_matrix(fit.covariance_given_variances);
  result["plain_covariance"] = as_r_matrix(fit.plain_covariance);
  result["covariance_slopes"] = as_r_list(fit.covariance_slopes, as_r_matrix);
  result["information"] = as_r_matrix(fit.information);
  result["effects"] = as_r_list(fit.effects, as_r_matrix);
  result["effect_variances"] = as_r_list(fit.effect_variances, as_r_matrix);
  result["level_weights"] = as_r_list(fit.level_weights, as_r_vector);
  result["squares"] = as_r_list(fit.squares, as_r_vector);
  result["residuals"] = as_r_vector(fit.residuals);
  result["leverages"] = as_r_vector(fit.leverages);
  return result;
}

// The fields of AugmentedRows. `variances` has a matrix for each factor, and `weights` a vector for
// each level.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_augmented_rows(const Rcpp::List& spec, const Rcpp::List& variances, double sigma,
                               const Rcpp::List& noises, const Rcpp::List& weights,
                               const Rcpp::List& settings) {
  using Rcpp::Named;
  owl::Variances own{{}, sigma * sigma};
  for (SEXP values : variances) own.factors.emplace_back(as_table(values).matrix());
  const owl::AugmentedRows rows =
      owl::augmented_rows(as_spec(spec), as_groupings(spec["groupings"]), own, as_vectors(noises),
                          as_vectors(weights), as_context(settings));
  return Rcpp::List::create(Named("roots") = as_r_matrix(rows.roots),
                            Named("residuals") = as_r_vector(rows.residuals),
                            Named("whitener") = as_r_matrix(rows.whitener));
}

#endif
