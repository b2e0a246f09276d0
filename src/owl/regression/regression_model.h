#ifndef OWL_REGRESSION_REGRESSION_MODEL_H
#define OWL_REGRESSION_REGRESSION_MODEL_H

#include "../model.h"

namespace owl {

// All that a weighted fit needs of some rows. Those of several chunks add up.
struct RegressionSums {
  Matrix products;  // crossproduct() of the columns and the working residuals
  double half_deviance = 0;
  double weight = 0;
};

// A model whose fit also runs on sums, and so on rows held elsewhere.
class RegressionModel : public Model {
 public:
  // Follows loglik(theta).
  virtual RegressionSums sums(const Vector& weights, const Context& context) const = 0;

  // As fit(), for the rows behind `sums`, of which this model's own are a sample.
  virtual Status fit_to_sums(const RegressionSums& sums, Vector& theta, const Context& context) = 0;
};

}  // namespace owl

#endif
