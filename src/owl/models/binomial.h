#ifndef OWL_MODELS_BINOMIAL_H
#define OWL_MODELS_BINOMIAL_H

#include "../design/subsets.h"
#include "../numeric/order.h"
#include "glm.h"

namespace owl {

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

}  // namespace owl

#endif
