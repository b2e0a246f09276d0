#include "weight_function.h"

#include "../numeric/special.h"
#include "../table.h"

namespace owl {

Rows rows_beyond(const VectorView& squares, double threshold) {
  return rows_where(0, squares.size(), [&](Index i) { return !(squares[i] <= threshold); });
}

Trimming::Trimming(const WeightFunction& function)
    : Trimming(function, 128, 6 + std::sqrt(function.dimension)) {}

// Over this span the normal density falls by e^-10 or more.
Trimming::Trimming(double cut, int tails)
    : Trimming(WeightFunction::at_cut(cut, tails), 32, 10 / cut) {}

Trimming::Trimming(const WeightFunction& function, int nodes, double span) : function_(function) {
  if (!(function.threshold <= kUnreached)) return;
  const double d = function.dimension;
  const double width = span / nodes;
  const double log_constant =
      std::log(function.tails * width) - d / 2 * std::log(2.0) - log_gamma(d / 2);
  nodes_.reserve(nodes);
  for (int node = 0; node < nodes; ++node) {
    const double root = std::sqrt(function.threshold) + (node + 0.5) * width;
    const double square = root * root;
    const double log_volume = d == 1 ? 0 : (d - 1) * std::log(root);
    nodes_.push_back({square, std::exp(log_constant + log_volume - square / 2), function(square)});
  }
  mean_weight_ -= loss([](double /*square*/) { return 1; });
}

double Trimming::consistency() const {
  return consistency([this](double square) { return square / function_.dimension; });
}

double Trimming::variance_inflation() const {
  // E[w^2 q] / dimension, from 1 - w^2 = (1 - w)(1 + w).
  const double meat = 1 - loss([this](double square) {
                        return (1 + function_(square)) * square / function_.dimension;
                      });
  const double factor = consistency();
  return meat / (mean_weight_ * factor * factor);
}

double next_cut(const WeightSums& sums, const Trimming& trimming) {
  const double clean = sums.kept() / trimming.mean_weight();
  const double expected = clean * trimming.loss([&](double square) {
    return 1 / trimming.function().squared_score(square);
  });
  const double excess = tuning::kBackgroundPerLoss * std::max(sums.background - expected, 0.0);
  const double density =
      excess * excess / (excess + tuning::kChanceBackground) + tuning::kPriorBackground;
  const double log_ratio = std::log((clean + tuning::kPriorUnits) / density) - kLogRootTwoPi;
  return std::max(std::sqrt(2 * std::max(log_ratio, 0.0)), tuning::kLeastCut);
}

}  // namespace owl
