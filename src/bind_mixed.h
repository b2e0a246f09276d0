#ifndef OWL_BIND_MIXED_H
#define OWL_BIND_MIXED_H

#include "bridge/bridge.h"
#include "owl/models/mixed.h"

namespace {

owl::MixedData as_mixed_data(const Rcpp::List& spec) {
  const owl::Spec entries = as_spec(spec);
  owl::MixedData data{entries.table("x"),
                      entries.table("y"),
                      {},
                      entries.number("resolution"),
                      entries.number("step")};
  for (const Rcpp::List own : Rcpp::as<Rcpp::List>(spec["groupings"])) {
    const Rcpp::IntegerVector terms = own["terms"];
    data.groupings.push_back(
        {as_factor(own["groups"]), as_table(own["z"]), {terms.begin(), terms.end()}});
  }
  return data;
}

template <class Values, class Convert>
Rcpp::List as_r_list(const std::vector<Values>& values, const Convert& convert) {
  Rcpp::List list(values.size());
  for (R_xlen_t i = 0; i < list.size(); ++i) list[i] = convert(values[i]);
  return list;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_polish(const Rcpp::List& spec) {
  return as_r_vector(as_mixed_data(spec).polish().residuals);
}

// `spec` is from mixed_spec() in R. `eps` and `by_rule` have an entry for each level.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_mixed(const Rcpp::List& spec, const std::vector<double>& eps,
                            const std::vector<bool>& by_rule, const Rcpp::List& settings) {
  const owl::MixedSettings own{eps, by_rule, Rcpp::as<bool>(spec["restricted"]),
                               as_stopping(settings)};
  owl::MixedFit fit;
  try {
    fit = owl::fit_mixed(as_mixed_data(spec), own, as_context(settings));
  } catch (const owl::TooMuchFill&) {
    return Rcpp::List::create(Rcpp::Named("status") = "too_large");
  }
  Rcpp::List result = describe(fit.run);
  result["beta"] = as_r_vector(fit.beta);
  result["sigma"] = std::sqrt(fit.variances.residual);
  result["variances"] = as_r_list(fit.variances.factors, as_r_matrix);
  result["covariance"] = as_r_matrix(fit.covariance);
  result["plain_covariance"] = as_r_matrix(fit.plain_covariance);
  result["covariance_slopes"] = as_r_list(fit.covariance_slopes, as_r_matrix);
  result["information"] = as_r_matrix(fit.information);
  result["effects"] = as_r_list(fit.effects, as_r_matrix);
  result["effect_variances"] = as_r_list(fit.effect_variances, as_r_matrix);
  result["trusts"] = as_r_list(fit.trusts, as_r_vector);
  result["misfits"] = as_r_list(fit.misfits, as_r_vector);
  result["residuals"] = as_r_vector(fit.residuals);
  result["leverages"] = as_r_vector(fit.leverages);
  return result;
}

#endif
