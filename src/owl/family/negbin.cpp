#include "distribution.h"
#include "glm_family.h"
#include "negbin_row.h"

namespace owl {
namespace {

// The size is the spec's `size`, or is estimated if there is none.
class NegativeBinomialFamily final : public GlmFamily {
 public:
  explicit NegativeBinomialFamily(const Spec& spec)
      : GlmFamily(spec), fixed_size_(spec.has("size") ? spec.number("size") : 0) {}

  Response response() const override { return Response::kCounts; }

  RowTerms terms(double y, double eta, double phi) const override {
    const Mean mean = link_.mean(eta);
    if (!(mean.value > 0)) return kImpossible;
    const NegativeBinomialRow row = at(phi);
    return checked({row.half_deviance(y, mean.value),
                    mean.slope / mean.value * (mean.slope / row.variance_ratio(mean.value)),
                    (y - mean.value) / mean.slope});
  }

  double variance_growth(const Mean& mean, double phi) const override {
    return at(phi).variance_growth(mean.value);
  }

  RowDerivatives row_derivatives(double y, double prior, double eta, double phi) const override {
    return at(phi).with_phi(GlmFamily::row_derivatives(y, prior, eta, phi), y, prior,
                            link_.mean(eta).value);
  }

  bool can_separate() const override { return link_.reaches_zero_at_infinity(); }

  Dispersion dispersion() const override {
    return fixed_size_ > 0 ? Dispersion::kNone : Dispersion::kShape;
  }

  // The saturated log-likelihood falls like -log(y) at any size. Subtracting that of size 1 removes
  // the trend, so that large counts do not lose weight for it.
  void peaks(const Observations& rows, double phi, Vector& out) const override {
    const auto y = rows.y.column();
    const auto prior = rows.prior.column();
    const NegativeBinomialRow row = at(phi);
    const NegativeBinomialRow reference(fixed_size_ > 0 ? fixed_size_ : 1);
    for (Index i = 0; i < y.size(); ++i) {
      out[i] = prior[i] * (row.log_peak(y[i]) - reference.log_peak(y[i]));
    }
  }

  double next_phi(double phi, const DispersionSums& sums) const override {
    constexpr double kLongestStep = 2;
    const double step =
        sums.curvature > 0 ? sums.score / sums.curvature : std::copysign(kLongestStep, sums.score);
    if (!std::isfinite(step)) return phi;
    return std::max(phi + std::clamp(step, -kLongestStep, kLongestStep),
                    -std::log(NegativeBinomialRow::kLargestSize));
  }

 private:
  NegativeBinomialRow at(double phi) const {
    return NegativeBinomialRow(fixed_size_ > 0
                                   ? fixed_size_
                                   : std::min(std::exp(-phi), NegativeBinomialRow::kLargestSize));
  }

  double fixed_size_;
};

// theta is the mean and 1 / sqrt(size).
class NegativeBinomial final : public Distribution {
 public:
  Array constants(const Values& x) const override { return x.unaryExpr(&poisson_log_peak); }

  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    const NegativeBinomialRow row = at(theta);
    const double mean = std::max(theta[0], 1e-300);
    out = x.unaryExpr([&](double y) { return row.log_peak(y) - row.half_deviance(y, mean); });
  }

  bool is_valid(const Vector& theta) const override { return theta[0] >= 0 && theta[1] > 0; }

  Derivatives derivatives(const Values& x, const Vector& theta) const override {
    const NegativeBinomialRow row = at(theta);
    const double mean = theta[0];
    const double information = 1 / (mean * row.variance_ratio(mean));
    return tabulate_derivatives(x.size(), true, [&](Index i) {
      const RowDerivatives own =
          exponential_family(information, x[i] - mean, -row.variance_growth(mean));
      return in_log_scale(row.with_phi(own, x[i], 1, mean));
    });
  }

  Vector estimate(const Values& x, const Array& shares) const override {
    const double mean = mean_of(x, shares);
    const double relative = sd_of(x, shares, mean) / mean;
    return Eigen::Vector2d(mean,
                           mean > 0 ? std::sqrt(std::max(relative * relative - 1 / mean, 0.0)) : 0);
  }

  Response response() const override { return Response::kCounts; }
  bool is_exact() const override { return false; }

  Vector units(const Vector& theta) const override {
    const double mean = theta[0] + 1e-12;
    const double relative = std::sqrt(1 / mean + theta[1] * theta[1]);
    return Eigen::Vector2d(mean * relative, relative * relative / theta[1]);
  }

 private:
  static NegativeBinomialRow at(const Vector& theta) {
    return NegativeBinomialRow(1 / (theta[1] * theta[1]));
  }
};

const bool kNegbinFamily = Registry<Family>::add<NegativeBinomialFamily>("negbin regression");
const bool kNegativeBinomialDistribution =
    Registry<Distribution>::add<NegativeBinomial>("negative binomial distribution");

}  // namespace
}  // namespace owl
