#include "reference.h"

#include "../numeric/special.h"
#include "../weights/exact.h"

namespace owl {

std::vector<InitialEstimate> Reference::initial_estimates(const RuleSettings& settings,
                                                          const Context& context) {
  std::vector<InitialEstimate> found;
  SearchSettings own = settings.search;
  for (const double share : radii()) {
    own.eps = share * settings.max_eps;
    add_initial_estimate(own, found, context);
  }
  return found;
}

void Reference::add_initial_estimate(SearchSettings settings, std::vector<InitialEstimate>& found,
                                     const Context& context) {
  settings.stopping = kRough;
  const Solution start = search(model_, ExactSolver(ExactBall::kContamination), settings, context);
  if (start.run.status == Status::kFailed) return;
  const Vector scale = initial_scale(start.run.theta, start.weights / start.step.level);
  found.push_back({settings.eps, start.run.theta, {tuning::kFirstCut, scale}, start.times_found});
}

double Reference::with_background(const Vector& loglik, const Vector& background,
                                  const Vector& weights) const {
  const RowMass& mass = model_.mass();
  // With no weight lost, half a row is still left to the background.
  const double share = std::max(1 - mass.mean(weights.array()), 0.5 / mass.total());
  double sum = 0;
  for (Index i = 0; i < weights.size(); ++i) {
    sum += mass[i] * log_sum(loglik[i] + std::log1p(-share), background[i] + std::log(share));
  }
  return sum / mass.total();
}

}  // namespace owl
