#include "judge.h"

#include "../rule/misfit_judge.h"

namespace owl {
namespace {

class MixtureJudge final : public MisfitJudge {
 public:
  explicit MixtureJudge(MixtureModel& model)
      : MisfitJudge(model), mixture_(model), hard_(model.plain(false)) {}

  // The background explains scattered outliers well, and a real cluster that the fit
  // has dropped badly. A small, tight component, or one on ties, would outscore any honest fit.
  double merit(const Vector& theta, const Verdict& verdict, const Vector& trust) override {
    constexpr double kFlaw = 1e9;
    const bool spurious =
        mixture_.spurious(std::max(1 - model_.mass().mean(trust.array()), kSmallShare));
    Vector loglik(trust.size());
    mixture_.plain(true).loglik(mixture_.loosened(theta, std::exp(verdict.spread[0])), loglik,
                                Context());
    return merit_with_background(loglik, mixture_.background(trust), trust) -
           (spurious ? kFlaw : 0);
  }

  // Rows on the border between components keep the rule moving, but not by much.
  Stopping rough() const override {
    constexpr Stopping kLoose{30, 1e-2};
    return mixture_.components() == 1 ? kRough : kLoose;
  }

  // Several components are only glanced at here, each radius with the last one's fit as a hint
  // and every other with starts of its own.
  std::vector<Opening> openings(const RuleSettings& settings, const Context& context) override {
    if (mixture_.components() == 1) return Judge::openings(settings, context);
    std::vector<Opening> found;
    SearchSettings own = settings.search;
    for (const double share : radii()) {
      own.eps = share * settings.max_eps;
      own.hints = settings.search.hints;
      if (!found.empty()) own.hints.push_back(found.back().theta);
      own.effort = found.size() % 2 == 0 ? Effort::kGlance : Effort::kHints;
      ++own.seed;
      add_opening(own, found, context);
    }
    return found;
  }

  // The full search comes once the radius is about known.
  std::vector<Opening> reopenings(const Opening& best, double eps, const RuleSettings& settings,
                                  const Context& context) override {
    std::vector<Opening> found;
    SearchSettings own = settings.search;
    own.eps = std::min(padded_radius(eps, model_.mass().extent()), settings.max_eps);
    own.hints.push_back(best.theta);
    if (mixture_.components() > 1) add_opening(own, found, context);
    return found;
  }

 private:
  // A large radius can drop whole clusters and call them outliers, so smaller ones compete.
  std::vector<double> radii() const override {
    if (mixture_.components() == 1 && mixture_.is_continuous()) return {1};
    return {1, 0.5, 0.25, 0.0625, 0};
  }

  Misfits misfits(const Vector& theta, double trusted) override {
    const Vector loose = mixture_.loosened(theta, trusted);
    Vector loglik(hard_.rows());
    hard_.loglik(loose, loglik, Context());
    return {hard_.squares(loose, loglik), hard_.labels(), hard_.laws(loose, trusted)};
  }

  MixtureModel& mixture_;
  MixtureModel hard_;
};

}  // namespace

std::unique_ptr<Judge> mixture_judge(MixtureModel& model) {
  return std::make_unique<MixtureJudge>(model);
}

}  // namespace owl
