#include "distribution.h"

namespace owl {
namespace {

// The logs of Weibull values. theta is log(scale) and 1 / shape.
class LogWeibull : public Distribution {
 public:
  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    const Array z = (x - theta[0]) / theta[1];
    out = z - z.unaryExpr([](double value) { return std::exp(value); }) - std::log(theta[1]);
  }

  bool is_valid(const Vector& theta) const override { return theta[1] > 0; }

  Derivatives derivatives(const Values& x, const Vector& theta) const override {
    const double shape = 1 / theta[1];
    return tabulate_derivatives(x.size(), true, [&](Index i) {
      const double z = (x[i] - theta[0]) * shape;
      const double hazard = std::exp(z);
      const double growth = hazard * (1 + z) - 1;
      return RowDerivatives{(hazard - 1) * shape, hazard * shape * shape, shape * shape,
                            z * (hazard - 1) - 1, growth * shape,         growth * z};
    });
  }

  // The shape from the standard deviation of the logs, and the best scale for that shape.
  Vector estimate(const Values& x, const Array& shares) const override {
    constexpr double kUnitSd = 1.2825498301618641;  // pi / sqrt(6)
    const double mean = mean_of(x, shares);
    const double scale = sd_of(x, shares, mean) / kUnitSd;
    if (scale == 0) return Eigen::Vector2d(mean, 0);
    const Array terms = (x - mean) / scale + shares.log();
    const double top = terms.maxCoeff();
    return Eigen::Vector2d(mean + scale * (top + std::log((terms - top).exp().sum())), scale);
  }

  Vector squares(const Values& x, const Vector& theta) const override {
    return ((x - theta[0]) / theta[1]).unaryExpr([](double z) { return 2 * (std::expm1(z) - z); });
  }

  bool is_exact() const override { return false; }
  Vector units(const Vector& theta) const override { return Vector::Constant(2, theta[1]); }
};

using Weibull = Exponentiated<LogWeibull>;

const bool kWeibullDistribution = Registry<Distribution>::add<Weibull>("weibull distribution");

}  // namespace
}  // namespace owl
