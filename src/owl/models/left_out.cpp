#include "left_out.h"

#include "../numeric/normal_scores.h"
#include "../rule/level.h"
#include "../weights/exact.h"
#include "neighbours.h"

namespace owl {
namespace {

// A row keeps this weight over its misfit. That moves no coefficient, and still lets a group
// whose rows have all lost their weight find those that agree.
constexpr double kLastWeight = 1e-9;

// The first is no overdispersion to speak of.
constexpr double kLeastExcess = 1e-8;
constexpr double kMostExcess = 1e4;

// A count given its sum with the others of its groups is beta-binomial.
struct Share {
  double count;
  double trials;
  double chance;
  double correlation;
  double slope;  // of the correlation in the log of the overdispersion

  double residual() const { return count - trials * chance; }
  double base() const { return trials * chance * (1 - chance); }
  double growth() const { return base() * std::max(trials - 1, 0.0); }
  double variance() const { return base() + correlation * growth(); }
};

class LeftOutSteps final : public Steps {
 public:
  LeftOutSteps(AbsorbedModel& model, const LeftOutSettings& settings, Context context)
      : loglik(model.rows()),
        level(model.mass(), 1, settings.eps, settings.by_rule),
        model_(model),
        repeats_(settings.repeats),
        context_(std::move(context)) {}

  // A start, after some rounds in which weights fall gently. Nothing if it fails.
  Vector open() {
    constexpr int kRounds = 2;
    weights_ = sharpened(model_.first_weights(Vector(), context_));
    Vector theta = model_.start_from(weights_, context_);
    for (int round = 0; round < kRounds && theta.size() > 0; ++round) {
      weigh(theta);
      open_spread();
      level.open(misfits_);
      weights_ = sharpened(level.trust());
      if (model_.refit(weights_, theta, context_) == Status::kFailed) return {};
    }
    return theta;
  }

  double weigh(const Vector& theta) override {
    model_.loglik(theta, loglik, context_);
    ask_neighbours(model_, weights_, repeats_, neighbours_);
    find_misfits();
    double trusted = 0;
    double entropy = 0;
    for (Index i = 0; i < loglik.size(); ++i) {
      const double trust = level.trust()[i];
      trusted += mass()[i] * trust;
      if (trust > 0) entropy += mass()[i] * trust * ((trust < 1 ? std::log(trust) : 0) - loglik[i]);
    }
    freedom_ = trusted - static_cast<double>(theta.size());
    // A row that has only just become impossible still has its weight.
    return std::min(entropy / trusted + std::log(mass().total() / trusted), 1e300);
  }

  Status refit(Vector& theta) override {
    movement_ = level.weigh(misfits_, freedom_);
    const double before = spread;
    update_spread(level.trust(), level.kept());
    weights_ = level.trust().array().max(kLastWeight / (1 + misfits_.array()));
    const Vector earlier = theta;
    const Status status = model_.refit(weights_, theta, context_);
    if (status == Status::kFailed) return status;
    const Vector change = model_.standardise(theta - earlier);
    movement_ += change.norm() +
                 change.head(model_.data().x.cols()).norm() * std::sqrt(mass().total()) +
                 std::abs(spread - before) / (before + (model_.has_counts() ? 1 : 0));
    return status;
  }

  Vector standardise(const Vector& /*change*/) const override { return {}; }
  double movement() const override { return movement_; }
  bool descends() const override { return false; }

  Vector loglik;
  Level level;
  double spread = 1;  // the variance, or for counts the overdispersion

 private:
  // A count pulls by its size and is judged by about its logarithm, so its weight must fall faster.
  Vector sharpened(const Vector& trust) const {
    return model_.has_counts() ? Vector(trust.cwiseAbs2().cwiseAbs2()) : trust;
  }

  const RowMass& mass() const { return model_.mass(); }
  bool is_judged(Index row) const { return neighbours_.variances[row] < kInfinity; }
  double least_variance() const {
    return std::max(model_.data().step * model_.data().step / 4, 1e-300);
  }

  Share share(Index i) const {
    const GlmData& data = model_.data();
    const double own = model_.informations()[i] / data.step;
    const double others = 1 / (neighbours_.variances[i] * data.step);
    const double count = data.y.column()[i] * data.prior.column()[i] / data.step;
    const double chance = own / (own + others);
    const double odds = spread * (1 + neighbours_.spreads[i]) * chance * (1 - chance);
    return {count, count + others * std::exp(neighbours_.shifts[i]), chance, odds / (1 + odds),
            odds / (1 + odds) / (1 + odds)};
  }

  double misfit(Index i) const {
    if (loglik[i] == -kInfinity) return kInfinity;
    if (!is_judged(i)) return 0;
    if (!model_.has_counts()) {
      const double residual = model_.working_residuals()[i] - neighbours_.shifts[i];
      return residual * residual / (1 / model_.informations()[i] + neighbours_.variances[i]) /
             spread;
    }
    const Share own = share(i);
    // This near its mean no count can reach a cut, and most counts are.
    if (!(own.residual() * own.residual() > own.variance())) return 0;
    const double score =
        proportion_score(own.count, own.trials, own.chance, std::max(own.correlation, 1e-14));
    return score * score;
  }

  void find_misfits() {
    misfits_.resize(model_.rows());
    for_each_block(context_, model_.rows(), [&](Index first, Index count) {
      for (Index i = first; i < first + count; ++i) misfits_[i] = misfit(i);
    });
  }

  void open_spread() {
    constexpr int kSteps = 4;
    if (model_.has_counts()) {
      for (int step = 0; step < kSteps; ++step) update_spread(weights_, 1);
    } else {
      spread = std::max(spread * resistant_variance(misfits_.cwiseSqrt()), least_variance());
    }
    find_misfits();
  }

  // `kept` is the share of their variance that clean rows keep under the weights.
  void update_spread(const Vector& trust, double kept) {
    double seen = 0;
    double expected = 0;
    double slope = 0;
    for (Index i = 0; i < trust.size(); ++i) {
      if (trust[i] == 0 || !is_judged(i) || misfits_[i] == kInfinity) continue;
      const double weight = trust[i] * mass()[i];
      if (!model_.has_counts()) {
        seen += weight * misfits_[i];
        expected += weight;
        continue;
      }
      // As in the count judge, rows that say little of the overdispersion count for little.
      const Share own = share(i);
      const double say = own.slope * own.growth() / own.variance();
      if (!(say > 0)) continue;
      seen += weight * say * own.residual() * (own.residual() / own.variance());
      expected += weight * say;
      slope += weight * say * say;
    }
    if (!(expected > 0)) return;
    if (model_.has_counts()) {
      constexpr double kLongestFall = 0.05;
      spread = std::clamp(spread * std::max(1 + (seen / kept - expected) / slope, kLongestFall),
                          kLeastExcess, kMostExcess);
    } else {
      spread = std::max(spread * seen / kept / expected, least_variance());
    }
  }

  AbsorbedModel& model_;
  bool repeats_;
  Context context_;
  Vector weights_;  // of the last fit
  Vector misfits_;
  Neighbours neighbours_;
  double freedom_ = 0;
  double movement_ = 0;
};

bool is_regular(const Run& run) { return run.status <= Status::kNotConverged; }

RuledSolution follow_left_out(AbsorbedModel& model, const LeftOutSettings& settings,
                              const Context& context) {
  LeftOutSteps steps(model, settings, context);
  RuledSolution result;
  const Vector start = steps.open();
  if (start.size() == 0) return result;
  Solution& solution = result.solution;
  solution.run = alternate(
      steps, start, in_standard_errors(settings.stopping, model.mass().total(), false), context);
  result.eps = std::max(1 - model.mass().mean(steps.level.trust().array()), 0.0);
  result.verdict = {steps.level.cut(),
                    Vector::Constant(model.has_counts() ? 2 : 3, std::log(steps.spread))};
  result.radii = {settings.eps};
  result.excesses = {result.eps};
  solution.step.level = 1 / (1 - result.eps);
  solution.step.slope = std::nan("");
  solution.step.okl = solution.run.okl;
  solution.weights = steps.level.trust() * solution.step.level;
  solution.loglik = std::move(steps.loglik);
  return result;
}

}  // namespace

RuledSolution solve_left_out(AbsorbedModel& model, const LeftOutSettings& settings,
                             const Context& context) {
  RuledSolution result;
  if (settings.eps > 0) result = follow_left_out(model, settings, context);
  // Among many levels, some are often left with zeros alone. That is no reason to trust all rows.
  const bool expected = result.solution.run.status == Status::kSeparated && model.reports_effects();
  if (is_regular(result.solution.run) || expected || (!settings.by_rule && settings.eps > 0))
    return result;
  SearchSettings own;
  own.stopping = settings.stopping;
  RuledSolution plain;
  plain.solution = search(model, ExactSolver(), own, context);
  plain.verdict.cut = kInfinity;
  if (is_regular(plain.solution.run) && settings.eps > 0) plain.retreat = Retreat::kDegenerate;
  return is_regular(plain.solution.run) || result.solution.run.status == Status::kFailed ? plain
                                                                                         : result;
}

}  // namespace owl
