#ifndef OWL_MODELS_ABSORBED_H
#define OWL_MODELS_ABSORBED_H

#include "../design/fixed_effects.h"
#include "../rule/judge.h"
#include "glm.h"

namespace owl {

// A regression with absorbed effects, fitted by one IRLS step at a time. theta is the
// coefficients, the effects and then, if the family has one, the log of its dispersion.
class AbsorbedModel final : public Model {
 public:
  // A fit counts as separated when effects run to infinity only if they are `reported`.
  AbsorbedModel(GlmData data, std::shared_ptr<const Family> family, Effects effects, bool reported);

  Index rows() const override { return data_.x.rows(); }

  // Besides the plain start there is one, from the median polish.
  SearchPlan plan(double eps) const override { return {eps > 0 ? 1 : 0, 1, 1, rows()}; }
  Vector start(int index, double eps, Random& random, const Context& context) override;

  void loglik(const Vector& theta, Vector& out, const Context& context) override;
  Status fit(const Vector& weights, Vector& theta, const Context& context) override;
  Vector standardise(const Vector& change) const override;

  // Its rule is that of left_out.h, which needs the weights that a judge does not see.
  std::unique_ptr<Judge> judge() override { return nullptr; }

  // Weights from the median polish, under the given coefficients or else resistant ones.
  Vector first_weights(Vector coefficients, const Context& context) const;

  // A start from some IRLS steps under those weights, or nothing if they fail.
  Vector start_from(const Vector& weights, const Context& context);

  const GlmData& data() const { return data_; }
  const Effects& effects() const { return effects_; }
  bool reports_effects() const { return reported_; }
  bool has_counts() const { return family_->response() == Response::kCounts; }
  Vector linear_predictors(const Vector& theta) const;

  // After loglik() or fit(), times the prior weights where those apply.
  const Vector& informations() const { return informations_; }
  const Vector& working_residuals() const { return working_residuals_; }

 private:
  Index columns() const { return data_.x.cols(); }
  Index size() const override { return columns() + effects_.size(); }
  bool has_phi() const { return family_->dispersion() != Dispersion::kNone; }
  void evaluate(const Vector& theta, const Context& context);
  void evaluate_at(const Vector& eta, const Context& context);
  Vector polished(Vector values) const;
  Vector resistant_coefficients(const Vector& response, const Context& context) const;
  LeastSquares newton_step(const Vector& weights, Vector residuals, const Context& context);
  Status improve(const Vector& weights, Vector& theta, const Context& context);
  bool runs_to_infinity(const LeastSquares& solution, const Vector& weights) const;

  GlmData data_;
  std::shared_ptr<const Family> family_;
  Effects effects_;
  bool reported_;
  Matrix demeaned_;  // x, less `column_effects_`; both are warm starts for the next step
  Matrix column_effects_;
  Vector evaluated_;
  Vector half_deviances_;
  Vector informations_;
  Vector working_residuals_;
  Matrix information_root_;
  Vector effect_roots_;
};

}  // namespace owl

#endif
