#ifndef OWL_MODELS_DISTRIBUTION_H
#define OWL_MODELS_DISTRIBUTION_H

#include <cmath>

#include "../frequencies.h"
#include "../model.h"
#include "../order.h"
#include "../special.h"
#include "../table.h"

namespace owl {

enum class Distribution : std::uint8_t {
  kNormal,
  kLognormal,
  kGamma,
  kExponential,
  kPoisson,
  kBinomial,
  kGeometric
};

struct DistributionSpec {
  Distribution distribution;
  double trials;      // of the binomial
  double resolution;  // a spread below it is rounding error
  bool finite_space;  // whether rows are judged against their frequency
};

// One column of identically distributed values. theta is the mean (of the logs,
// for the log-normal), and then for the first three a spread: the standard
// deviation or, for the gamma, 1 / sqrt(shape).
class DistributionModel final : public Model {
 public:
  DistributionModel(const Table& x, DistributionSpec spec)
      : x_(x),
        spec_(spec),
        values_(is(Distribution::kLognormal) ? Table(Matrix(x.column().array().log())) : x),
        constants_(row_constants()) {}

  Index rows() const override { return x_.rows(); }

  SearchPlan plan(double eps) const override { return {eps > 0 ? kWindows : 0, 3, 3, 2000}; }

  std::unique_ptr<Model> clone() const override {
    return std::make_unique<DistributionModel>(*this);
  }

  std::unique_ptr<Model> subset(const Rows& rows) const override {
    return std::make_unique<DistributionModel>(x_.select(rows), spec_);
  }

  // The first starts fit halves of the sorted values, from the lowest to the
  // highest, and further ones fit random halves.
  Vector start(int index, Random& random, const Context& context) override {
    Vector weights = Vector::Ones(rows());
    if (index > 0) {
      const double from =
          (index <= kWindows ? (index - 1.0) / (kWindows - 1) : random.uniform()) / 2;
      const auto x = x_.column().array();
      weights = (x >= quantile(x, from) && x <= quantile(x, from + 0.5)).cast<double>();
    }
    Vector theta;
    return fit(weights, theta, context) == Status::kFailed ? Vector() : theta;
  }

  void loglik(const Vector& theta, Vector& out, const Context& /*context*/) override {
    const auto x = values_.column().array();
    const double mean = theta[0];
    if (!is_valid(theta)) {
      out.setConstant(-kInfinity);
      return;
    }
    switch (spec_.distribution) {
      case Distribution::kNormal:
      case Distribution::kLognormal:
        out = -0.5 * ((x - mean) / theta[1]).square() - (std::log(theta[1]) + kLogRootTwoPi);
        break;
      case Distribution::kGamma: {
        const double shape = 1 / (theta[1] * theta[1]);
        out = gamma_log_peak(shape) - shape * (x / mean).unaryExpr(&gamma_half_deviance);
        break;
      }
      case Distribution::kExponential:
        out = -std::log(mean) - x / mean;
        break;
      case Distribution::kPoisson:
        // By deviance, since x log(mean) and log(x!) cancel for large counts.
        out = (x > 0).select(-x * (std::max(mean, 1e-300) / x).unaryExpr(&gamma_half_deviance),
                             -mean);
        break;
      case Distribution::kBinomial:
        out = x * safe_log(mean / spec_.trials) +
              (spec_.trials - x) * safe_log(1 - mean / spec_.trials);
        break;
      case Distribution::kGeometric:
        out = -x * std::log1p(1 / std::max(mean, 1e-300)) - std::log1p(mean);
        break;
    }
    out += constants_.column();
  }

  Status fit(const Vector& weights, Vector& theta, const Context& /*context*/) override {
    const auto x = values_.column().array();
    const Eigen::ArrayXd shares = weights / weights.sum();
    double mean = (shares * x).sum();
    mean += (shares * (x - mean)).sum();
    double spread = kInfinity;
    if (is(Distribution::kGamma)) {
      const Eigen::ArrayXd deviances = (x / mean).unaryExpr(&gamma_half_deviance);
      const double deviance = (shares > 0).select(shares * deviances, 0.0).sum();
      spread = deviance > 0 ? 1 / std::sqrt(gamma_shape(deviance)) : 0;
    } else if (has_spread()) {
      spread = Vector(shares.sqrt() * (x - mean)).stableNorm();
    } else if (is(Distribution::kExponential)) {
      spread = mean;
      mean = std::max(mean, spec_.resolution);
    } else {
      mean = std::clamp(mean, 0.0, is(Distribution::kBinomial) ? spec_.trials : kInfinity);
    }
    theta.setConstant(has_spread() ? 2 : 1, mean);
    if (has_spread()) theta[1] = std::max(spread, spec_.resolution);
    units_ = units(theta);
    if (!theta.allFinite()) return Status::kFailed;
    return spread > spec_.resolution ? Status::kOk : Status::kCollapsed;
  }

  Vector standardise(const Vector& change) const override { return change.cwiseQuotient(units_); }

 private:
  static constexpr int kWindows = 7;

  bool is(Distribution distribution) const { return spec_.distribution == distribution; }
  bool has_spread() const { return spec_.distribution <= Distribution::kGamma; }

  // Finite at 0, so that a count of 0 times it is 0.
  static double safe_log(double x) { return std::log(std::max(x, 1e-300)); }

  bool is_valid(const Vector& theta) const {
    if (has_spread()) return theta[1] > 0 && (!is(Distribution::kGamma) || theta[0] > 0);
    if (is(Distribution::kExponential)) return theta[0] > 0;
    return theta[0] >= 0 && (!is(Distribution::kBinomial) || theta[0] <= spec_.trials);
  }

  Vector units(const Vector& theta) const {
    Vector result = Vector::Constant(theta.size(), theta[theta.size() - 1]);
    if (is(Distribution::kGamma)) result[0] *= theta[0];
    if (spec_.distribution > Distribution::kExponential) result[0] = std::sqrt(theta[0] + 1e-12);
    return result;
  }

  // The part of each row's log-likelihood that has no parameter in it.
  Table row_constants() const {
    const auto x = x_.column().array();
    const auto log_factorial = [](double count) { return log_gamma(count + 1); };
    Vector constants = Vector::Zero(rows());
    if (is(Distribution::kLognormal) || is(Distribution::kGamma)) constants = -x.log();
    if (is(Distribution::kPoisson))
      constants = (x > 0).select(x.unaryExpr(&gamma_log_peak) - x.log(), 0.0);
    if (is(Distribution::kBinomial)) {
      constants = log_factorial(spec_.trials) - x.unaryExpr(log_factorial) -
                  (spec_.trials - x).unaryExpr(log_factorial);
    }
    if (spec_.finite_space) constants += log_rarities(x_.matrix());
    return Table(Matrix(constants));
  }

  Table x_;
  DistributionSpec spec_;
  Table values_;
  Table constants_;
  Vector units_;
};

}  // namespace owl

#endif
