#include "components.h"

#include <optional>

#include "../numeric/special.h"

namespace owl {

namespace {

// Where the lost rows lie, if they are too few and too tight to be given a component.
std::optional<double> clump_in(const VectorView& column, const Vector& lost, double rows,
                               double unit) {
  constexpr double kTight = 0.125;  // their typical distance, over that of all rows
  Rows found;
  for (Index i = 0; i < lost.size(); ++i) {
    if (lost[i] > 0) found.push_back(i);
  }
  if (found.empty() || lost.sum() > kSmallShare * rows) return std::nullopt;
  const RowMass weights(Table(lost.data(), lost.size(), 1).select(found));
  const Vector values = Table(column.data(), column.size(), 1).select(found).column();
  const double centre = weights.quantile(values, 0.5);
  const double spread = weights.quantile((values.array() - centre).abs(), 0.5);
  return spread < kTight * unit && weights.total() > 2 ? std::optional(centre) : std::nullopt;
}

}  // namespace

// A normal about the median, as wide as the lost rows or else as all. A clump takes it with it, or
// a component would gain by stretching to the clump. A small part is Cauchy, for rows so far out
// that they would make the normal explain nothing.
Vector Components::background(const VectorView& column, const Vector& lost, const RowMass& mass,
                              double step) const {
  constexpr double kLogPi = 1.1447298858494002;
  constexpr double kCauchyShare = 0.01;
  constexpr double kFarthest = 30;  // typical distances
  Vector distances = (column.array() - mass.quantile(column, 0.5)).abs();
  const double unit = std::max({mass.typical_size(distances), step, 1e-300});
  const double spread = mass.mean((distances / unit).cwiseMin(kFarthest).array().square());
  const std::optional<double> clump = clump_in(column, lost, mass.total(), unit);
  if (clump) distances = (column.array() - *clump).abs();
  const Vector squares = (distances / unit).cwiseMin(kFarthest).cwiseAbs2();
  const double width =
      unit * std::sqrt(std::max({lost.dot(squares) / (lost.sum() + 1), clump ? 1 : spread, 1.0}));
  return distances.unaryExpr([&](double distance) {
    const double normal = std::log1p(-kCauchyShare) - (distance / width) * (distance / width) / 2 -
                          kLogRootTwoPi - std::log(width);
    const double cauchy =
        std::log(kCauchyShare * width) - kLogPi - 2 * std::log(std::hypot(distance, width));
    return log_sum(normal, cauchy);
  });
}

}  // namespace owl
