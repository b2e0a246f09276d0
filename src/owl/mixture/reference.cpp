#include "reference.h"

#include "../rule/distance_reference.h"

namespace owl {
namespace {

// Gives a row between components the mean of their laws. Otherwise its weight would jump when its
// label changed, and the iteration could cycle. A row within the mean distance keeps its weight
// under any law.
void average_laws(const Matrix& memberships, Distances& distances) {
  constexpr double kCertain = 1 - 1e-6;
  for (Index i = 0; i < memberships.rows(); ++i) {
    const int own = distances.groups[i];
    if (memberships(i, own) > kCertain || !(memberships(i, own) > 0) ||
        distances.values[i] <= distances.laws[own].mean) {
      continue;
    }
    DistanceLaw mean = distances.laws[own];
    mean.scale = mean.df = mean.leverage = 0;
    for (Index j = 0; j < memberships.cols(); ++j) {
      mean.scale += memberships(i, j) * distances.laws[j].scale;
      mean.df += memberships(i, j) * distances.laws[j].df;
      mean.leverage += memberships(i, j) * distances.laws[j].leverage;
    }
    distances.groups[i] = static_cast<int>(distances.laws.size());
    distances.laws.push_back(mean);
  }
}

class MixtureReference final : public DistanceReference {
 public:
  explicit MixtureReference(MixtureModel& model)
      : DistanceReference(model),
        mixture_(model),
        measure_(model.plain(model.has_soft_distances())) {}

  // The broad background explains scattered outliers well, and a dropped cluster badly. A spurious
  // component has an unbounded likelihood, so such a fit ranks below all others.
  double contaminated_loglik(const Vector& theta, const Vector& scale,
                             const Vector& weights) override {
    constexpr double kPenalty = 1e9;
    const bool spurious =
        mixture_.spurious(std::max(1 - model_.mass().mean(weights.array()), tuning::kSmallShare));
    Vector loglik(weights.size());
    MixtureModel soft = mixture_.plain(true);
    soft.loglik(
        mixture_.is_continuous() ? theta : mixture_.widened(theta, std::exp(scale[kLogSize])),
        loglik, Context());
    return with_background(loglik, mixture_.background(weights), weights) - soft.penalty() -
           (spurious ? kPenalty : 0);
  }

  // Rows that change component keep the iteration moving a little, so it stops sooner.
  Stopping rough() const override {
    constexpr Stopping kLoose{30, 1e-2};
    return mixture_.components() == 1 ? kRough : kLoose;
  }

  // With several components, each radius gets only short runs of EM: from the last one's fit, and
  // at every other radius from new starts too.
  std::vector<InitialEstimate> initial_estimates(const RuleSettings& settings,
                                                 const Context& context) override {
    if (mixture_.components() == 1) return Reference::initial_estimates(settings, context);
    std::vector<InitialEstimate> found;
    SearchSettings own = settings.search;
    for (const double share : radii()) {
      own.eps = share * settings.max_eps;
      own.hints = settings.search.hints;
      if (!found.empty()) own.hints.push_back(found.back().theta);
      own.effort = found.size() % 2 == 0 ? Effort::kShort : Effort::kHints;
      ++own.seed;
      add_initial_estimate(own, found, context);
    }
    return found;
  }

  // The full search comes once the radius is about known.
  std::vector<InitialEstimate> restarts(const InitialEstimate& best, double eps,
                                        const RuleSettings& settings,
                                        const Context& context) override {
    std::vector<InitialEstimate> found;
    SearchSettings own = settings.search;
    own.eps = std::min(padded_radius(eps, model_.mass().extent()), settings.max_eps);
    own.hints.push_back(best.theta);
    if (mixture_.components() > 1) add_initial_estimate(own, found, context);
    return found;
  }

 private:
  std::vector<double> radii() const override {
    if (mixture_.components() == 1 && mixture_.is_continuous()) return {1};
    return {tuning::kMixtureRadii.begin(), tuning::kMixtureRadii.end()};
  }

  Distances distances(const Vector& theta, double size) override {
    const Vector wide = mixture_.widened(theta, size);
    Vector loglik(measure_.rows());
    measure_.loglik(wide, loglik, Context());
    Distances found{measure_.squares(wide, loglik), measure_.labels(), measure_.laws(wide, size)};
    if (measure_.has_soft_distances()) average_laws(measure_.memberships(), found);
    return found;
  }

  MixtureModel& mixture_;
  MixtureModel measure_;  // of the distances
};

}  // namespace

std::shared_ptr<Reference> mixture_reference(MixtureModel& model) {
  return std::make_shared<MixtureReference>(model);
}

}  // namespace owl
