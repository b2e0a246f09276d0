#include "absorbed_rule.h"

#include "../numeric/normal_scores.h"

namespace owl {
namespace {

// Given its sum with the other counts of its groups, a count is beta-binomial.
struct ConditionalCount {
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

class AbsorbedRule final : public LeftOutRule {
 public:
  AbsorbedRule(AbsorbedRegression& model, LevelSettings settings, bool repeats)
      : LeftOutRule(model), model_(model), counts_(model.has_counts()), repeats_(repeats) {
    levels_.emplace_back(model.mass(), 1, settings);
  }

  double weigh(const Vector& theta, const Vector& loglik, const Context& context) override {
    model_.absorbed().leave_one_out(weights, model_.mass(), repeats_, model_.working(), counts_,
                                    others_);
    find_squares(context);
    rows().df = model_.mass().sum(rows().weights().array()) - static_cast<double>(theta.size());
    return okl(loglik);
  }

  RuleState state() { return {rows().cut(), Vector::Constant(counts_ ? 2 : 3, std::log(scale_))}; }

 private:
  Level& rows() { return levels_.back(); }
  bool has_prediction(Index row) const { return others_.variances[row] < kInfinity; }

  Vector start(const Context& context) override {
    constexpr int kRounds = 2;
    constexpr int kOverdispersionSteps = 4;
    weights = steepened(model_.polish_weights(Vector(), context));
    Vector theta = model_.start_from(weights, context);
    Vector loglik(model_.rows());
    for (int round = 0; round < kRounds && theta.size() > 0; ++round) {
      model_.loglik(theta, loglik, context);
      weigh(theta, loglik, context);
      if (counts_) {
        for (int step = 0; step < kOverdispersionSteps; ++step) step_scale(weights, 1);
      } else {
        scale_ = std::max(scale_ * resistant_variance(rows().squares.cwiseSqrt()),
                          model_.least_variance());
      }
      find_squares(context);
      rows().start(rows().squares);
      weights = steepened(rows().weights());
      if (model_.refit(weights, theta, context) == Status::kFailed) return {};
    }
    return theta;
  }

  // A count y has a score of order y, but a squared residual of order log(y)^2 or y. The initial
  // weights q^-2 would leave a large one too much influence, so counts take their fourth power.
  Vector steepened(const Vector& initial) const {
    return counts_ ? Vector(initial.cwiseAbs2().cwiseAbs2()) : initial;
  }

  Status update_scale() override {
    last_scale_ = scale_;
    step_scale(rows().weights(), rows().trimming().consistency());
    weights = rows().weights().array().max(tuning::kLeastWeight / (1 + rows().squares.array()));
    return Status::kOk;
  }

  double parameters_move(const Vector& change) const override {
    const Vector per_row = model_.standardise(change);
    return per_row.norm() +
           per_row.head(model_.absorbed().x().cols()).norm() * std::sqrt(model_.mass().total()) +
           std::abs(scale_ - last_scale_) / (last_scale_ + (counts_ ? 1 : 0));
  }

  ConditionalCount conditional_count(Index i) const {
    const RegressionData& data = model_.data();
    const double own = model_.working().information(i) / data.rounding;
    const double others = 1 / (others_.variances[i] * data.rounding);
    const double count =
        data.observations.y.column()[i] * data.observations.prior.column()[i] / data.rounding;
    const double chance = own / (own + others);
    const double odds = scale_ * (1 + others_.concentrations[i]) * chance * (1 - chance);
    return {count, count + others * std::exp(others_.shifts[i]), chance, odds / (1 + odds),
            odds / (1 + odds) / (1 + odds)};
  }

  double squared_residual(Index i) const {
    const WorkingRows& working = model_.working();
    if (working.half_deviances[i] == kInfinity) return kInfinity;
    if (!has_prediction(i)) return 0;
    if (!counts_) {
      const double residual = working.residuals(i) - others_.shifts[i];
      return residual * residual / (1 / working.information(i) + others_.variances[i]) / scale_;
    }
    const ConditionalCount own = conditional_count(i);
    // Within a standard deviation of the mean no cut can be reached, which saves most scores.
    if (!(own.residual() * own.residual() > own.variance())) return 0;
    const double score =
        proportion_score(own.count, own.trials, own.chance, std::max(own.correlation, 1e-14));
    return score * score;
  }

  void find_squares(const Context& context) {
    Vector& squares = rows().squares;
    squares.resize(model_.rows());
    for_each_block(context, model_.rows(), [&](Index first, Index count) {
      for (Index i = first; i < first + count; ++i) squares[i] = squared_residual(i);
    });
  }

  void step_scale(const Vector& row_weights, double consistency) {
    constexpr double kLeastFactor = 0.05;  // on the overdispersion, in one step
    const Vector& squares = rows().squares;
    ScaleSums sums;
    for (Index i = 0; i < squares.size(); ++i) {
      if (row_weights[i] == 0 || !has_prediction(i) || squares[i] == kInfinity) continue;
      const double weight = row_weights[i] * model_.mass()[i];
      if (!counts_) {
        sums.add(weight, squares[i], 1);
        continue;
      }
      const ConditionalCount own = conditional_count(i);
      const double slope = own.slope * own.growth() / own.variance();
      if (slope > 0) sums.add(weight, own.residual() * (own.residual() / own.variance()), slope);
    }
    if (!(sums.expected > 0)) return;
    scale_ = counts_ ? std::clamp(scale_ * std::max(1 + sums.step(consistency), kLeastFactor),
                                  tuning::kLeastOverdispersion, tuning::kMostLeftOutOverdispersion)
                     : std::max(scale_ * sums.observed / consistency / sums.expected,
                                model_.least_variance());
  }

  AbsorbedRegression& model_;
  bool counts_;
  bool repeats_;
  LeftOutPredictions others_;
  double scale_ = 1;  // the variance, or for counts the overdispersion
  double last_scale_ = 1;
};

}  // namespace

RuleFit solve_left_out(AbsorbedRegression& model, LevelSettings settings, bool repeats,
                       const SearchSettings& search, const Context& context) {
  const auto plain = [&] { return solve_at(model, 0, {}, search, context); };
  if (settings.eps == 0) return plain();
  AbsorbedRule rule(model, settings, repeats);
  RuleFit fit;
  rule.solve(fit, search.stopping, context);
  fit.state = rule.state();
  fit.radii = {settings.eps};
  fit.lost_shares = {fit.eps};
  return settings.automatic ? with_fallback(std::move(fit), plain) : fit;
}

}  // namespace owl
