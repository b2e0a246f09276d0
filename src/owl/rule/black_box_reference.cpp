#include "black_box_reference.h"

#include "../numeric/special.h"
#include "auto.h"

namespace owl {

template <class Factor>
Vector BlackBoxReference::widened_loglik(const Vector& theta, const Vector& scale,
                                         const Factor& factor) {
  Vector loglik(model_.rows());
  model_.loglik(theta, loglik, Context());
  const Distances found = distances(theta, std::exp(scale[kLogSize]));
  for (Index i = 0; i < loglik.size(); ++i) {
    const double value = found.means()[i];
    if (!(value < kInfinity)) continue;
    const double dimension = found.laws[found.groups[i]].dimension;
    const double k = factor(value / dimension);
    // The log of the ratio of the densities of k chi-square and of chi-square.
    loglik[i] += found.deviance_per_unit * (value * (1 - 1 / k) - dimension * std::log(k)) / 2;
  }
  return loglik;
}

std::vector<InitialEstimate> BlackBoxReference::initial_estimates(const RuleSettings& settings,
                                                                  const Context& context) {
  std::vector<InitialEstimate> found = Reference::initial_estimates(settings, context);
  if (found.empty()) return found;
  // Each row gets the variance that suits it best, so this falls like 1 / |z|.
  const Array widest = widened_loglik(found.back().theta, found.back().state.scale,
                                      [](double ratio) { return std::max(ratio, 1.0); });
  // A row that is impossible under every fit must not decide between them.
  const double least = widest.isFinite().select(widest, 0.0).minCoeff();
  background_ = widest.max(least);
  if (settings.search.explore) add_rule_estimate(settings, found, context);
  return found;
}

void BlackBoxReference::add_rule_estimate(const RuleSettings& settings,
                                          std::vector<InitialEstimate>& found,
                                          const Context& context) {
  const RuleState first{tuning::kFirstCut, initial_scale({}, Vector::Ones(model_.rows()))};
  const Refine refine = [&](Model& model, double /*eps*/, const Vector& start,
                            const Stopping& stopping, const Context& inner) {
    if (start.size() == 0) return Solution();
    RuleFit fit = iterate_rule(model, start, first, tuning::kLeastCut, stopping, inner);
    Run& run = fit.solution.run;
    if (run.status == Status::kFailed) return Solution();
    run.spurious = !run.is_regular();
    run.okl = -contaminated_loglik(run.theta, fit.state.scale, {});
    return std::move(fit.solution);
  };
  SearchPlan plan = model_.plan(settings.max_eps);
  if (settings.search.starts >= 0) plan.starts = settings.search.starts;
  if (plan.starts == 0) return;
  const Exploration ends =
      explore(model_, settings.max_eps, plan, refine, settings.search, context);
  if (!ends.starts.empty()) found.push_back({settings.max_eps, ends.starts.front(), first});
}

double BlackBoxReference::contaminated_loglik(const Vector& theta, const Vector& scale,
                                              const Vector& /*weights*/) {
  const double factor = std::exp(scale[kLogFactor]);
  const Vector loglik = widened_loglik(theta, scale, [&](double /*ratio*/) { return factor; });
  const Vector squares = squared_residuals(theta, loglik, {tuning::kNearResidual, scale});
  double sum = 0;
  for (Index i = 0; i < loglik.size(); ++i) {
    const double nearness =
        std::min(tuning::kNearResidual * tuning::kNearResidual / squares[i], 1.0);
    const double log_odds = tuning::kGrossLogOdds + tuning::kNearLogOdds * nearness * nearness;
    sum += model_.mass()[i] * log_sum(loglik[i], background_[i] - log_odds);
  }
  return sum / model_.mass().total();
}

}  // namespace owl
