// The entry points that serve every model. `spec` is as make_model() takes it, and
// `settings` is from core_settings() in R.
#include "bridge.h"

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
  owl::SearchSettings search;
  search.eps = Rcpp::as<double>(settings["eps"]);
  search.stopping = as_stopping(settings);
  search.explore = Rcpp::as<bool>(settings["explore"]);
  search.starts = Rcpp::as<int>(settings["starts"]);
  search.seed = Rcpp::as<std::uint32_t>(settings["seed"]);
  for (SEXP start : Rcpp::as<Rcpp::List>(settings["warm_starts"])) {
    search.warm_starts.emplace_back(as_table(start).column());
  }
  const auto solver = as_solver(settings);
  const auto model = as_model(spec, solver->screening_radius(search.eps));
  const owl::Solution solution = owl::search(*model, *solver, search, as_context(settings));
  Rcpp::List result = describe(solution.run);
  result["step"] = describe(solution.step);
  result["weights"] = as_r_vector(solution.weights);
  result["loglik"] = as_r_vector(solution.loglik);
  return result;
}

// Those `wanted` of the rows' loglik, squares, derivatives, cluster and memberships.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_rows(const Rcpp::List& spec, SEXP theta, const Rcpp::CharacterVector& wanted,
                     const Rcpp::List& settings) {
  const auto model = as_model(spec);
  const owl::Vector at = as_table(theta).column();
  owl::Vector loglik(model->rows());
  model->loglik(at, loglik, as_context(settings));
  Rcpp::List result;
  for (R_xlen_t i = 0; i < wanted.size(); ++i) {
    const std::string name(wanted[i]);
    if (name == "loglik") result[name] = as_r_vector(loglik);
    if (name == "squares") result[name] = as_r_vector(model->squares(at, loglik));
    if (name == "derivatives") result[name] = describe_derivatives(model->derivatives(at));
    if (name == "memberships") result[name] = as_r_matrix(model->memberships());
    if (name == "cluster") {
      const Eigen::VectorXi labels = model->labels().array() + 1;
      result[name] = Rcpp::IntegerVector(labels.data(), labels.data() + labels.size());
    }
  }
  return result;
}

// theta after one Model::fit().
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_fit(const Rcpp::List& spec, SEXP theta, SEXP weights) {
  const auto model = as_model(spec);
  owl::Vector at = as_table(theta).column();
  owl::Vector loglik(model->rows());
  model->loglik(at, loglik, owl::Context());
  model->fit(as_table(weights).column(), at, owl::Context());
  return as_r_vector(at);
}
