#ifndef OWL_MODELS_GLM_H
#define OWL_MODELS_GLM_H

#include "../regression/family.h"
#include "../regression/least_squares.h"
#include "../regression/regression_model.h"
#include "../table.h"

namespace owl {

struct GlmData {
  Table x;
  Table y;
  Table prior;
  Table offset;
  Table guess;  // a valid linear predictor for each row, from its response alone
};

// A generalised linear model, fitted by one IRLS step at a time. theta is the
// coefficients and, if the family has one, the log dispersion. A row's
// log-likelihood is minus half its scaled deviance, plus a term in the
// dispersion that all rows share, so that no row loses weight for a flat density.
class GlmModel final : public RegressionModel {
 public:
  GlmModel(GlmData data, Family family, double least_dispersion)
      : data_(std::move(data)), family_(family), least_dispersion_(least_dispersion) {}

  Index rows() const override { return data_.x.rows(); }
  SearchPlan plan(double eps) const override;
  std::unique_ptr<Model> clone() const override {
    return std::make_unique<GlmModel>(data_, family_, least_dispersion_);
  }
  std::unique_ptr<Model> subset(const Rows& rows) const override;
  Vector start(int index, Random& random, const Context& context) override;
  void loglik(const Vector& theta, Vector& out, const Context& context) override;
  Status fit(const Vector& weights, Vector& theta, const Context& context) override;
  Vector standardise(const Vector& change) const override;
  RegressionSums sums(const Vector& weights, const Context& context) const override;

  // Takes the whole IRLS step, since halving it would need the rows.
  Status fit_to_sums(const RegressionSums& sums, Vector& theta, const Context& context) override;

 private:
  Status set_dispersion(const LeastSquares& solution, double weight, double mean_half_deviance,
                        Vector& theta);
  Index columns() const { return data_.x.cols(); }
  void evaluate(const Vector& coefficients, const Context& context);
  double mean_half_deviance(const Vector& weights) const;
  double dispersion(double mean_half_deviance) const;
  bool fit_afresh(const Vector& weights, Vector& theta, const Context& context);
  void refit_unsure(double share, Vector& theta, const Context& context);
  Vector first_coefficients(const Vector& weights, const Context& context);
  void shrink_if_saturated(const Vector& weights, Vector& theta, const Context& context);
  bool runs_to_infinity(const LeastSquares& solution, const Vector& weights, double weight) const;

  GlmData data_;
  Family family_;
  double least_dispersion_;
  Vector scales_;
  // Each row's terms at `evaluated_`, times its prior weight where that applies.
  Vector evaluated_;
  Vector half_deviances_;
  Vector informations_;
  Vector working_residuals_;
  Matrix information_root_;
};

}  // namespace owl

#endif
