// Gaussian components. The likelihood is unbounded as a variance shrinks, so in
// no direction may a component's variance fall below the pooled variance over
// `max_ratio`. Unlike a bound on eigenvalues, this does not depend on the units.
// While it binds, the bound moves with the pooled variance, and okl may rise a little.
#ifndef OWL_MIXTURE_GAUSSIAN_H
#define OWL_MIXTURE_GAUSSIAN_H

#include <cmath>

#include "components.h"

namespace owl {

// A pooled variance below this share of the squared scale is rounding error.
constexpr double kCollapsed = 1e-20;
constexpr double kCollinear = 1e-13;

enum class Form : std::uint8_t { kFull, kShrunk, kTied, kDiagonal, kSpherical };

class Gaussian : public Components {
 public:
  Gaussian(Vector scales, double max_ratio) : scales_(std::move(scales)), floor_(1 / max_ratio) {}

  double peak(Index component) const override { return peaks_[component]; }

 protected:
  Index dimension() const { return scales_.size(); }
  double log_normaliser() const { return -static_cast<double>(dimension()) * kLogRootTwoPi; }
  Vector smallest_variances() const { return kCollapsed * scales_.cwiseAbs2(); }

  // With a standard deviation of half the step, a tie's neighbours are within any cut.
  static Vector rounding_variances(const Vector& steps) { return (steps / 2).cwiseAbs2(); }

  // `exceeds(share)` and `mean_log_ratio` compare the component's variances with the pooled
  // ones, and `means` are whitened by those.
  template <class Exceeds>
  Shape shape(Index component, const Exceeds& exceeds, double mean_log_ratio,
              const Matrix& means) const {
    constexpr double kAtBound = 1.01;
    if (!exceeds(kAtBound * floor_)) return Shape::kBounded;
    double nearest = kInfinity;
    for (Index j = 0; j < means.cols(); ++j) {
      if (j != component) nearest = std::min(nearest, (means.col(j) - means.col(component)).norm());
    }
    if (mean_log_ratio < std::log(tuning::kSliceOnAverage) && nearest < tuning::kSliceDistance) {
      return Shape::kSlice;
    }
    const bool tight = mean_log_ratio < std::log(tuning::kClumpOnAverage) ||
                       !exceeds(tuning::kClumpInOneDirection);
    return tight ? Shape::kClump : Shape::kOrdinary;
  }

  Vector scales_;
  double floor_;
  Matrix means_;
  Vector peaks_;
};

// After the mean come the d * d entries of the covariance, or the d variances. `scales` are the
// columns' typical spreads, against which a pooled variance counts as collapsed.
std::unique_ptr<Components> dense_gaussians(const Vector& scales, double max_ratio, Form form);
std::unique_ptr<Components> axis_gaussians(const Vector& scales, double max_ratio, bool spherical);

}  // namespace owl

#endif
