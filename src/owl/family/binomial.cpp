#include "counts.h"
#include "glm_family.h"

namespace owl {
namespace {

// The response is a proportion, and its trials are in the prior weight.
class BinomialFamily : public GlmFamily {
 public:
  using GlmFamily::GlmFamily;

  Response response() const override { return Response::kProportions; }

  RowTerms terms(double y, double eta, double /*phi*/) const override {
    if (!link_.is_log() || eta <= kLargestLogRisk) return plain_terms(y, eta);
    // The estimate may lie on the boundary. A quadratic continues the deviance beyond it, so steep
    // that no risk with weight reaches 1.
    const RowTerms edge = plain_terms(y, kLargestLogRisk);
    const double score = edge.information * edge.working_residual;
    const double bend = kBoundaryBend + (1 - y) / (kLargestLogRisk * kLargestLogRisk);
    const double beyond = eta - kLargestLogRisk;
    return checked(
        {edge.half_deviance - beyond * (score - bend * beyond / 2), bend, score / bend - beyond});
  }

  // At the boundary a row's score is that of the constraint, and says nothing of the errors.
  RowDerivatives row_derivatives(double y, double prior, double eta, double phi) const override {
    if (link_.is_log() && eta > kNearBoundary * kLargestLogRisk) return {};
    return GlmFamily::row_derivatives(y, prior, eta, phi);
  }

  double variance_growth(const Mean& mean, double /*phi*/) const override {
    return 1 / mean.value - 1 / mean.complement;
  }

  bool can_separate() const override { return true; }

  // Under the log link, the size of the logit.
  Vector certainties(const Matrix& eta) const override {
    if (!link_.is_log()) return GlmFamily::certainties(eta);
    const Matrix both = probabilities(eta);
    return (both.col(1).array() / both.col(0).array()).log().abs();
  }

  Matrix probabilities(const Matrix& eta) const override {
    Matrix both(eta.rows(), 2);
    for (Index i = 0; i < eta.rows(); ++i) {
      const Mean mean = link_.mean(link_.is_log() ? std::min(eta(i), kLargestLogRisk) : eta(i));
      both(i, 0) = mean.complement;
      both(i, 1) = mean.value;
    }
    return both;
  }

 private:
  static constexpr double kLargestLogRisk = -1e-6;
  static constexpr double kBoundaryBend = 1e10;
  static constexpr double kNearBoundary = 10;

  RowTerms plain_terms(double y, double eta) const {
    constexpr double kTiny = Link::kTiny;
    const auto [success, failure, slope] = link_.mean(eta);
    const double deviance =
        x_log_ratio(y, std::max(success, kTiny)) + x_log_ratio(1 - y, std::max(failure, kTiny));
    if (std::min(success, failure) < kTiny) {
      // The deviance must keep growing past underflow, or step halving could not return from there.
      const double rare = success < failure ? y : 1 - y;
      const double beyond = std::max(link_.log_odds_against_rare(eta) + std::log(kTiny), 0.0);
      return checked({deviance + (rare > 0 ? rare * beyond : 0), 0, 0});
    }
    return checked(
        {deviance, slope * slope / (success * failure), (y * failure - (1 - y) * success) / slope});
  }

  static double x_log_ratio(double x, double y) { return x > 0 ? x * std::log(x / y) : 0; }
};

// The spec's `size` is the number of trials.
class Binomial final : public Counts {
 public:
  explicit Binomial(const Spec& spec)
      : Counts(-1 / spec.number("size"), spec.number("size")), trials_(spec.number("size")) {}

  Array constants(const Values& x) const override {
    const double whole = log_gamma(trials_ + 1);
    return x.unaryExpr([&](double count) {
      return whole - log_gamma(count + 1) - log_gamma(trials_ - count + 1);
    });
  }

  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    out = x * safe_log(theta[0] / trials_) + (trials_ - x) * safe_log(1 - theta[0] / trials_);
  }

 private:
  double trials_;
};

const bool kBinomialFamily = Registry<Family>::add<BinomialFamily>("binomial regression");
const bool kQuasibinomialFamily =
    Registry<Family>::add<Scaled<BinomialFamily>>("quasibinomial regression");
const bool kBinomialDistribution = Registry<Distribution>::add<Binomial>("binomial distribution");

}  // namespace
}  // namespace owl
