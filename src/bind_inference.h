// The entry points for standard errors and tests.
#ifndef OWL_BIND_INFERENCE_H
#define OWL_BIND_INFERENCE_H

#include "bind_absorbed.h"
#include "bind_mixed.h"
#include "owl/inference/hotelling.h"
#include "owl/inference/resample.h"
#include "owl/inference/resampled_data.h"
#include "owl/inference/rule_equations.h"
#include "owl/models/factory.h"

namespace {

// From integers that are counted from 1.
owl::Rows as_rows(const Rcpp::IntegerVector& positions) {
  owl::Rows rows(positions.begin(), positions.end());
  for (owl::Index& row : rows) --row;
  return rows;
}

owl::UnitRows as_unit_rows(const Rcpp::List& rows) {
  return {as_table(rows["values"]), as_rows(rows["units"])};
}

// A fit to any data of one kind. It is called on several threads at once, so it must not touch R.
using Estimator = std::function<owl::Run(const owl::FitData&, const owl::Context&)>;

Estimator as_estimator(const Rcpp::List& how, const Rcpp::List& settings) {
  owl::RuleSettings rule = as_rule_settings(settings);
  rule.search.most_starts = Rcpp::as<int>(how["most_starts"]);
  const auto design = Rcpp::as<std::string>(how["design"]);
  if (design == "mixed") {
    owl::MixedSettings own = as_mixed_settings(how["spec"], how["eps"], how["by_rule"], rule);
    own.estimates_only = true;
    return [own](const owl::FitData& data, const owl::Context& context) {
      return owl::solve_mixed(data.spec, data.groupings, own, context).solution.run;
    };
  }
  const std::shared_ptr<const owl::WeightSolver> solver = as_solver(settings);
  const Rcpp::List saved = settings["rule_state"];
  const auto state = saved.size() > 0 ? std::optional(as_rule_state(saved)) : std::nullopt;
  const double least_cut = state ? Rcpp::as<double>(saved["least_cut"]) : 0;
  const bool by_rule = Rcpp::as<bool>(how["by_rule"]);
  const auto solve = [=](owl::Model& model, const owl::Context& context) {
    const owl::SearchSettings& search = rule.search;
    if (!by_rule) return owl::search(model, *solver, search, context).run;
    return (state ? owl::iterate_rule(model, search.warm_starts.at(0), *state, least_cut,
                                      search.stopping, context)
                  : owl::solve_by_rule(model, rule, context))
        .solution.run;
  };
  if (design == "dense") {
    return [solve](const owl::FitData& data, const owl::Context& context) {
      return solve(*owl::make_model(data.spec), context);
    };
  }
  const bool left_out = Rcpp::as<bool>(how["left_out"]);
  return [=](const owl::FitData& data, const owl::Context& context) {
    owl::AbsorbedRegression model(
        data.spec, owl::FixedEffects({data.groupings.begin(), data.groupings.end()}));
    if (!left_out) return solve(model, context);
    const bool repeats = data.spec.number("repeats") != 0;
    return owl::solve_left_out(model, {rule.search.eps, by_rule}, repeats, rule, context)
        .solution.run;
  };
}

owl::FitData as_fit_data(const Rcpp::List& how) {
  const Rcpp::List spec = how["spec"];
  owl::FitData data{as_spec(spec), Rcpp::as<std::vector<std::string>>(how["row_entries"]), {}};
  if (spec.containsElementNamed("groupings")) data.groupings = as_groupings(spec["groupings"]);
  if (Rcpp::as<std::string>(how["design"]) != "absorbed") return data;
  const Rcpp::List groups = spec["groups"];
  const Rcpp::IntegerVector levels = spec["levels"];
  for (R_xlen_t k = 0; k < groups.size(); ++k) {
    const owl::Factor own{as_factor(groups[k]).groups, levels[k]};
    data.groupings.push_back({own, owl::Table(nullptr, own.groups.size(), 0), {}});
  }
  return data;
}

}  // namespace

// The fields of RuleEquations, or nothing if the rule has none.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_rule_equations(const Rcpp::List& spec, SEXP theta, const Rcpp::List& rule_state,
                               const Rcpp::List& settings) {
  using Rcpp::Named;
  const owl::RuleEquations found =
      owl::rule_equations(*as_model(spec), as_table(theta).column(), as_rule_state(rule_state),
                          Rcpp::as<double>(rule_state["least_cut"]), as_context(settings));
  if (found.jacobian.size() == 0) return {};
  return Rcpp::List::create(Named("terms") = as_r_matrix(found.terms),
                            Named("square_slopes") = as_r_matrix(found.square_slopes),
                            Named("weight_slopes") = as_r_matrix(found.weight_slopes),
                            Named("jacobian") = as_r_matrix(found.jacobian));
}

// A column with the df and the inflation of a Wishart, for each run of `size` contrasts.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_wishart(SEXP roots, const Rcpp::IntegerVector& firsts, double power,
                                 SEXP contrasts, int size) {
  const owl::SandwichUnits units{as_table(roots), as_rows(firsts), power};
  const auto all = as_table(contrasts).matrix();
  owl::Matrix result(2, all.cols() / size);
  for (owl::Index k = 0; k < result.cols(); ++k) {
    Rcpp::checkUserInterrupt();
    const owl::Wishart found = owl::wishart_approximation(units, all.middleCols(k * size, size));
    result(0, k) = found.df;
    result(1, k) = found.inflation;
  }
  return as_r_matrix(result);
}

// The resamples with these `numbers`: a column of `counts` and of `predictions` for each.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_resamples(const Rcpp::List& population, const Rcpp::IntegerVector& numbers,
                          const Rcpp::List& settings) {
  owl::Population own{as_table(population["copies"]).column(),
                      as_table(population["influence"]),
                      as_unit_rows(population["roots"]),
                      as_unit_rows(population["distrusted"]),
                      {}};
  for (SEXP units : Rcpp::as<Rcpp::List>(population["needed"]))
    own.needed.push_back(as_rows(units));
  const auto seed = Rcpp::as<std::uint32_t>(settings["seed"]);
  const owl::Rows tasks = as_rows(numbers);
  owl::Matrix counts(own.copies.size(), numbers.size());
  owl::Matrix predictions(own.influence.cols(), numbers.size());
  const owl::Context context = as_context(settings);
  owl::for_each_task(context, counts.cols(), [&](owl::Index k) {
    context.check_interrupt();
    owl::Random random(seed, owl::Random::kFirstResample + tasks[k]);
    const owl::Resample drawn = owl::draw_resample(own, random);
    counts.col(k) = drawn.counts;
    predictions.col(k) = drawn.prediction;
  });
  return Rcpp::List::create(Rcpp::Named("counts") = as_r_matrix(counts),
                            Rcpp::Named("predictions") = as_r_matrix(predictions));
}

// For each column of `counts`, the theta of a fit to that resample. It is empty unless the fit is
// regular. `how` is from refit_recipe() in R.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_refits(const Rcpp::List& how, SEXP counts, const Rcpp::List& settings) {
  const owl::FitData data = as_fit_data(how);
  const owl::Rows units = as_rows(how["units"]);
  const auto resampled =
      Rcpp::as<bool>(how["repeats_rows"]) ? owl::with_repeated_rows : owl::with_counts_as_mass;
  const Estimator estimate = as_estimator(how, settings);
  const owl::Table all = as_table(counts);
  const owl::Context context = as_context(settings);
  std::vector<owl::Vector> thetas(all.cols());
  owl::for_each_task(context, all.cols(), [&](owl::Index k) {
    const owl::Run run = estimate(resampled(data, units, all.column(k)), context.serial());
    if (run.is_regular()) thetas[k] = run.theta;
  });
  return as_r_list(thetas, as_r_vector);
}

#endif
