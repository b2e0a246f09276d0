#include "distance_reference.h"

#include "../numeric/normal_scores.h"

namespace owl {
namespace {

// The law's F quantile at the cut, over the chi-square's. The F places the cut, and beyond it
// weights fall at the chi-square's rate. At the F's, clustered outliers would mask one another.
double f_over_chi_square(const DistanceLaw& law, double cut) {
  return scaled_f_quantile(cut, law.dimension, law.df) / chi_square_quantile(cut, law.dimension);
}

// The squared left-out quantile residual of a row that had this weight in the fit.
double left_out_square(const DistanceLaw& law, double factor, double value, double weight) {
  const double shrinkage = 1 - weight * law.leverage * (1 + value);
  const double scaled = value / (shrinkage * factor);
  if (!(shrinkage > 0 && scaled < kInfinity)) return kInfinity;
  // Within a standard deviation of the chi-square's mean, no cut can be reached.
  const double above = scaled - law.dimension;
  if (above < 0 || above * above < 2 * law.dimension) return 0;
  const double score = chi_square_score(law.dimension, scaled);
  return score * score;
}

// Solves q = left_out_square(w(q)). The right side falls in q, so there is one root, and it lies
// between any point and its image.
double self_consistent_square(const DistanceLaw& law, double factor, double value,
                              const WeightFunction& weight) {
  constexpr int kMostSteps = 60;
  constexpr double kTolerance = 1e-12;
  double high = left_out_square(law, factor, value, 1);
  if (high <= weight.threshold) return high;
  double low = std::max(left_out_square(law, factor, value, 0), weight.threshold);
  for (int step = 0; step < kMostSteps && high - low > kTolerance * low; ++step) {
    const double middle = step == 0 ? low : std::min((low + high) / 2, 2 * low);
    const double image = left_out_square(law, factor, value, weight(middle));
    low = std::max(low, std::min(middle, image));
    high = std::min(high, std::max(middle, image));
  }
  return low;
}

}  // namespace

Vector DistanceReference::squared_residuals(const Vector& theta, const Vector& /*loglik*/,
                                            const RuleState& state) {
  last_ = distances(theta, std::exp(state.scale[kLogSize]));
  std::vector<double> factors(last_.laws.size());
  std::transform(
      last_.laws.begin(), last_.laws.end(), factors.begin(), [&](const DistanceLaw& law) {
        return std::exp(state.scale[kLogFactor]) * law.scale * f_over_chi_square(law, state.cut);
      });
  const auto weight = WeightFunction::at_cut(state.cut, tails());
  Vector squares(last_.values.size());
  for (Index i = 0; i < squares.size(); ++i) {
    const int group = last_.groups[i];
    squares[i] = self_consistent_square(last_.laws[group], factors[group], last_.values[i], weight);
  }
  return squares;
}

Vector DistanceReference::initial_scale(const Vector& /*theta*/, const Vector& weights) {
  return Eigen::Vector2d(std::log(model_.mass().sum(weights.array())), 0);
}

// A chi-square's information about its scale is in proportion to its dimension.
ScaleSums DistanceReference::scale_sums(const Vector& /*squares*/, const Vector& weights,
                                        const Vector& /*scale*/) const {
  ScaleSums sums;
  for (Index i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0) continue;
    const DistanceLaw& law = last_.laws[last_.groups[i]];
    sums.observed += weights[i] * last_.means()[i];
    sums.expected += weights[i] * law.mean;
    sums.information += weights[i] * law.dimension;
  }
  return sums;
}

Vector DistanceReference::next_scale(const Vector& /*scale*/, const WeightSums& sums,
                                     const Trimming& trimming) const {
  // Wilson and Hilferty's chi-square at a squared normal score, over its mean.
  const double variance = 2 / (9 * sums.scale.information / sums.kept());
  const double consistency = trimming.consistency([&](double square) {
    const double root = 1 - variance + std::sqrt(square * variance);
    return root * root * root;
  });
  const double ratio =
      sums.scale.expected > 0 ? std::max(sums.scale.observed / sums.scale.expected, 1.0) : 1;
  return Eigen::Vector2d(std::log(sums.kept()), std::log(ratio / consistency));
}

}  // namespace owl
