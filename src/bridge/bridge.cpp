#include "bridge.h"

#include "../owl/models/factory.h"
#include "../owl/weights/exact.h"
#include "callback_curve.h"
#include "callback_model.h"
#include "shape_list.h"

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

owl::RowMass as_mass(SEXP values, owl::Index rows) {
  return Rf_isNull(values) == TRUE ? owl::RowMass(rows) : owl::RowMass(as_table(values));
}

owl::Factor as_factor(const Rcpp::IntegerVector& groups) {
  const Eigen::Map<const Eigen::VectorXi> codes(groups.begin(), groups.size());
  if (codes.size() == 0 || codes.minCoeff() < 1) Rcpp::stop("Groups are counted from 1.");
  return {codes.array() - 1, codes.maxCoeff()};
}

owl::Spec as_spec(const Rcpp::List& entries) {
  owl::Spec spec;
  const Rcpp::CharacterVector names = entries.names();
  for (R_xlen_t i = 0; i < entries.size(); ++i) {
    const std::string name(names[i]);
    SEXP value = entries[i];
    if (TYPEOF(value) == REALSXP) {
      spec.set(name, as_table(value));
    } else if (Rf_isVectorAtomic(value) == TRUE && Rf_xlength(value) == 1) {
      if (TYPEOF(value) == STRSXP) {
        spec.set(name, Rcpp::as<std::string>(value));
      } else {
        spec.set(name, Rf_asReal(value));
      }
    }
  }
  return spec;
}

std::unique_ptr<owl::Model> as_model(const Rcpp::List& spec) {
  const owl::Spec entries = as_spec(spec);
  if (entries.word("model") == "callbacks") return std::make_unique<CallbackModel>(spec);
  if (!entries.has("positions")) return owl::make_model(entries);
  const auto on_rows = Rcpp::as<Rcpp::Function>(spec["curve"]);
  return owl::nonlinear_model(entries,
                              std::make_shared<CallbackCurve>(on_rows, entries.table("positions")));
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
                            Named("upper") = step.upper, Named("level") = step.level);
}

std::unique_ptr<owl::WeightSolver> as_solver(const Rcpp::List& settings) {
  SEXP solver = settings["solver"];
  if (TYPEOF(solver) == EXTPTRSXP)
    return Rcpp::XPtr<owl::WeightSolver>(solver).checked_get()->clone();
  const auto ball = as_spec(settings).choice<owl::ExactBall>("solver", {"tv", "contamination"});
  return std::make_unique<owl::ExactSolver>(ball);
}

owl::WeightStep as_step(const Rcpp::List& step) {
  owl::WeightStep result;
  result.lower = Rcpp::as<double>(step["lower"]);
  result.upper = Rcpp::as<double>(step["upper"]);
  if (step.containsElementNamed("level")) result.level = Rcpp::as<double>(step["level"]);
  return result;
}

Rcpp::List describe(const owl::RuleState& state, double least_cut) {
  using Rcpp::Named;
  Rcpp::List result =
      Rcpp::List::create(Named("cut") = state.cut, Named("scale") = as_r_vector(state.scale),
                         Named("least_cut") = least_cut);
  if (state.shape) result["shape"] = describe(*state.shape);
  return result;
}

owl::RuleState as_rule_state(const Rcpp::List& rule_state) {
  owl::RuleState state{Rcpp::as<double>(rule_state["cut"]), as_table(rule_state["scale"]).column()};
  if (rule_state.containsElementNamed("shape")) state.shape = as_shape(rule_state["shape"]);
  return state;
}

owl::SearchSettings as_search(const Rcpp::List& settings) {
  owl::SearchSettings search;
  search.eps = Rcpp::as<double>(settings["eps"]);
  search.stopping = as_stopping(settings);
  search.explore = Rcpp::as<bool>(settings["explore"]);
  search.starts = Rcpp::as<int>(settings["starts"]);
  search.seed = Rcpp::as<std::uint32_t>(settings["seed"]);
  for (SEXP start : Rcpp::as<Rcpp::List>(settings["warm_starts"])) {
    search.warm_starts.emplace_back(as_table(start).column());
  }
  for (SEXP hint : Rcpp::as<Rcpp::List>(settings["hints"])) {
    search.hints.emplace_back(as_table(hint).column());
  }
  search.effort =
      as_spec(settings).choice<owl::Effort>("effort", {"hints", "short", "round", "full"});
  return search;
}

owl::RuleSettings as_rule_settings(const Rcpp::List& settings) {
  const owl::SearchSettings search = as_search(settings);
  return {search, search.eps, Rcpp::as<bool>(settings["shape"])};
}

Rcpp::List describe(const owl::Solution& solution) {
  Rcpp::List result = describe(solution.run);
  result["step"] = describe(solution.step);
  result["weights"] = as_r_vector(solution.weights);
  result["loglik"] = as_r_vector(solution.loglik);
  if (solution.times_found > 0) result["times_found"] = solution.times_found;
  return result;
}

Rcpp::List describe(const owl::RuleFit& fit) {
  const char* const fallbacks[] = {"none", "degenerate", "too_much"};
  Rcpp::List result = describe(fit.solution);
  result["eps"] = fit.eps;
  if (std::isfinite(fit.state.cut)) result["rule_state"] = describe(fit.state, fit.least_cut);
  if (fit.state.shape) {
    result["restored"] = fit.restored;
    result["slope_shares"] = as_r_vector(fit.slope_shares);
  }
  result["fallback"] = fallbacks[static_cast<int>(fit.fallback)];
  result["tuning"] =
      Rcpp::List::create(Rcpp::Named("eps") = fit.radii, Rcpp::Named("excess") = fit.lost_shares);
  return result;
}
