#include "covariance_charge.h"

#include "../numeric/special.h"

namespace owl {

CovarianceCosts covariance_charge(const Matrix& ratios, const Vector& sizes, bool dense) {
  // The prior is worth from 1 row to so many times the data, where all covariances are equal.
  constexpr double kStrongest = 64;
  const auto d = static_cast<double>(ratios.rows());
  double least = kInfinity;
  for (int doublings = 0; std::ldexp(1, doublings) < kStrongest * sizes.sum(); ++doublings) {
    const double freedom = std::ldexp(1, doublings) + (dense ? d - 1 : 0);
    double integrated = 0;
    for (Index j = 0; j < ratios.cols(); ++j) {
      const double n = sizes[j];
      for (Index axis = 0; axis < ratios.rows(); ++axis) {
        const double own = freedom - (dense ? static_cast<double>(axis) : 0);
        const double ratio = ratios(axis, j);
        integrated += log_gamma((own + n) / 2) - log_gamma(own / 2) -
                      (freedom + n) / 2 * std::log1p(n * ratio / freedom) +
                      n / 2 * (1 + std::log(2 * ratio / freedom));
      }
    }
    least = std::min(least, -integrated);
  }
  return {least};
}

}  // namespace owl
