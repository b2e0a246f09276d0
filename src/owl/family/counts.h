#ifndef OWL_FAMILY_COUNTS_H
#define OWL_FAMILY_COUNTS_H

#include "distribution.h"

namespace owl {

// Counts whose only parameter is their mean, and whose variance is
// mean * (1 + excess * mean). None is above `most`.
class Counts : public Distribution {
 public:
  explicit Counts(double excess, double most = kInfinity) : excess_(excess), most_(most) {}

  Response response() const override {
    return most_ < kInfinity ? Response::kProportions : Response::kCounts;
  }
  double trials() const override { return most_; }

  bool is_valid(const Vector& theta) const override { return theta[0] >= 0 && theta[0] <= most_; }

  Derivatives derivatives(const Values& x, const Vector& theta) const override {
    const double mean = theta[0];
    const double information = 1 / (mean * (1 + excess_ * mean));
    return tabulate_derivatives(x.size(), false, [&](Index i) {
      return exponential_family(information, x[i] - mean, -(1 + 2 * excess_ * mean) * information);
    });
  }

  Vector estimate(const Values& x, const Array& shares) const override {
    return Vector::Constant(1, std::clamp(mean_of(x, shares), 0.0, most_));
  }

  Vector units(const Vector& theta) const override { return (theta.array() + 1e-12).sqrt(); }

 private:
  double excess_;
  double most_;
};

}  // namespace owl

#endif
