#ifndef OWL_MODELS_REGRESSION_H
#define OWL_MODELS_REGRESSION_H

#include <optional>

#include "../design/design.h"
#include "../family/distributional.h"
#include "../fit/model.h"

namespace owl {

struct RegressionData {
  Observations observations;
  Table offset;  // of the first predictor
  Table guess;   // valid predictors for each row, from its response alone: glm()'s `etastart`
  // For eps = "auto". A continuous response is rounded to this interval, on the scale of
  // its deviance residuals, or to 0. Counts come in this unit, and labels in 0.
  double rounding;
  RowMass mass;

  // From the spec's `y` or if it has them `limits`, `prior`, `offset`, `guess`, `step` and `mass`.
  static RegressionData from(const Spec& spec);
  RegressionData select(const Rows& rows) const;
};

// A family on a design, fitted by one step of IRLS at a time. theta is the design's coefficients
// and then, if the family has one, phi. Subclasses add starts.
class Regression : public Model {
 public:
  Regression(RegressionData data, std::shared_ptr<const Family> family,
             std::unique_ptr<Design> design);

  void loglik(const Vector& theta, Vector& out, const Context& context) override;
  Status fit(const Vector& weights, Vector& theta, const Context& context) override;
  Vector standardise(const Vector& change) const override;
  std::shared_ptr<Reference> reference() override;
  Vector squares(const Vector& theta, const Vector& loglik) const override;
  Derivatives derivatives(const Vector& theta) const override;
  FittedRows fitted_rows(const Vector& theta) const override;
  Index size() const override { return design_->size() + static_cast<Index>(has_phi()); }

  const RegressionData& data() const { return data_; }
  const Family& family() const { return *family_; }
  // Null unless it is one.
  const DistributionalFamily* distributional() const {
    return dynamic_cast<const DistributionalFamily*>(family_.get());
  }
  Design& design() const { return *design_; }
  bool has_counts() const { return family().response() == Response::kCounts; }

  // Of a continuous response: that which its rounding implies, and above 0.
  double least_variance() const { return std::max(data_.rounding * data_.rounding / 4, 1e-300); }

  double phi(const Vector& theta) const { return has_phi() ? theta[design_->size()] : 0; }
  Matrix linear_predictors(const Vector& theta) const;

  // At the theta of the last loglik() or fit().
  const WorkingRows& working() const { return working_; }

  // For a DistributionalFamily, a row's loglik() without its half deviance. Follows loglik().
  double row_peak(Index row) const { return working_.peaks[row] - guess_peaks_[row]; }

  // Replaces the prior weights, also in working().
  void set_prior(const Table& prior);

  // glm()'s start on the weighted rows, and then so many steps of IRLS. Nothing if they fail.
  Vector fit_afresh(const Vector& weights, int steps, const Context& context);

 protected:
  // Rows with less weight than this do not count when a fit is checked for separation.
  static constexpr double kLeastCountedWeight = 1e-3;

  bool has_phi() const { return family_->dispersion() != Dispersion::kNone; }
  void evaluate(const VectorView& coefficients, double phi, const Context& context);
  double mean_half_deviance(const Vector& weights) const;  // less any peak of the row's own

  // The share of a step from which halving begins.
  virtual double longest_share(const Vector& /*step*/, const Vector& /*weights*/) const {
    return 1;
  }

  Vector first_coefficients(const Vector& weights, const Context& context);
  DispersionSums dispersion_sums(const Vector& weights, const Vector& theta) const;
  Status step_phi(const DispersionSums& sums, Vector& theta);
  bool runs_to_infinity(const LeastSquares& solution, const Vector& weights, double weight) const;

  RegressionData data_;
  std::shared_ptr<const Family> family_;

 private:
  Matrix predictors(const VectorView& coefficients, Index first, Index count) const;
  Status irls_step(const Vector& weights, Vector& theta, const Context& context);

  std::unique_ptr<Design> design_;
  WorkingRows working_;
  Vector guess_peaks_;               // of a DistributionalFamily, once they are needed
  std::optional<Vector> evaluated_;  // the coefficients behind `working_`
  double evaluated_phi_ = 0;
  // The factors that take a standardised change in the coefficients, and one in phi, to one row's.
  double coefficient_unit_ = 0;
  double phi_unit_ = 0;
};

}  // namespace owl

#endif
