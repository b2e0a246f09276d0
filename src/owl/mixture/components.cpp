#include "components.h"

#include "../special.h"

namespace owl {

// A normal about the median, as wide as the lost rows or else as all. A small part is
// Cauchy, for rows so far out that they would make the normal explain nothing.
Vector Components::background(const VectorView& column, const Vector& lost, const RowMass& mass,
                              double step) const {
  constexpr double kLogPi = 1.1447298858494002;
  constexpr double kCauchyShare = 0.01;
  constexpr double kFarthest = 30;  // typical distances
  const Vector distances = (column.array() - mass.quantile(column, 0.5)).abs();
  const double unit = std::max({mass.typical_size(distances), step, 1e-300});
  const Vector squares = (distances / unit).cwiseMin(kFarthest).cwiseAbs2();
  const double width =
      unit *
      std::sqrt(std::max({lost.dot(squares) / (lost.sum() + 1), mass.mean(squares.array()), 1.0}));
  return distances.unaryExpr([&](double distance) {
    const double normal = std::log1p(-kCauchyShare) - (distance / width) * (distance / width) / 2 -
                          kLogRootTwoPi - std::log(width);
    const double cauchy =
        std::log(kCauchyShare * width) - kLogPi - 2 * std::log(std::hypot(distance, width));
    return log_sum(normal, cauchy);
  });
}

}  // namespace owl
