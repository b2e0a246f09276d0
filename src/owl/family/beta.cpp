#include "distribution.h"

namespace owl {
namespace {

// With shapes a and b, theta is the mean a / (a + b) and 1 / sqrt(a + b).
class Beta final : public Distribution {
 public:
  Array constants(const Values& x) const override { return -x.log() - (1 - x).log(); }

  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    const auto [a, b, sum] = shapes(theta);
    out = gamma_log_peak(a) + gamma_log_peak(b) - gamma_log_peak(sum) - half_deviances(x, theta);
  }

  bool is_valid(const Vector& theta) const override { return theta.minCoeff() > 0 && theta[0] < 1; }

  Derivatives derivatives(const Values& x, const Vector& theta) const override {
    const Shapes all = shapes(theta);
    const double mean = theta[0];
    const Peak a = GammaScale::peak(all.a);
    const Peak b = GammaScale::peak(all.b);
    const Peak sum = GammaScale::peak(all.sum);
    const Peak peak{0, a.slope + b.slope - sum.slope, a.bend + b.bend - sum.bend};
    const double pull = a.slope / mean - b.slope / (1 - mean);
    const double information = (all.a + a.slope + a.bend) / (mean * mean) +
                               (all.b + b.slope + b.bend) / ((1 - mean) * (1 - mean));
    const Array scaled = half_deviances(x, theta);
    return tabulate_derivatives(x.size(), true, [&](Index i) {
      const double gap = all.sum * (std::log(x[i] / mean) - std::log((1 - x[i]) / (1 - mean)));
      RowDerivatives row = with_scale({gap + pull, information, information}, scaled[i], peak);
      row.eta_phi = gap - a.bend / mean + b.bend / (1 - mean);
      return in_log_scale(row);
    });
  }

  Vector estimate(const Values& x, const Array& shares) const override {
    const double mean = mean_of(x, shares);
    const double ratio = sd_of(x, shares, mean) / std::sqrt(mean * (1 - mean));
    return Eigen::Vector2d(mean, ratio / std::sqrt(std::max(1 - ratio * ratio, 1e-12)));
  }

  Vector squares(const Values& x, const Vector& theta) const override {
    return 2 * half_deviances(x, theta);
  }

  bool is_exact() const override { return false; }

  Vector units(const Vector& theta) const override {
    return Eigen::Vector2d(std::sqrt(theta[0] * (1 - theta[0]) / (1 + shapes(theta).sum)),
                           theta[1]);
  }

 private:
  struct Shapes {
    double a;
    double b;
    double sum;
  };

  static Shapes shapes(const Vector& theta) {
    const double sum = 1 / (theta[1] * theta[1]);
    return {theta[0] * sum, (1 - theta[0]) * sum, sum};
  }

  static Array half_deviances(const Values& x, const Vector& theta) {
    const Shapes all = shapes(theta);
    return x.unaryExpr([&](double value) {
      return all.a * gamma_half_deviance(value / theta[0]) +
             all.b * gamma_half_deviance((1 - value) / (1 - theta[0]));
    });
  }
};

const bool kBetaDistribution = Registry<Distribution>::add<Beta>("beta distribution");

}  // namespace
}  // namespace owl
