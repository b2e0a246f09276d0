#include <tuple>

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/normal_scores.h"
#include "../numeric/row_mass.h"
#include "../numeric/special.h"
#include "shape_family.h"

namespace owl {
namespace {

// One row's negative binomial.
class CountLaw {
 public:
  CountLaw(double location, double spread, const ShapeRow& row)
      : mean_(std::clamp(row.expected * std::exp(location), kLeastMean, 1 / kLeastMean)),
        size_(std::clamp(std::exp(-spread), kLeastSize, 1 / kLeastSize)),
        count_(row.count),
        truncation_(row.count > 0 ? row.truncation : 0),
        above_zero_(-std::expm1(-size_ * std::log1p(mean_ / size_))) {}

  // Truncation divides a tail probability, which is about exp(-z^2 / 2).
  double square() const {
    if (!std::isfinite(count_)) return kInfinity;
    const double residual = count_ - mean_;
    if (residual * residual < mean_ * (1 + mean_ / size_)) return 0;
    const double z = count_score(count_, mean_, 1 / size_);
    return std::max(
        z * z + 2 * truncation_ * std::log(std::max(above_zero_, tuning::kLeastPositiveChance)),
        0.0);
  }

  double log_probability() const {
    return log_negative_binomial(count_, size_, mean_) - truncation_ * std::log(above_zero_);
  }

  // Its derivatives in the location and the spread.
  Eigen::Vector2d scores() const {
    return untruncated_scores(count_) + truncation_ * (1 / above_zero_ - 1) * untruncated_scores(0);
  }

 private:
  static constexpr double kLeastSize = 1e-6;
  static constexpr double kLeastMean = 1e-50;

  Eigen::Vector2d untruncated_scores(double count) const {
    const double deviance = gamma_half_deviance((count + size_) / (mean_ + size_));
    return {(count - mean_) / (1 + mean_ / size_),
            size_ * (deviance + log_minus_digamma(count + size_) - log_minus_digamma(size_))};
  }

  double mean_;
  double size_;
  double count_;
  double truncation_;
  double above_zero_;
};

std::vector<CountLaw> laws_of(const ShapeParameters& shape, const ScoredRows& scored) {
  const Vector locations = times(scored.scores, shape.location);
  const Vector spreads = times(scored.scores, shape.spread);
  std::vector<CountLaw> laws;
  laws.reserve(scored.rows.size());
  for (Index i = 0; i < spreads.size(); ++i)
    laws.emplace_back(locations[i], spreads[i], scored.rows[i]);
  return laws;
}

Array squares_of(const std::vector<CountLaw>& laws) {
  Array squares(laws.size());
  for (Index i = 0; i < squares.size(); ++i) squares[i] = laws[i].square();
  return squares;
}

// Half a count keeps the logarithm of 0 finite.
double log_ratio(const ShapeRow& row) { return std::log((row.count + 0.5) / (row.expected + 0.5)); }

class ShapedCounts final : public ShapeFamily {
 public:
  bool is_discrete() const override { return true; }

  // Far out, both this square and the plain reference's grow in proportion to the count.
  QuantileResidual quantile_residual(const ShapeParameters& shape, const VectorView& scores,
                                     const ShapeRow& row) const override {
    const double square =
        CountLaw(scores.dot(shape.location), scores.dot(shape.spread), row).square();
    return {square, square};
  }

  // By the outer product of the scores (Berndt, Hall, Hall and Hausman 1974). The first steps are
  // with the given weights.
  ShapeParameters fit(const ScoredRows& rows, const Vector& weights, ShapeTerms terms,
                      double freedom, const Context& context) const override {
    constexpr int kFirstSteps = 5;
    const Index n = rows.scores.rows();
    const Index p = rows.scores.cols();
    Vector w = weights.cwiseProduct(rows.mass);
    const Vector anchor = with_first(std::log(first_overdispersion(rows, w)), p, 0);
    const Vector ridge = concatenate(
        location_ridge(p, freedom),
        spread_ridge(p, tuning::kOverdispersionPrior,
                     terms == ShapeTerms::kAll ? tuning::kOverdispersionSlopePrior : kHeld));
    ShapeParameters shape{Vector::Zero(p), anchor};
    Matrix gradients(n, 2 * p);
    for (int step = 0; step < kMostSteps; ++step) {
      context.check_interrupt();
      const std::vector<CountLaw> laws = laws_of(shape, rows);
      double cut = shape.cut;
      if (step >= kFirstSteps)
        std::tie(w, cut) = weigh(squares_of(laws), rows.mass, Trimming(cut, 1));
      for (Index i = 0; i < n; ++i) {
        const Eigen::Vector2d own = w[i] > 0 ? laws[i].scores() : Eigen::Vector2d(0, 0);
        for (Index j = 0; j < 2 * p; ++j) gradients(i, j) = own[j / p] * rows.scores(i, j % p);
      }
      const Vector change = ridge_step(gradients, Vector::Ones(n), w, ridge,
                                       concatenate(shape.location, shape.spread - anchor));
      const double length = change.cwiseAbs().maxCoeff();
      if (step >= kFirstSteps && std::max(length, std::abs(cut - shape.cut)) < kTolerance) break;
      const double share = kDamping * kLongestStep / std::max(length, kLongestStep);
      shape.location += share * change.head(p);
      shape.spread += share * change.tail(p);
      shape.cut += kDamping * (cut - shape.cut);
    }
    return shape;
  }

 private:
  // By moments, but enough to add a tenth to the variance, since at 0 its logarithm could not move.
  static double first_overdispersion(const ScoredRows& scored, const Vector& weights) {
    constexpr double kLeastExcess = 0.1;
    double excess = 0;
    double expected = 0;
    for (Index i = 0; i < weights.size(); ++i) {
      if (weights[i] == 0) continue;
      const ShapeRow& row = scored.rows[i];
      const double residual = row.count - row.expected;
      excess += weights[i] * (residual * residual - row.count) / (row.expected + 1);
      expected += weights[i] * row.expected * (row.expected + 1e-3) / (row.expected + 1);
    }
    const double least = kLeastExcess * weights.sum() / (expected + weights.sum());
    return excess > least * expected ? excess / expected : least;
  }

  CleanDensities densities(const ShapeParameters& shape, const ScoredRows& rows) const override {
    const std::vector<CountLaw> laws = laws_of(shape, rows);
    CleanDensities clean{Array(laws.size()), Array(laws.size()), squares_of(laws), 0};
    for (Index i = 0; i < clean.values.size(); ++i) {
      const double value = log_ratio(rows.rows[i]);
      const double density = std::exp(laws[i].log_probability()) * (rows.rows[i].count + 0.5);
      clean.values[i] = std::isfinite(value) ? value : 0;
      clean.densities[i] = std::isfinite(density) ? density : 0;
    }
    const Vector kept = rows.mass.array() * clean.squares.unaryExpr(shape.weight_function());
    clean.sd = std::sqrt(weighted_mean(clean.values.square().matrix(), kept));
    return clean;
  }
};

}  // namespace

const ShapeFamily& shaped_counts() {
  static const ShapedCounts family;
  return family;
}

}  // namespace owl
