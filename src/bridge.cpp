#include "bridge.h"

#include "owl/weights/exact.h"

namespace {

const char* status_name(owl::Status status) {
  switch (status) {
    case owl::Status::kOk:
      return "converged";
    case owl::Status::kNotConverged:
      return "not_converged";
    case owl::Status::kCollapsed:
      return "collapsed";
    case owl::Status::kSeparated:
      return "separated";
    case owl::Status::kFailed:
      break;
  }
  return "failed";
}

}  // namespace

owl::Table as_table(SEXP values) {
  if (TYPEOF(values) != REALSXP) Rcpp::stop("The core takes double vectors and matrices only.");
  if (Rf_isMatrix(values) == FALSE) return {REAL_RO(values), Rf_xlength(values), 1};
  return {REAL_RO(values), Rf_nrows(values), Rf_ncols(values)};
}

Rcpp::NumericVector as_r_vector(const owl::VectorView& values) {
  return {values.data(), values.data() + values.size()};
}

Rcpp::NumericMatrix as_r_matrix(const owl::MatrixView& values) {
  Rcpp::NumericMatrix copy(static_cast<int>(values.rows()), static_cast<int>(values.cols()));
  Eigen::Map<owl::Matrix>(copy.begin(), values.rows(), values.cols()) = values;
  return copy;
}

owl::Context as_context(const Rcpp::List& settings) {
  return {Rcpp::as<int>(settings["threads"]), [] { Rcpp::checkUserInterrupt(); }};
}

owl::Stopping as_stopping(const Rcpp::List& settings) {
  return {Rcpp::as<int>(settings["max_iter"]), Rcpp::as<double>(settings["tol"])};
}

Rcpp::List describe(const owl::Run& run) {
  using Rcpp::Named;
  return Rcpp::List::create(Named("theta") = as_r_vector(run.theta), Named("okl") = run.okl,
                            Named("status") = status_name(run.status),
                            Named("spurious") = run.spurious, Named("iterations") = run.iterations,
                            Named("trace") = run.trace);
}

Rcpp::List describe(const owl::WeightStep& step) {
  using Rcpp::Named;
  return Rcpp::List::create(Named("okl") = step.okl, Named("slope") = step.slope,
                            Named("distance") = step.distance, Named("slack") = step.slack,
                            Named("converged") = step.converged, Named("gap") = step.gap,
                            Named("iterations") = step.iterations, Named("lower") = step.lower,
                            Named("upper") = step.upper);
}

std::unique_ptr<owl::WeightSolver> as_solver(const Rcpp::List& settings) {
  SEXP solver = settings["solver"];
  if (Rf_isNull(solver) == TRUE) return std::make_unique<owl::ExactSolver>();
  return Rcpp::XPtr<owl::WeightSolver>(solver).checked_get()->clone();
}

Rcpp::List solve_model(owl::Model& model, const Rcpp::List& settings) {
  owl::SearchSettings search;
  search.eps = Rcpp::as<double>(settings["eps"]);
  search.stopping = as_stopping(settings);
  search.explore = Rcpp::as<bool>(settings["explore"]);
  search.starts = Rcpp::as<int>(settings["starts"]);
  search.seed = Rcpp::as<std::uint32_t>(settings["seed"]);
  for (SEXP start : Rcpp::as<Rcpp::List>(settings["warm_starts"])) {
    search.warm_starts.emplace_back(as_table(start).column());
  }
  const owl::Solution solution =
      owl::search(model, *as_solver(settings), search, as_context(settings));
  Rcpp::List result = describe(solution.run);
  result["step"] = describe(solution.step);
  result["weights"] = as_r_vector(solution.weights);
  result["loglik"] = as_r_vector(solution.loglik);
  return result;
}
