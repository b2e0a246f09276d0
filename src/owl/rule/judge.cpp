#include "judge.h"

#include "../numeric/special.h"
#include "../weights/exact.h"

namespace owl {

std::vector<Opening> Judge::openings(const RuleSettings& settings, const Context& context) {
  std::vector<Opening> found;
  SearchSettings own = settings.search;
  for (const double share : radii()) {
    own.eps = share * settings.max_eps;
    add_opening(own, found, context);
  }
  return found;
}

void Judge::add_opening(SearchSettings settings, std::vector<Opening>& found,
                        const Context& context) {
  settings.stopping = kRough;
  const Solution start = search(model_, ExactSolver(ExactBall::kContamination), settings, context);
  if (start.run.status == Status::kFailed) return;
  const Vector spread = first_spread(start.run.theta, start.weights / start.step.level);
  found.push_back({settings.eps, start.run.theta, {kFirstCut, spread}, start.times_found});
}

double Judge::merit_with_background(const Vector& loglik, const Vector& background,
                                    const Vector& trust) const {
  const RowMass& mass = model_.mass();
  // Half a row keeps a fit that lost nothing from being infinitely sure of it.
  const double share = std::max(1 - mass.mean(trust.array()), 0.5 / mass.total());
  double sum = 0;
  for (Index i = 0; i < trust.size(); ++i) {
    sum += mass[i] * log_sum(loglik[i] + std::log1p(-share), background[i] + std::log(share));
  }
  return sum / mass.total();
}

}  // namespace owl
