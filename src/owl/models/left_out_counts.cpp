// Left-out residuals of counts, which have a log link.
#include "../numeric/normal_scores.h"
#include "../numeric/special.h"
#include "left_out_residuals.h"

namespace owl {
namespace {

// Given its sum with the other counts of its groups, a count is beta-binomial.
struct ConditionalCount {
  double count;
  double trials;
  double chance;
  double correlation;
  double slope;  // of the correlation in the log of the overdispersion

  double excess() const { return count - trials * chance; }
  double base() const { return trials * chance * (1 - chance); }
  double growth() const { return base() * std::max(trials - 1, 0.0); }
  double variance() const { return base() + correlation * growth(); }

  // Within a standard deviation of the mean no cut can be reached, which saves most scores.
  double squared_score() const {
    if (!(excess() * excess() > variance())) return 0;
    const double score = proportion_score(count, trials, chance, proper_correlation());
    return score * score;
  }

  // Its mean as the others predict it. Half a count keeps that above 0 when they are all 0.
  double expected() const { return (trials - count + 0.5) * chance / (1 - chance); }

  double proper_correlation() const { return std::max(correlation, 1e-14); }
};

// An error that is plain in a small count passes for overdispersion in a large one. There it has
// the most influence, and it raises the overdispersion until the other errors pass too. So where
// the largest excesses are mostly outliers, a count above its prediction has the squared residual
//
//   z^2 + suspicion * kInfluenceFactor * log(variance / typical variance)
//
// Data without such outliers have a suspicion near 0, and their large counts are left alone.
class LeftOutCounts final : public LeftOutResiduals {
 public:
  LeftOutCounts(const Regression& model, bool repeats, bool automatic)
      : LeftOutResiduals(model, repeats), automatic_(automatic) {}

  // A count y has a score of order y, but a squared residual of order log(y)^2 or y. The initial
  // weights q^-2 would leave a large one too much influence, so counts take their fourth power.
  Vector first_weights(Vector initial) const override { return initial.cwiseAbs2().cwiseAbs2(); }

  void start_scale(const Vector& weights, const Context& context) override {
    constexpr int kSteps = 4;
    for (int step = 0; step < kSteps; ++step) step_overdispersion(weights, 1);
    if (automatic_) update_suspicion(squares(context));
  }

  void step_scale(const Vector& squares, const Vector& weights, const Trimming& trimming) override {
    step_overdispersion(weights, trimming.consistency());
    if (automatic_) update_suspicion(squares);
  }

  FittedRows fitted_rows(const Vector& eta) const override {
    FittedRows rows = LeftOutResiduals::fitted_rows(eta);
    rows.counts.resize(eta.size());
    rows.expected.resize(eta.size());
    rows.penalties.resize(eta.size());
    for (Index i = 0; i < eta.size(); ++i) {
      const ConditionalCount own = conditional(i);
      rows.counts[i] = own.count;
      rows.penalties[i] = variance_term(i, own);
      rows.means[i] = rows.expected[i] = is_regular(i) ? own.expected() : mean(i);
    }
    return rows;
  }

  double scale_move(double last) const override { return std::abs(scale_ - last) / (last + 1); }
  Vector reference_scale() const override { return Vector::Constant(2, std::log(scale_)); }

 private:
  double mean(Index row) const {
    return model_.working().information(row) / model_.data().rounding;
  }
  double variance(Index row) const { return mean(row) * (1 + scale_ * mean(row)); }

  ConditionalCount conditional(Index row) const {
    const RegressionData& data = model_.data();
    const double others = 1 / (others_.variances[row] * data.rounding);
    const double count =
        data.observations.y.column()[row] * data.observations.prior.column()[row] / data.rounding;
    const double chance = mean(row) / (mean(row) + others);
    const double odds = scale_ * (1 + others_.concentrations[row]) * chance * (1 - chance);
    return {count, count + others * std::exp(others_.shifts[row]), chance, odds / (1 + odds),
            odds / (1 + odds) / (1 + odds)};
  }

  // The variance term is phased in from z = 1, which keeps the weights continuous.
  double square(Index row) const override {
    const ConditionalCount own = conditional(row);
    const double square = own.squared_score();
    if (!(square > 1)) return square;
    return square + std::min(variance_term(row, own), tuning::kVarianceTermSlope * (square - 1));
  }

  double variance_term(Index row, const ConditionalCount& own) const {
    if (!(suspicion_ > 0 && own.excess() > 0)) return 0;
    const double log_ratio = safe_log(variance(row) / typical_variance_);
    return suspicion_ * tuning::kInfluenceFactor * std::max(log_ratio, 0.0);
  }

  double signed_residual(Index row) const override {
    const ConditionalCount own = conditional(row);
    return count_deviance_residual(own.count, own.expected(), scale_);
  }

  void step_overdispersion(const Vector& weights, double consistency) {
    constexpr double kLeastFactor = 0.05;  // in one step
    ScaleSums sums;
    for (Index i = 0; i < weights.size(); ++i) {
      if (weights[i] == 0 || !is_regular(i)) continue;
      const ConditionalCount own = conditional(i);
      const double slope = own.slope * own.growth() / own.variance();
      const double square = own.excess() * (own.excess() / own.variance());
      if (slope > 0 && square < kInfinity) sums.add(weights[i] * model_.mass()[i], square, slope);
    }
    if (!(sums.expected > 0)) return;
    scale_ = std::clamp(scale_ * std::max(1 + sums.step(consistency), kLeastFactor),
                        tuning::kLeastOverdispersion, tuning::kMostLeftOutOverdispersion);
  }

  // From the share of outliers among the largest excesses. They are judged by z alone, or the rows
  // that the variance term takes would count as evidence for it. No z^2 is above its `squares`.
  void update_suspicion(const Vector& squares) {
    const RowMass& mass = model_.mass();
    Vector excesses = Vector::Zero(mass.rows());
    Vector variances = Vector::Zero(mass.rows());
    for (Index i = 0; i < mass.rows(); ++i) {
      if (!is_regular(i)) continue;
      excesses[i] = std::fmax(conditional(i).excess(), 0.0);
      variances[i] = variance(i);
    }
    const double large = mass.quantile(excesses, 1 - tuning::kLargeExcessShare);
    const auto function = WeightFunction::at_cut(tuning::kPlainOutlierScore, 1);
    double rows = tuning::kPriorLargeExcesses;
    double outliers = 0;
    for (Index i = 0; i < mass.rows(); ++i) {
      if (excesses[i] == 0) continue;
      // Smaller excesses fade out quickly, so that the share is continuous.
      const double size = std::min(excesses[i] / large, 1.0);
      const double counted = mass[i] * (size * size) * (size * size);
      rows += counted;
      if (squares[i] > function.threshold) {
        outliers += counted * (1 - function(conditional(i).squared_score()));
      }
    }
    const double evidence = std::min(outliers / rows / tuning::kSuspectShare, 1.0);
    suspicion_ = evidence * evidence;
    if (suspicion_ > 0) typical_variance_ = mass.typical_size(variances);
  }

  bool automatic_;
  double suspicion_ = 0;  // from 0 to 1
  double typical_variance_ = 1;
};

}  // namespace

std::unique_ptr<LeftOutResiduals> left_out_counts(const Regression& model, bool repeats,
                                                  bool automatic) {
  return std::make_unique<LeftOutCounts>(model, repeats, automatic);
}

}  // namespace owl
