#ifndef OWL_FAMILY_DISPERSED_H
#define OWL_FAMILY_DISPERSED_H

#include "distributional.h"
#include "glm_family.h"

namespace owl {

// The GlmFamily `Base` with a dispersion for each row. Its precision is the prior weight times
// exp(kSlope * the second predictor). `Scale` gives the peak, and `Base` also has normal_score().
template <class Base, class Scale, int kSlope>
class Dispersed final : public ScaleFamily {
 public:
  explicit Dispersed(const Spec& spec) : ScaleFamily(spec), base_(spec) {}

  double scale_slope() const override { return kSlope / -2.0; }
  double location(double eta) const override { return base_.link().mean(eta).value; }

  // A step takes the mean of the observed and the expected information about the dispersion, which
  // bounds the working residual.
  JointTerms terms(const Observations& rows, Index row, const Predictors& eta,
                   Purpose purpose) const override {
    const double y = rows.y.column()[row];
    const double precision = precision_of(rows, row, eta);
    const RowTerms own = base_.terms(y, eta[0], 0);
    const Peak peak = Scale::peak(precision);
    JointTerms terms{precision * own.half_deviance, peak.value};
    const double observed = kSlope * kSlope * (terms.half_deviance + peak.bend);
    const double expected = kSlope * kSlope * (peak.slope + peak.bend);
    terms.information[0][0] = precision * own.information;
    terms.information[1][1] = purpose == Purpose::kStep ? (observed + expected) / 2 : expected;
    terms.scores[0] = terms.information[0][0] * own.working_residual;
    terms.scores[1] = kSlope * (peak.slope - terms.half_deviance);
    if (purpose == Purpose::kInference) {
      terms.hessian[0][0] = base_.row_derivatives(y, precision, eta[0], 0).eta_eta;
      terms.hessian[1] = {-kSlope * terms.scores[0], observed};
    }
    return terms;
  }

  double distance(const Observations& rows, Index row, double eta) const override {
    const double half_deviance = base_.terms(rows.y.column()[row], eta, 0).half_deviance;
    return std::sqrt(2 * rows.prior.column()[row] * std::max(half_deviance, 0.0));
  }

  std::array<double, 2> normal_scores(const Observations& rows, Index row,
                                      const Predictors& eta) const override {
    const double score =
        Base::normal_score(rows.y.column()[row], location(eta[0]), precision_of(rows, row, eta));
    return {score, score};
  }

 private:
  static double precision_of(const Observations& rows, Index row, const Predictors& eta) {
    return rows.prior.column()[row] * std::exp(kSlope * eta[1]);
  }

  Base base_;
};

}  // namespace owl

#endif
