// Distributional regression: a dispersion or a share of extra zeros has a linear predictor of its
// own. The first predictor is the location, and there is no phi.
#ifndef OWL_FAMILY_DISTRIBUTIONAL_H
#define OWL_FAMILY_DISTRIBUTIONAL_H

#include <array>

#include "family.h"

namespace owl {

// One row's log-likelihood, peak - half_deviance, and its derivatives in up to three predictors.
// The peak is the most that any location would give it. Matrices have their lower triangle.
struct JointTerms {
  using Predictors = std::array<double, 3>;
  using Square = std::array<Predictors, 3>;

  double half_deviance = 0;
  double peak = 0;
  Predictors scores{};
  Square information{};  // positive semidefinite
  Square hessian{};      // minus the second derivatives; only for Purpose::kInference
};

// A step of IRLS may take any information that converges well. Inference takes the expected one.
enum class Purpose : std::uint8_t { kStep, kInference };

// Peaks differ between rows, so a regression measures each row from its peak under the `guess`.
// Then none loses weight merely for a wide distribution, or for being an event and not censored.
class DistributionalFamily : public Family {
 public:
  using Predictors = JointTerms::Predictors;

  virtual JointTerms terms(const Observations& rows, Index row, const Predictors& eta,
                           Purpose purpose) const = 0;

  // The location on the scale of the response.
  virtual double location(double eta) const = 0;

  // All of the lower triangle.
  std::vector<Entry> entries() const override;

  void evaluate(const Observations& rows, Index first, const Matrix& eta, double phi,
                WorkingRows& out) const final;
  Derivatives derivatives(const Observations& rows, const Matrix& eta, double phi) const final;

  static Predictors row_of(const Matrix& eta, Index row);
};

// A continuous response, which may be censored, whose second predictor sets its scale.
class ScaleFamily : public DistributionalFamily {
 public:
  Response response() const final { return Response::kContinuous; }
  Index predictors() const final { return 2; }

  // d log(sd) / d eta, for the second predictor.
  virtual double scale_slope() const = 0;

  virtual bool is_censored(const Observations& /*rows*/, Index /*row*/) const { return false; }

  // The size of a row's residual from this first predictor, in the units of the sd.
  virtual double distance(const Observations& rows, Index row, double eta) const = 0;

  // The normal scores of the least and the greatest value that a row may have had.
  virtual std::array<double, 2> normal_scores(const Observations& rows, Index row,
                                              const Predictors& eta) const = 0;

  // A smaller one is rounding error.
  double least_sd() const { return least_sd_; }

 protected:
  explicit ScaleFamily(const Spec& spec) : least_sd_(std::sqrt(spec.number("least_dispersion"))) {}

 private:
  double least_sd_;
};

}  // namespace owl

#endif
