#ifndef OWL_MODELS_ABSORBED_H
#define OWL_MODELS_ABSORBED_H

#include "../design/absorbed.h"
#include "regression.h"

namespace owl {

// A regression with absorbed effects, and its start from a median polish.
class AbsorbedRegression final : public Regression {
 public:
  // The spec has the entries of RegressionData, and `x`, `reported`, `family` and that one's own.
  AbsorbedRegression(const Spec& spec, FixedEffects effects);

  AbsorbedRegression(RegressionData data, std::shared_ptr<const Family> family,
                     AbsorbedDesign design)
      : Regression(std::move(data), std::move(family),
                   std::make_unique<AbsorbedDesign>(std::move(design))) {}

  std::unique_ptr<Model> restricted(const Rows& rows) const override;
  const Table* columns() const override { return &absorbed().x(); }

  // Besides the plain start there is one, from the median polish.
  SearchPlan plan(double eps) const override { return {eps > 0 ? 1 : 0, 1, 1, rows()}; }
  Vector start(int index, double eps, Random& random, const Context& context) override;

  // Weights from the median polish, under the given coefficients of x or else resistant ones.
  Vector polish_weights(Vector coefficients, const Context& context) const;

  // A start from some IRLS steps under those weights, or nothing if they fail.
  Vector start_from(const Vector& weights, const Context& context);

  const AbsorbedDesign& absorbed() const { return static_cast<const AbsorbedDesign&>(design()); }

 private:
  Vector resistant_coefficients(const Vector& response, const Context& context) const;
};

}  // namespace owl

#endif
