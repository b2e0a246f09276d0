#include "components.h"

#include <optional>

#include "../numeric/special.h"

namespace owl {

namespace {

// The lost rows' median, if they are too few and too tight to be given a component.
std::optional<double> clump_in(const VectorView& column, const Vector& lost, double rows,
                               double unit) {
  Rows found;
  for (Index i = 0; i < lost.size(); ++i) {
    if (lost[i] > 0) found.push_back(i);
  }
  if (found.empty() || lost.sum() > tuning::kSmallShare * rows) return std::nullopt;
  const RowMass weights(Table(lost.data(), lost.size(), 1).select(found));
  const Vector values = Table(column.data(), column.size(), 1).select(found).column();
  const double centre = weights.quantile(values, 0.5);
  const double spread = weights.quantile((values.array() - centre).abs(), 0.5);
  return spread < tuning::kClumpOnAverage * unit && weights.total() > 2 ? std::optional(centre)
                                                                        : std::nullopt;
}

}  // namespace

// A normal with Cauchy tails, centred on the median and as wide as the lost rows or else as all.
// If the lost rows are a clump it is centred there, or a component would gain by covering them.
Vector Components::background(const VectorView& column, const Vector& lost, const RowMass& mass,
                              double step) const {
  constexpr double kLogPi = 1.1447298858494002;
  Vector distances = (column.array() - mass.quantile(column, 0.5)).abs();
  const double unit = std::max({mass.typical_size(distances), step, 1e-300});
  const double spread = mass.mean((distances / unit).cwiseMin(tuning::kFarthest).array().square());
  const std::optional<double> clump = clump_in(column, lost, mass.total(), unit);
  if (clump) distances = (column.array() - *clump).abs();
  const Vector squares = (distances / unit).cwiseMin(tuning::kFarthest).cwiseAbs2();
  const double width =
      unit * std::sqrt(std::max({lost.dot(squares) / (lost.sum() + 1), clump ? 1 : spread, 1.0}));
  return distances.unaryExpr([&](double distance) {
    const double normal = std::log1p(-tuning::kCauchyShare) -
                          (distance / width) * (distance / width) / 2 - kLogRootTwoPi -
                          std::log(width);
    const double cauchy =
        std::log(tuning::kCauchyShare * width) - kLogPi - 2 * std::log(std::hypot(distance, width));
    return log_sum(normal, cauchy);
  });
}

}  // namespace owl
