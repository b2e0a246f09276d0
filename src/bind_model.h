// The entry points that serve every model. `spec` is as make_model() takes it, and
// `settings` is from core_settings() in R.
#ifndef OWL_BIND_MODEL_H
#define OWL_BIND_MODEL_H

#include "bridge/bridge.h"
#include "owl/rule/reference_ball.h"

namespace {

// With one predictor, each field is a vector. With several, each is a matrix, and `entries` has the
// pair of predictors for each column of `eta_eta` and `information`.
Rcpp::List describe_derivatives(const owl::Derivatives& all) {
  Rcpp::List fields;
  const bool several = all.eta.cols() > 1;
  const auto add = [&](const char* name, const owl::MatrixView& values) {
    if (values.size() == 0) return;
    if (several) {
      fields[name] = as_r_matrix(values);
    } else {
      fields[name] = as_r_vector(values.col(0));
    }
  };
  add("eta", all.eta);
  add("eta_eta", all.eta_eta);
  add("information", all.information);
  add("phi", all.phi);
  add("eta_phi", all.eta_phi);
  add("phi_phi", all.phi_phi);
  if (several) {
    owl::Matrix entries(all.entries.size(), 2);
    for (owl::Index e = 0; e < entries.rows(); ++e) {
      entries(e, 0) = all.entries[e].row + 1;
      entries(e, 1) = all.entries[e].column + 1;
    }
    add("entries", entries);
  }
  return fields;
}

owl::RuleFit fit_by_rule(owl::Model& model, const owl::RuleSettings& rule,
                         const Rcpp::List& settings) {
  const owl::Context context = as_context(settings);
  const Rcpp::List rule_state = settings["rule_state"];
  if (rule_state.size() == 0) return owl::solve_by_rule(model, rule, context);
  return owl::iterate_rule(model, rule.search.warm_starts.at(0), as_rule_state(rule_state),
                           Rcpp::as<double>(rule_state["least_cut"]), rule.search.stopping,
                           context);
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve(const Rcpp::List& spec, const Rcpp::List& settings) {
  const owl::SearchSettings search = as_search(settings);
  const auto solver = as_solver(settings);
  const auto model = as_model(spec);
  return describe(owl::search(*model, *solver, search, as_context(settings)));
}

// The default fit, with `settings$eps` as its largest radius. Given `settings$rule_state`,
// the rule is followed from there and from the first warm start.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_by_rule(const Rcpp::List& spec, const Rcpp::List& settings) {
  return describe(fit_by_rule(*as_model(spec), as_rule_settings(settings), settings));
}

// solve_by_reference() at `settings$eps`, from `settings$rule_state` and the first warm start.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_by_reference(const Rcpp::List& spec, const Rcpp::List& settings) {
  const owl::SearchSettings search = as_search(settings);
  return describe(owl::solve_by_reference(*as_model(spec), search.warm_starts.at(0),
                                          as_rule_state(settings["rule_state"]), search.eps,
                                          search.stopping, as_context(settings)));
}

// Those `wanted` of the rows' loglik, squares, derivatives, cluster and memberships; and
// under `settings$rule_state`, of their `robustness` weights, with any `slope_shares`, and their
// `weight_slopes`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_rows(const Rcpp::List& spec, SEXP theta, const Rcpp::CharacterVector& wanted,
                     const Rcpp::List& settings) {
  const auto model = as_model(spec);
  const owl::Vector at = as_table(theta).column();
  const Rcpp::List rule_state = settings["rule_state"];
  const auto reference = rule_state.size() > 0 ? model->reference() : nullptr;
  const owl::RuleState state = reference ? as_rule_state(rule_state) : owl::RuleState();
  const bool weighs = std::any_of(wanted.begin(), wanted.end(), [](const auto& name) {
    return std::string(name) == "robustness";
  });
  owl::LeastWeights least;
  if (weighs && reference) least = owl::least_weights(*model, *reference, state);
  owl::Vector loglik(model->rows());
  model->loglik(at, loglik, as_context(settings));
  Rcpp::List result;
  for (R_xlen_t i = 0; i < wanted.size(); ++i) {
    const std::string name(wanted[i]);
    if (name == "loglik") result[name] = as_r_vector(loglik);
    if (name == "squares") result[name] = as_r_vector(model->squares(at, loglik));
    if (name == "derivatives") result[name] = describe_derivatives(model->derivatives(at));
    if (name == "robustness" && reference) {
      owl::Vector weights;
      owl::weigh_by_reference(*reference, model->mass(), at, loglik, state, least, weights);
      result[name] = as_r_vector(weights);
      if (state.shape) {
        result["slope_shares"] = as_r_vector(
            least.slope_shares(weights, reference->squared_residuals(at, loglik, state)));
      }
    }
    if (name == "weight_slopes" && reference) {
      result[name] = as_r_vector(reference->weight_slopes(at, state.scale));
      result["anchor_rows"] = reference->anchor_rows(state.scale);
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
