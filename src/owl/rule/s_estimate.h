#ifndef OWL_RULE_S_ESTIMATE_H
#define OWL_RULE_S_ESTIMATE_H

#include "../fit/loop.h"

namespace owl {

// What a model with a continuous response says of its squares().
struct ResidualScale {
  double (*log_dispersion)(const Vector& theta);  // by which they are divided
  Index rank;                                     // the number of coefficients
  double rounding;                                // the interval between responses, or 0

  // At a standard deviation of half that interval, the values next to a tie are within any cut.
  double least_log_variance() const { return 2 * std::log(rounding / 2); }
};

// The S-estimate of Rousseeuw and Yohai: the theta whose residuals have the least bisquare
// M-scale. The rule reports the log of that scale as okl.
class BisquareRule final : public Rule {
 public:
  BisquareRule(const Model& model, const ResidualScale& scale)
      : model_(model), scale_(scale), df_(model.mass().total() - static_cast<double>(scale.rank)) {}

  double weigh(const Vector& theta, const Vector& loglik, const Context& context) override;

  // The M-scale rewards an exact fit to a tight cluster of outliers. So local minima are compared
  // by this instead: the mean of its log and that of a smoothed quantile of the absolute residuals.
  double comparison_scale() const;

 private:
  double solve_precision(double precision, double most) const;

  const Model& model_;
  ResidualScale scale_;
  double df_;
  Array squares_;
  double log_dispersion_ = 0;
  double log_variance_ = std::nan("");
};

}  // namespace owl

#endif
