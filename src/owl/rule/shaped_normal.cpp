#include "../numeric/inner_loops.h"
#include "../numeric/row_mass.h"
#include "shape_family.h"

namespace owl {
namespace {

constexpr double kLargestScore = 1e50;  // whose fourth power is finite

// p, for the side that r is on.
double power(double r, const ShapeParameters& shape) {
  constexpr double kLeastPower = 1e-6;
  return std::max(1 + (r * shape.skew > 0 ? -shape.tail : std::abs(shape.skew)), kLeastPower);
}

// z at each r, and log(dz / dr).
struct Unskewed {
  Array z;
  Array log_slopes;

  Unskewed(const Array& r, const ShapeParameters& shape) : z(r), log_slopes(Array::Zero(r.size())) {
    if (shape.skew != 0) {
      Vector logs = 1 + r.abs().min(kLargestScore * kLargestScore);
      log_in_place(logs);
      const Array powers = r.unaryExpr([&](double value) { return power(value, shape); });
      log_slopes = (powers - 1) * logs.array();
      logs.array() *= powers;
      exp_in_place(logs);
      for (Index i = 0; i < r.size(); ++i) z[i] = std::copysign((logs[i] - 1) / powers[i], r[i]);
    }
    z = z.max(-kLargestScore).min(kLargestScore);
  }
};

Array residuals_of(const ScoredRows& scored) {
  Array residuals(scored.mass.size());
  for (Index i = 0; i < residuals.size(); ++i) residuals[i] = scored.rows[i].residual;
  return residuals;
}

struct Standardised {
  Array sds;
  Unskewed rows;
};

Standardised standardise(const ShapeParameters& shape, const MatrixView& scores,
                         const Array& residuals) {
  Vector sds = times(scores, shape.spread);
  exp_in_place(sds);
  return {sds, {(residuals - times(scores, shape.location).array()) / sds.array(), shape}};
}

class ShapedNormal final : public ShapeFamily {
 public:
  bool is_discrete() const override { return false; }

  QuantileResidual quantile_residual(const ShapeParameters& shape, const VectorView& scores,
                                     const ShapeRow& row) const override {
    const double sd = std::exp(scores.dot(shape.spread));
    const double r = (row.residual - scores.dot(shape.location)) / sd;
    const double base = 1 + std::min(std::abs(r), kLargestScore * kLargestScore);
    const double own = power(r, shape);
    const double raised = own == 1 ? base : std::exp(own * std::log(base));
    const double z =
        std::copysign(std::min(own == 1 ? std::abs(r) : (raised - 1) / own, kLargestScore), r);
    return {z * z, z * (raised / base) * row.residual / sd};
  }

  ShapeParameters fit(const ScoredRows& rows, const Vector& weights, ShapeTerms terms,
                      double freedom, const Context& context) const override {
    constexpr double kLeastVariance = 1e-6;
    const Index size = rows.scores.cols();
    const Index p = terms == ShapeTerms::kAll || freedom > 0 ? size : 1;  // that may leave 0
    const MatrixView scores = rows.scores.leftCols(p);
    const double total = rows.mass.sum();
    const Array residuals = residuals_of(rows);
    const Vector trusted = weights.cwiseProduct(rows.mass);
    const double mean = weighted_mean(residuals.matrix(), trusted);
    const double variance = weighted_mean((residuals - mean).square().matrix(), trusted);
    const Vector anchor = with_first(std::log(std::max(variance, kLeastVariance)) / 2, p, 0);
    const double prior = tuning::kShapePriorRows;
    const Vector ridge =
        spread_ridge(p, tuning::kAnchorRows, terms == ShapeTerms::kAll ? prior : kHeld);
    const double inflation = total / std::max(total - static_cast<double>(size), total / 2);
    const auto bounded = [](double step) { return std::clamp(step, -kLongestStep, kLongestStep); };

    ShapeParameters shape{with_first(mean, p, 0), anchor};
    for (int step = 0; step < kMostSteps; ++step) {
      context.check_interrupt();
      const auto [sds, now] = standardise(shape, scores, residuals);
      const Array squares = now.z.square();
      const Trimming trimming(shape.cut, 2);
      const auto [w, cut] = weigh(squares, rows.mass, trimming);
      const double second = trimming.consistency();
      const double fourth = 3 * trimming.consistency([](double q) { return q * q / 3; });
      const Vector location = ridge_step(scores, now.z * sds, w.array() / sds.square(),
                                         location_ridge(p, freedom), shape.location);
      const Vector spread =
          ridge_step(scores, (inflation * squares - second) / 2, w, ridge, shape.spread - anchor);
      const double third = (w.array() * now.z * (squares - fourth / second)).sum();
      const double wanted = (third / tuning::kSkewScale - prior * shape.skew) / (w.sum() + prior);
      const double skew =
          terms == ShapeTerms::kNone ? 0 : std::clamp(shape.skew + bounded(wanted), -1.0, 1.0);
      const double kurtosis =
          (now.z * skew > 0).select(2 * w.array() * squares.square(), 0.0).sum() - fourth * w.sum();
      const double longer =
          (kurtosis / tuning::kTailScale + tuning::kTailPriorRows * (std::abs(skew) - shape.tail)) /
          (w.sum() + tuning::kTailPriorRows);
      const double tail = std::clamp(shape.tail + bounded(longer), 0.0, std::abs(skew));
      const double length = std::max({(times(scores, location).array() / sds).abs().maxCoeff(),
                                      spread.cwiseAbs().maxCoeff(), std::abs(skew - shape.skew),
                                      std::abs(tail - shape.tail), std::abs(cut - shape.cut)});
      if (!(length >= kTolerance)) break;
      shape.location += kDamping * location;
      shape.spread += kDamping * spread.unaryExpr(bounded);
      shape.skew += kDamping * kDamping * (skew - shape.skew);
      shape.tail += kDamping * kDamping * (tail - shape.tail);
      shape.cut += kDamping * (cut - shape.cut);
    }
    shape.location = concatenate(shape.location, Vector::Zero(size - p));
    shape.spread = concatenate(shape.spread, Vector::Zero(size - p));
    return shape;
  }

 private:
  CleanDensities densities(const ShapeParameters& shape, const ScoredRows& rows) const override {
    const Array residuals = residuals_of(rows);
    const auto [sds, own] = standardise(shape, rows.scores, residuals);
    const Array squares = own.z.square();
    Vector values = own.log_slopes - squares / 2 - kLogRootTwoPi;
    exp_in_place(values);
    return {residuals, values.array() / sds, squares, std::exp(shape.spread[0])};
  }
};

}  // namespace

const ShapeFamily& shaped_normal() {
  static const ShapedNormal family;
  return family;
}

}  // namespace owl
