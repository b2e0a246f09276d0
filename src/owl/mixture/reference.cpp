#include "reference.h"

#include "../rule/distance_reference.h"

namespace owl {
namespace {

class MixtureReference final : public DistanceReference {
 public:
  explicit MixtureReference(MixtureModel& model)
      : DistanceReference(model), mixture_(model), hard_(model.plain(false)) {}

  // The background explains scattered outliers well, and a real cluster that the fit
  // has dropped badly. A small, tight component, or one on ties, would outscore any honest fit.
  double contaminated_loglik(const Vector& theta, const Vector& scale,
                             const Vector& weights) override {
    constexpr double kFlaw = 1e9;
    const bool spurious =
        mixture_.spurious(std::max(1 - model_.mass().mean(weights.array()), kSmallShare));
    Vector loglik(weights.size());
    mixture_.plain(true).loglik(mixture_.loosened(theta, std::exp(scale[kLogSize])), loglik,
                                Context());
    return with_background(loglik, mixture_.background(weights), weights) - (spurious ? kFlaw : 0);
  }

  // Rows on the border between components keep the rule moving, but not by much.
  Stopping rough() const override {
    constexpr Stopping kLoose{30, 1e-2};
    return mixture_.components() == 1 ? kRough : kLoose;
  }

  // Several components are only glanced at here, each radius with the last one's fit as a hint
  // and every other with starts of its own.
  std::vector<InitialEstimate> initial_estimates(const RuleSettings& settings,
                                                 const Context& context) override {
    if (mixture_.components() == 1) return Reference::initial_estimates(settings, context);
    std::vector<InitialEstimate> found;
    SearchSettings own = settings.search;
    for (const double share : radii()) {
      own.eps = share * settings.max_eps;
      own.hints = settings.search.hints;
      if (!found.empty()) own.hints.push_back(found.back().theta);
      own.effort = found.size() % 2 == 0 ? Effort::kGlance : Effort::kHints;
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
  // A large radius can drop whole clusters and call them outliers, so smaller ones compete.
  std::vector<double> radii() const override {
    if (mixture_.components() == 1 && mixture_.is_continuous()) return {1};
    return {1, 0.5, 0.25, 0.0625, 0};
  }

  Distances distances(const Vector& theta, double size) override {
    const Vector loose = mixture_.loosened(theta, size);
    Vector loglik(hard_.rows());
    hard_.loglik(loose, loglik, Context());
    return {hard_.squares(loose, loglik), hard_.labels(), hard_.laws(loose, size)};
  }

  MixtureModel& mixture_;
  MixtureModel hard_;
};

}  // namespace

std::shared_ptr<Reference> mixture_reference(MixtureModel& model) {
  return std::make_shared<MixtureReference>(model);
}

}  // namespace owl
