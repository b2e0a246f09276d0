// The entry points that serve every model. `spec` is as make_model() takes it, and
// `settings` is from core_settings() in R.
#ifndef OWL_BIND_MODEL_H
#define OWL_BIND_MODEL_H

#include "bridge/bridge.h"

namespace {

Rcpp::List describe_derivatives(const owl::Matrix& table) {
  const char* const names[] = {"eta", "eta_eta", "information", "phi", "eta_phi", "phi_phi"};
  Rcpp::List columns;
  for (owl::Index j = 0; j < table.cols(); ++j) columns[names[j]] = as_r_vector(table.col(j));
  return columns;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve(const Rcpp::List& spec, const Rcpp::List& settings) {
  const owl::SearchSettings search = as_search(settings);
  const auto solver = as_solver(settings);
  const auto model = as_model(spec);
  return describe(owl::search(*model, *solver, search, as_context(settings)));
}

// The default fit, with `settings$eps` as its largest radius. Given `settings$verdict`,
// the rule is followed from there and from the first warm start.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_by_rule(const Rcpp::List& spec, const Rcpp::List& settings) {
  const owl::SearchSettings search = as_search(settings);
  const owl::Context context = as_context(settings);
  const auto model = as_model(spec);
  const Rcpp::List verdict = settings["verdict"];
  const owl::RuledSolution ruled =
      verdict.size() == 0
          ? owl::solve_by_rule(*model, {search, search.eps}, context)
          : owl::follow_rule(*model, search.warm_starts.at(0), as_verdict(verdict),
                             Rcpp::as<double>(verdict["least_cut"]), search.stopping, context);
  return describe(ruled);
}

// Those `wanted` of the rows' loglik, squares, derivatives, cluster and memberships; and
// under `settings$verdict`, of their trust and steepness.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_rows(const Rcpp::List& spec, SEXP theta, const Rcpp::CharacterVector& wanted,
                     const Rcpp::List& settings) {
  const auto model = as_model(spec);
  const owl::Vector at = as_table(theta).column();
  owl::Vector loglik(model->rows());
  owl::Vector trust;
  const Rcpp::List verdict = settings["verdict"];
  const auto judge = verdict.size() > 0 ? model->judge() : nullptr;
  if (std::find(wanted.begin(), wanted.end(), "trust") != wanted.end() && judge) {
    owl::weigh_by_verdict(*model, *judge, at, as_verdict(verdict), loglik, trust,
                          as_context(settings));
  } else {
    model->loglik(at, loglik, as_context(settings));
  }
  Rcpp::List result;
  for (R_xlen_t i = 0; i < wanted.size(); ++i) {
    const std::string name(wanted[i]);
    if (name == "loglik") result[name] = as_r_vector(loglik);
    if (name == "squares") result[name] = as_r_vector(model->squares(at, loglik));
    if (name == "derivatives") result[name] = describe_derivatives(model->derivatives(at));
    if (name == "trust") result[name] = as_r_vector(trust);
    if (name == "steepness" && judge) {
      result[name] = as_r_vector(judge->steepness(at, as_verdict(verdict).spread));
      result["anchor_rows"] = judge->anchor_rows(as_verdict(verdict).spread);
    }
    if (name == "memberships") result[name] = as_r_matrix(model->memberships());
    if (name == "cluster") {
      const Eigen::VectorXi labels = model->labels().array() + 1;
      result[name] = Rcpp::IntegerVector(labels.data(), labels.data() + labels.size());
    }
  }
  return result;
}

// theta after one Model::refit().
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_fit(const Rcpp::List& spec, SEXP theta, SEXP weights) {
  const auto model = as_model(spec);
  owl::Vector at = as_table(theta).column();
  owl::Vector loglik(model->rows());
  model->loglik(at, loglik, owl::Context());
  model->refit(as_table(weights).column(), at, owl::Context());
  return as_r_vector(at);
}

#endif
