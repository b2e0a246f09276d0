// The three equations of "auto": the weight, the cut and the scale. They hold at any level of a
// model, whose units are its rows or a factor's groups. Each unit has a squared residual q, which
// is chi-square if the unit is clean. Its robustness weight is
//
//   w = min(1, exp((threshold - q) / 2))
//
// The cut is the threshold's normal score. For a quantile residual z, q = z^2 and threshold =
// cut^2.
#ifndef OWL_RULE_WEIGHT_FUNCTION_H
#define OWL_RULE_WEIGHT_FUNCTION_H

#include <cmath>

#include "tuning.h"

namespace owl {

struct WeightFunction {
  double cut;
  double threshold;
  double dimension = 1;  // of the chi-square
  int tails = 2;         // 1 if only half of the chi-square's tail counts, as for a one-sided z

  static WeightFunction at_cut(double cut, int tails) { return {cut, cut * cut, 1, tails}; }

  // 0 for a NaN.
  double operator()(double square) const {
    constexpr double kUnderflow = 1400;
    if (square <= threshold) return 1;
    return square - threshold < kUnderflow ? std::exp((threshold - square) / 2) : 0;
  }

  // About the squared normal score of a unit beyond the threshold.
  double squared_score(double square) const { return square + (cut * cut - threshold); }
};

// The units whose squares are above the threshold, or NaN.
Rows rows_beyond(const VectorView& squares, double threshold);

// What a weight function takes from clean units. Means are over their chi-square.
class Trimming {
 public:
  // No clean unit reaches this threshold.
  static constexpr double kUnreached = 200;

  explicit Trimming(const WeightFunction& function);

  // For WeightFunction::at_cut(). A cut is never small, so fewer nodes serve.
  Trimming(double cut, int tails);

  // E[(1 - w) f(q)]
  template <class Function>
  double loss(const Function& f) const {
    double sum = 0;
    for (const Node& node : nodes_) sum += node.probability * (1 - node.weight) * f(node.square);
    return sum;
  }

  // E[w]
  double mean_weight() const { return mean_weight_; }

  // The consistency factor E[w f(q)] / E[w], for an f whose mean is 1: by default q / dimension.
  // A weighted estimate of scale is divided by it. Otherwise a narrow fit would confirm itself.
  template <class Function>
  double consistency(const Function& f) const {
    return (1 - loss(f)) / mean_weight_;
  }
  double consistency() const;

  // The variance of an M-estimate of location, over that which fixed weights would give it.
  double variance_inflation() const;

  const WeightFunction& function() const { return function_; }

 private:
  struct Node {
    double square;
    double probability;
    double weight;
  };

  Trimming(const WeightFunction& function, int nodes, double span);

  WeightFunction function_;
  std::vector<Node> nodes_;  // of a midpoint rule in sqrt(q), beyond the threshold
  double mean_weight_ = 1;
};

// Sums for the estimating equation of a scale parameter s,
//
//   sum w g (r^2 / consistency - 1) = 0
//
// where r is a Pearson residual and g = d log(variance) / ds.
struct ScaleSums {
  double observed = 0;     // of w g r^2
  double expected = 0;     // of w g
  double information = 0;  // of w g^2

  void add(double weight, double square, double slope) {
    observed += weight * slope * square;
    expected += weight * slope;
    information += weight * slope * slope;
  }

  // Fisher scoring's step in s.
  double step(double consistency) const {
    return (observed / consistency - expected) / information;
  }
};

// Sums over units, each times its mass. Those of several blocks add up.
struct WeightSums {
  double units = 0;
  double lost = 0;        // of 1 - w
  double background = 0;  // of (1 - w) / z^2
  double entropy = 0;     // of w (log w - loglik)
  ScaleSums scale{};

  // Adds a unit beyond the threshold to `lost` and `background`, and returns its weight, which is
  // no less than `least`.
  double trim(const WeightFunction& function, double square, double mass, double least = 0) {
    if (least >= 1 && square < kInfinity) return least;
    const double weight = square < kInfinity ? std::max(function(square), least) : 0;
    lost += mass * (1 - weight);
    if (square < kInfinity) background += mass * (1 - weight) / function.squared_score(square);
    return weight;
  }

  double kept() const { return units - lost; }
  double lost_share() const { return lost / units; }

  // Of the weights scaled to mean 1.
  double okl() const { return entropy / kept() + std::log(units / kept()); }
};

// The cut at which the density of the clean units, n dnorm(cut), meets that of the outliers. The
// latter is estimated from the weight that was lost beyond what clean units would lose. A unit
// counts in proportion to 1 / z^2, since far outliers say little of what lies near the cut.
double next_cut(const WeightSums& sums, const Trimming& trimming);

}  // namespace owl

#endif
