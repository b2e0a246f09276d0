#ifndef OWL_MODELS_GLM_H
#define OWL_MODELS_GLM_H

#include "../family/family.h"
#include "../numeric/least_squares.h"
#include "../spec.h"
#include "regression_model.h"

namespace owl {

struct GlmData {
  Table x;
  Table y;
  Table prior;
  Table offset;
  Table guess;  // a valid linear predictor for each row, from its response alone
  // For eps = "auto". A continuous response is rounded to this interval, on the scale of
  // its deviance residuals, or to 0. Counts come in this unit, and binary labels in 0.
  double step;
  RowMass mass;
};

// A generalised linear model, fitted by one IRLS step at a time. theta is the
// coefficients and then, if the family has one, phi.
class GlmModel : public RegressionModel {
 public:
  GlmModel(GlmData data, std::shared_ptr<const Family> family)
      : RegressionModel(data.mass), data_(std::move(data)), family_(std::move(family)) {}

  Index rows() const override { return data_.x.rows(); }
  SearchPlan plan(double eps) const override;
  std::unique_ptr<Model> clone() const override { return on(data_); }
  std::unique_ptr<Model> subset(const Rows& rows) const override;
  Vector start(int index, double eps, Random& random, const Context& context) override;
  Vector start_at(const Vector& coefficients, const Context& context) override;
  void loglik(const Vector& theta, Vector& out, const Context& context) override;
  Status fit(const Vector& weights, Vector& theta, const Context& context) override;
  Vector standardise(const Vector& change) const override;
  std::unique_ptr<Judge> judge() override;
  Vector squares(const Vector& theta, const Vector& loglik) const override;
  Matrix derivatives(const Vector& theta) const override;
  RegressionSums sums(const Vector& weights, const Vector& theta,
                      const Context& context) const override;

  // Takes whole steps, since halving them would need the rows.
  Status fit_to_sums(const RegressionSums& sums, Vector& theta, const Context& context) override;

  const GlmData& data() const { return data_; }
  const Family& family() const { return *family_; }
  Vector linear_predictors(const Vector& theta) const;

  // A start from some IRLS steps on the weighted rows, or nothing if they fail.
  Vector start_from_rows(const Vector& weights, const Context& context);

 protected:
  // The same model on other data.
  virtual std::unique_ptr<Model> on(GlmData data) const {
    return std::make_unique<GlmModel>(std::move(data), family_);
  }

  // As start(), for an index above 0.
  virtual Vector robust_start(int index, Random& random, const Context& context);

  Index columns() const { return data_.x.cols(); }
  bool has_phi() const { return family_->dispersion() != Dispersion::kNone; }
  double phi(const Vector& theta) const { return has_phi() ? theta[columns()] : 0; }
  void evaluate(const Vector& coefficients, double phi, const Context& context);
  double mean_half_deviance(const Vector& weights) const;
  Vector first_coefficients(const Vector& weights, const Context& context);

  GlmData data_;
  std::shared_ptr<const Family> family_;
  // Each row's terms after evaluate(), times its prior weight where that applies.
  Vector half_deviances_;
  Vector informations_;
  Vector working_residuals_;

 private:
  Vector fit_afresh(const Vector& weights, const Context& context);
  DispersionSums dispersion_sums(const Vector& weights, const Vector& theta) const;
  Status step_phi(const LeastSquares& solution, const DispersionSums& sums, Vector& theta);
  bool runs_to_infinity(const LeastSquares& solution, const Vector& weights, double weight) const;

  Vector scales_;
  Vector evaluated_;
  double evaluated_phi_ = 0;
  Matrix information_root_;
  double phi_root_ = 0;
};

inline GlmData glm_data(const Spec& spec) {
  return {spec.table("x"),
          spec.table("y"),
          spec.table("prior"),
          spec.table("offset"),
          spec.table("guess"),
          spec.number("step"),
          RowMass(spec, spec.table("x").rows())};
}

}  // namespace owl

#endif
