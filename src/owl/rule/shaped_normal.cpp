#include "../numeric/inner_loops.h"
#include "../numeric/row_mass.h"
#include "shape_family.h"

namespace owl {
namespace {

// p - 1, for the side that r is on.
double bend(double r, const ShapeParameters& shape) {
  return r * shape.skew > 0 ? -shape.tail : std::abs(shape.skew);
}

double unskewed(double r, const ShapeParameters& shape) {
  constexpr double kLeastPower = 1e-6;
  constexpr double kLargest = 1e50;  // whose fourth power is finite
  if (shape.skew == 0) return std::clamp(r, -kLargest, kLargest);
  const double power = std::max(1 + bend(r, shape), kLeastPower);
  return std::copysign(std::min((std::pow(1 + std::abs(r), power) - 1) / power, kLargest), r);
}

// log(dz / dr)
double log_unskewing_slope(double r, const ShapeParameters& shape) {
  return shape.skew == 0 ? 0 : bend(r, shape) * std::log1p(std::abs(r));
}

Array residuals_of(const ScoredRows& scored) {
  Array residuals(scored.mass.size());
  for (Index i = 0; i < residuals.size(); ++i) residuals[i] = scored.rows[i].residual;
  return residuals;
}

struct Standardised {
  Array sds;
  Array r;
  Array z;

  Standardised(const ShapeParameters& shape, const Matrix& scores, const Array& residuals) {
    Vector spreads = times(scores, shape.spread);
    exp_in_place(spreads);
    sds = spreads;
    r = (residuals - times(scores, shape.location).array()) / sds;
    z = r.unaryExpr([&](double value) { return unskewed(value, shape); });
  }
};

class ShapedNormal final : public ShapeFamily {
 public:
  bool is_discrete() const override { return false; }

  QuantileResidual quantile_residual(const ShapeParameters& shape, const VectorView& scores,
                                     const ShapeRow& row) const override {
    const double sd = std::exp(scores.dot(shape.spread));
    const double r = (row.residual - scores.dot(shape.location)) / sd;
    const double z = unskewed(r, shape);
    return {z * z, z * std::exp(log_unskewing_slope(r, shape)) * row.residual / sd};
  }

  ShapeParameters fit(const ScoredRows& rows, const Vector& weights, ShapeTerms terms,
                      double freedom, const Context& context) const override {
    constexpr double kLeastVariance = 1e-6;
    const Index p = rows.scores.cols();
    const double total = rows.mass.sum();
    const Array residuals = residuals_of(rows);
    const Vector trusted = weights.cwiseProduct(rows.mass);
    const double mean = weighted_mean(residuals.matrix(), trusted);
    const double variance = weighted_mean((residuals - mean).square().matrix(), trusted);
    const Vector anchor = with_first(std::log(std::max(variance, kLeastVariance)) / 2, p, 0);
    const double prior = tuning::kShapePriorRows;
    const Vector ridge =
        spread_ridge(p, tuning::kAnchorRows, terms == ShapeTerms::kAll ? prior : kHeld);
    const double inflation = total / std::max(total - static_cast<double>(p), total / 2);
    const auto bounded = [](double step) { return std::clamp(step, -kLongestStep, kLongestStep); };

    ShapeParameters shape{with_first(mean, p, 0), anchor};
    for (int step = 0; step < kMostSteps; ++step) {
      context.check_interrupt();
      const Standardised now(shape, rows.scores, residuals);
      const Array squares = now.z.square();
      const Trimming trimming(shape.cut, 2);
      const auto [w, cut] = weigh(squares, rows.mass, trimming);
      const double second = trimming.consistency();
      const double fourth = 3 * trimming.consistency([](double q) { return q * q / 3; });
      const Vector location = ridge_step(rows.scores, now.z * now.sds, w.array() / now.sds.square(),
                                         location_ridge(p, freedom), shape.location);
      const Vector spread = ridge_step(rows.scores, (inflation * squares - second) / 2, w, ridge,
                                       shape.spread - anchor);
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
      const double length =
          std::max({(times(rows.scores, location).array() / now.sds).abs().maxCoeff(),
                    spread.cwiseAbs().maxCoeff(), std::abs(skew - shape.skew),
                    std::abs(tail - shape.tail), std::abs(cut - shape.cut)});
      if (!(length >= kTolerance)) break;
      shape.location += kDamping * location;
      shape.spread += kDamping * spread.unaryExpr(bounded);
      shape.skew += kDamping * kDamping * (skew - shape.skew);
      shape.tail += kDamping * kDamping * (tail - shape.tail);
      shape.cut += kDamping * (cut - shape.cut);
    }
    return shape;
  }

 private:
  CleanDensities densities(const ShapeParameters& shape, const ScoredRows& rows) const override {
    const Array residuals = residuals_of(rows);
    const Standardised own(shape, rows.scores, residuals);
    const Array squares = own.z.square();
    Vector values = own.r.unaryExpr([&](double r) { return log_unskewing_slope(r, shape); }) -
                    squares / 2 - kLogRootTwoPi;
    exp_in_place(values);
    return {residuals, values.array() / own.sds, squares, std::exp(shape.spread[0])};
  }
};

}  // namespace

const ShapeFamily& shaped_normal() {
  static const ShapedNormal family;
  return family;
}

}  // namespace owl
