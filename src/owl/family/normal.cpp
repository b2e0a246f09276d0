#include "dispersed.h"
#include "distribution.h"

namespace owl {
namespace {

class GaussianRows : public GlmFamily {
 public:
  using GlmFamily::GlmFamily;

  Response response() const override { return Response::kContinuous; }

  RowTerms terms(double y, double eta, double /*phi*/) const override {
    const Mean mean = link_.mean(eta);
    const double residual = y - mean.value;
    return checked({0.5 * residual * residual, mean.slope * mean.slope, residual / mean.slope});
  }

  double variance_growth(const Mean& /*mean*/, double /*phi*/) const override { return 0; }
  bool is_quadratic() const override { return link_.is_identity(); }

  static double normal_score(double y, double mean, double precision) {
    return (y - mean) * std::sqrt(precision);
  }
};

using GaussianFamily = Scaled<GaussianRows>;

// The second predictor is log(sd).
using DispersedGaussian = Dispersed<GaussianRows, NormalScale, -2>;

// theta is the mean and the standard deviation.
class Normal : public Distribution {
 public:
  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    out = -0.5 * ((x - theta[0]) / theta[1]).square() - (std::log(theta[1]) + kLogRootTwoPi);
  }

  bool is_valid(const Vector& theta) const override { return theta[1] > 0; }

  Derivatives derivatives(const Values& x, const Vector& theta) const override {
    return tabulate_derivatives(
        x.size(), true, [&](Index i) { return normal_derivatives(x[i] - theta[0], theta[1]); });
  }

  Vector estimate(const Values& x, const Array& shares) const override {
    const double mean = mean_of(x, shares);
    return Eigen::Vector2d(mean, sd_of(x, shares, mean));
  }

  Vector units(const Vector& theta) const override { return Vector::Constant(2, theta[1]); }

  Vector squares(const Values& x, const Vector& theta) const override {
    return ((x - theta[0]) / theta[1]).square();
  }
};

using Lognormal = Exponentiated<Normal>;

const bool kGaussianFamily = Registry<Family>::add<GaussianFamily>("gaussian regression");
const bool kDispersedGaussian = Registry<Family>::add<DispersedGaussian>("distributional gaussian");
const bool kNormalDistribution = Registry<Distribution>::add<Normal>("normal distribution");
const bool kLognormalDistribution =
    Registry<Distribution>::add<Lognormal>("lognormal distribution");

}  // namespace
}  // namespace owl
