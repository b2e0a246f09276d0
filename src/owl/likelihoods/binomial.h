#ifndef OWL_LIKELIHOODS_BINOMIAL_H
#define OWL_LIKELIHOODS_BINOMIAL_H

#include "../models/counts.h"
#include "../models/glm.h"
#include "../order.h"
#include "../regression/subsets.h"

namespace owl {

// The response is a proportion, and its trials are in the prior weight.
class BinomialFamily : public Family {
 public:
  using Family::Family;

  Response response() const override { return Response::kProportions; }

  RowTerms terms(double y, double eta, double /*phi*/) const override {
    constexpr double kTiny = Link::kTiny;
    const auto [success, failure, slope] = link_.mean(eta);
    const double deviance =
        x_log_ratio(y, std::max(success, kTiny)) + x_log_ratio(1 - y, std::max(failure, kTiny));
    if (std::min(success, failure) < kTiny) {
      // Past underflow, the deviance must still grow, or a fit could not come back.
      const double rare = success < failure ? y : 1 - y;
      const double beyond = std::max(link_.log_odds_against_rare(eta) + std::log(kTiny), 0.0);
      return checked({deviance + (rare > 0 ? rare * beyond : 0), 0, 0});
    }
    return checked(
        {deviance, slope * slope / (success * failure), (y * failure - (1 - y) * success) / slope});
  }

  double variance_growth(const Mean& mean, double /*phi*/) const override {
    return 1 / mean.value - 1 / mean.complement;
  }

  bool can_separate() const override { return true; }

 private:
  static double x_log_ratio(double x, double y) { return x > 0 ? x * std::log(x / y) : 0; }
};

// Binary rows say little each: a small sample separates, and so does a fit to few
// rows. So the search has starts of its own.
class BinomialModel final : public GlmModel {
 public:
  using GlmModel::GlmModel;

  SearchPlan plan(double eps) const override {
    SearchPlan plan = GlmModel::plan(eps);
    plan.screening_rows *= 4;
    plan.starts = std::min(plan.starts, 16);
    plan.finalists = 2;
    return plan;
  }

  Status fit(const Vector& weights, Vector& theta, const Context& context) override {
    shrink_if_saturated(weights, theta, context);
    return GlmModel::fit(weights, theta, context);
  }

 private:
  std::unique_ptr<Model> on(GlmData data) const override {
    return std::make_unique<BinomialModel>(std::move(data), family_);
  }

  Vector robust_start(int index, Random& random, const Context& context) override {
    if (index == 1) return start_from_rows(central_half(data_.x, Vector::Ones(rows())), context);
    const double few = 10.0 * static_cast<double>(columns()) / static_cast<double>(rows());
    const double share = index < 4 ? 1 : std::min(few, 0.5);
    Vector weights(rows());
    for (Index i = 0; i < rows(); ++i) weights[i] = static_cast<double>(random.uniform() < share);
    Vector coefficients = first_coefficients(weights, context);
    if (index % 4 != 0) refit_unsure(index % 2 == 0 ? 0.6 : 0.35, coefficients, context);
    return start_at(coefficients, context);
  }

  // Labels flipped far from the boundary can turn a fit round, but seldom off its
  // axis. The rows that it is least sure of then show which way the axis points.
  void refit_unsure(double share, Vector& coefficients, const Context& context) {
    for (int round = 0; round < 3; ++round) {
      Vector eta = linear_predictors(coefficients);
      eta = eta.array().isNaN().select(kInfinity, eta.cwiseAbs());
      coefficients =
          first_coefficients((eta.array() <= quantile(eta, share)).cast<double>(), context);
    }
  }

  // Newton's method is blind where probabilities round to 0 or 1. From so far out,
  // as after a nearly separated fit, shrinking the coefficients is the way back.
  void shrink_if_saturated(const Vector& weights, Vector& theta, const Context& context) {
    constexpr double kSaturated = 20;
    const auto saturated = [&] {
      return (weights.array() > 1e-3 &&
              half_deviances_.array() > kSaturated * data_.prior.column().array())
          .any();
    };
    auto coefficients = theta.head(columns());
    while (saturated()) {
      const double before = mean_half_deviance(weights);
      evaluate(coefficients / 2, 0, context);
      if (!(mean_half_deviance(weights) < before)) break;
      coefficients /= 2;
    }
    evaluate(coefficients, 0, context);
  }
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

}  // namespace owl

#endif
