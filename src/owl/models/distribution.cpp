#include "distribution.h"

#include "../numeric/frequencies.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/order.h"
#include "../rule/count_reference.h"
#include "../rule/normal_reference.h"

namespace owl {
namespace {

struct DistributionSpec {
  std::shared_ptr<const Distribution> distribution;
  double resolution;
  double step;
  bool finite_space;
};

class DistributionModel final : public Model {
 public:
  DistributionModel(Table values, DistributionSpec spec, RowMass mass)
      : Model(std::move(mass)),
        values_(std::move(values)),
        spec_(std::move(spec)),
        constants_(row_constants()) {}

  SearchPlan plan(double eps) const override { return {eps > 0 ? kWindows : 0, 3, 3, 2000}; }

  std::unique_ptr<Model> clone() const override {
    return std::make_unique<DistributionModel>(*this);
  }

  std::unique_ptr<Model> subset(const Rows& rows) const override {
    return std::make_unique<DistributionModel>(values_.select(rows), spec_,
                                               RowMass(static_cast<Index>(rows.size())));
  }

  // The first starts fit halves of the sorted values, from the lowest to the
  // highest, and further ones fit random halves.
  Vector start(int index, double /*eps*/, Random& random, const Context& context) override {
    Vector weights = mass().values();
    if (index > 0) {
      const double from =
          (index <= kWindows ? (index - 1.0) / (kWindows - 1) : random.uniform()) / 2;
      weights = (x() >= quantile(x(), from) && x() <= quantile(x(), from + 0.5)).cast<double>();
    }
    Vector theta;
    return fit(weights, theta, context) == Status::kFailed ? Vector() : theta;
  }

  void loglik(const Vector& theta, Vector& out, const Context& /*context*/) override {
    if (distribution().is_valid(theta)) {
      distribution().loglik(x(), theta, out);
      out += constants_.column();
    } else {
      out.setConstant(-kInfinity);
    }
  }

  Status fit(const Vector& weights, Vector& theta, const Context& context) override {
    const Array shares = weights / weights.sum();
    const Vector estimate = bounded(distribution().estimate(x(), shares));
    if (distribution().is_exact()) {
      theta = estimate;
    } else {
      if (theta.size() == 0 || objective(estimate, shares) > objective(theta, shares))
        theta = estimate;
      maximise(shares, theta, context);
    }
    if (!all_finite(theta)) return Status::kFailed;
    units_ = distribution().units(theta);
    const bool collapsed = !spec_.finite_space && theta[theta.size() - 1] <= spec_.resolution;
    return collapsed ? Status::kCollapsed : Status::kOk;
  }

  Vector standardise(const Vector& change) const override { return change.cwiseQuotient(units_); }

  std::shared_ptr<Reference> reference() override {
    if (distribution().response() == Response::kContinuous) {
      const auto log_dispersion = [](const Vector& theta) {
        return theta.size() > 1 ? 2 * std::log(theta[1]) : 0;
      };
      return normal_reference(*this, {log_dispersion, 1, spec_.step});
    }
    const bool bounded = distribution().response() == Response::kProportions;
    const auto means = [this](const Vector& theta) -> Vector {
      return Vector::Constant(rows(), theta[0]);
    };
    const auto variances = [this](const Vector& theta) -> Vector {
      return derivatives(theta).information.cwiseInverse();
    };
    return count_reference(
        *this, {x(), Vector::Constant(bounded ? rows() : 0, distribution().trials()), means,
                variances, 1});
  }

  Vector squares(const Vector& theta, const Vector& /*loglik*/) const override {
    return distribution().squares(x(), theta);
  }

  Derivatives derivatives(const Vector& theta) const override {
    return distribution().derivatives(x(), theta);
  }

 private:
  static constexpr int kWindows = 7;

  const Distribution& distribution() const { return *spec_.distribution; }
  Values x() const { return {values_.column().data(), rows()}; }

  Table row_constants() const {
    Vector constants = distribution().constants(x());
    if (spec_.finite_space) constants += log_rarities(values_.matrix(), mass());
    return Table(Matrix(constants));
  }

  Vector bounded(Vector theta) const {
    theta.tail(1) = theta.tail(1).cwiseMax(spec_.resolution);
    return theta;
  }

  // The weighted log-likelihood, less its constants.
  double objective(const Vector& theta, const Array& shares) const {
    if (!all_finite(theta) || !distribution().is_valid(theta)) return -kInfinity;
    Vector values(rows());
    distribution().loglik(x(), theta, values);
    return weighted_sum(values, shares.matrix());
  }

  // Newton's step in (eta, phi). Where the likelihood is not concave, each moves uphill alone.
  Vector newton_step(const Vector& theta, const Array& shares) const {
    constexpr double kLongestPhiStep = 1;
    const Derivatives all = derivatives(theta);
    const auto sum = [&](const VectorView& values) {
      return weighted_sum(values, shares.matrix());
    };
    const RowDerivatives mean{sum(all.eta.col(0)),         sum(all.eta_eta.col(0)),
                              sum(all.information.col(0)), sum(all.phi),
                              sum(all.eta_phi.col(0)),     sum(all.phi_phi)};
    const double coupling = mean.eta_phi / mean.eta_eta;
    const double curvature = mean.phi_phi - coupling * mean.eta_phi;
    const bool concave = mean.eta_eta > 0 && curvature > 0;
    const double wanted =
        concave ? (mean.phi - coupling * mean.eta) / curvature : mean.phi / std::abs(mean.phi_phi);
    const double phi = std::max(std::clamp(wanted, -kLongestPhiStep, kLongestPhiStep),
                                std::log(spec_.resolution / theta[1]));
    return Eigen::Vector2d(
        concave ? mean.eta / mean.eta_eta - coupling * phi : mean.eta / mean.information, phi);
  }

  void maximise(const Array& shares, Vector& theta, const Context& context) const {
    constexpr int kMostSteps = 50;
    constexpr double kShortestShare = 1e-9;
    constexpr double kQuadraticGain = 1e-13;  // after a step that gains less, the error is rounding
    double reached = objective(theta, shares);
    for (int steps = 0; steps < kMostSteps; ++steps) {
      context.check_interrupt();
      const Vector step = newton_step(theta, shares);
      const double before = reached;
      const double rounding = kQuadraticGain * (1 + std::abs(before));
      for (double share = 1; all_finite(step) && share > kShortestShare; share /= 2) {
        const Vector trial = bounded(
            Eigen::Vector2d(theta[0] + share * step[0], theta[1] * std::exp(share * step[1])));
        const double value = objective(trial, shares);
        if (value >= before - rounding) {
          theta = trial;
          reached = value;
          break;
        }
      }
      if (!(reached > before + rounding)) return;
    }
  }

  Table values_;
  DistributionSpec spec_;
  Table constants_;
  Vector units_;
};

}  // namespace

std::unique_ptr<Model> make_distribution_model(const Spec& spec,
                                               std::shared_ptr<const Distribution> distribution) {
  const Table values = distribution->transform(spec.table("x"));
  return std::make_unique<DistributionModel>(
      values,
      DistributionSpec{std::move(distribution), spec.number("resolution"), spec.number("step", 0),
                       spec.number("finite_space") != 0},
      RowMass(spec, values.rows()));
}

}  // namespace owl
