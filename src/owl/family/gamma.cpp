#include "../numeric/normal_scores.h"
#include "dispersed.h"
#include "distribution.h"

namespace owl {
namespace {

class GammaRows : public GlmFamily {
 public:
  using GlmFamily::GlmFamily;

  Response response() const override { return Response::kContinuous; }

  RowTerms terms(double y, double eta, double /*phi*/) const override {
    const Mean mean = link_.mean(eta);
    if (!(mean.value > 0)) return kImpossible;
    const double relative = mean.slope / mean.value;
    return checked(
        {gamma_half_deviance(y / mean.value), relative * relative, (y - mean.value) / mean.slope});
  }

  double variance_growth(const Mean& mean, double /*phi*/) const override { return 2 / mean.value; }

  static double normal_score(double y, double mean, double shape) {
    return gamma_score(shape, shape * (y / mean));
  }
};

using GammaFamily = Scaled<GammaRows, GammaScale>;

// The second predictor is log(shape).
using DispersedGamma = Dispersed<GammaRows, GammaScale, 1>;

RowDerivatives gamma_mean_derivatives(double x, double mean, double shape) {
  return exponential_family(shape / mean / mean, x - mean, -2 / mean);
}

// theta is the mean and 1 / sqrt(shape).
class Gamma final : public Distribution {
 public:
  Array constants(const Values& x) const override { return -x.log(); }

  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    out = gamma_log_peak(shape(theta)) - shape(theta) * half_deviances(x, theta[0]);
  }

  bool is_valid(const Vector& theta) const override { return theta.minCoeff() > 0; }

  Derivatives derivatives(const Values& x, const Vector& theta) const override {
    const Peak peak = GammaScale::peak(shape(theta));
    const Array scaled = shape(theta) * half_deviances(x, theta[0]);
    return tabulate_derivatives(x.size(), true, [&](Index i) {
      const RowDerivatives row = gamma_mean_derivatives(x[i], theta[0], shape(theta));
      return in_log_scale(with_scale(row, scaled[i], peak));
    });
  }

  Vector estimate(const Values& x, const Array& shares) const override {
    const double mean = mean_of(x, shares);
    const double deviance = (shares > 0).select(shares * half_deviances(x, mean), 0.0).sum();
    return Eigen::Vector2d(mean, deviance > 0 ? 1 / std::sqrt(gamma_shape(deviance)) : 0);
  }

  Vector units(const Vector& theta) const override {
    return Eigen::Vector2d(theta[0] * theta[1], theta[1]);
  }

  Vector squares(const Values& x, const Vector& theta) const override {
    return 2 * shape(theta) * half_deviances(x, theta[0]);
  }

 private:
  static double shape(const Vector& theta) { return 1 / (theta[1] * theta[1]); }

  static Array half_deviances(const Values& x, double mean) {
    return (x / mean).unaryExpr(&gamma_half_deviance);
  }
};

// theta is the mean.
class Exponential final : public Distribution {
 public:
  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    out = -std::log(theta[0]) - x / theta[0];
  }

  bool is_valid(const Vector& theta) const override { return theta[0] > 0; }

  Derivatives derivatives(const Values& x, const Vector& theta) const override {
    return tabulate_derivatives(x.size(), false,
                                [&](Index i) { return gamma_mean_derivatives(x[i], theta[0], 1); });
  }

  Vector estimate(const Values& x, const Array& shares) const override {
    return Vector::Constant(1, mean_of(x, shares));
  }

  Vector units(const Vector& theta) const override { return theta; }

  // The deviance grows without bound near 0, where the density is highest, so it is capped there.
  Vector squares(const Values& x, const Vector& theta) const override {
    constexpr double kLeastRatio = 0.1;
    return 2 * (x / theta[0]).max(kLeastRatio).unaryExpr(&gamma_half_deviance);
  }
};

const bool kGammaFamily = Registry<Family>::add<GammaFamily>("gamma regression");
const bool kDispersedGamma = Registry<Family>::add<DispersedGamma>("distributional gamma");
const bool kGammaDistribution = Registry<Distribution>::add<Gamma>("gamma distribution");
const bool kExponentialDistribution =
    Registry<Distribution>::add<Exponential>("exponential distribution");

}  // namespace
}  // namespace owl
