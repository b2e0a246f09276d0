#ifndef OWL_MODELS_REGRESSION_MODEL_H
#define OWL_MODELS_REGRESSION_MODEL_H

#include "../family/family.h"
#include "../fit/model.h"

namespace owl {

// All that a weighted fit needs of some rows. Those of several blocks add up.
struct RegressionSums {
  Matrix products;  // crossproduct() of the columns and the working residuals
  DispersionSums dispersion;
};

// A model whose fit also runs on sums, and so on rows held elsewhere.
class RegressionModel : public Model {
 public:
  using Model::Model;

  // A theta with these coefficients, and a dispersion that resists outliers.
  virtual Vector start_at(const Vector& coefficients, const Context& context) = 0;

  // Follows loglik(theta).
  virtual RegressionSums sums(const Vector& weights, const Vector& theta,
                              const Context& context) const = 0;

  // As fit(), for the rows behind `sums`, of which this model's own are a sample.
  virtual Status fit_to_sums(const RegressionSums& sums, Vector& theta, const Context& context) = 0;
};

// Enough starts to draw an outlier-free elemental subset, within a work budget.
SearchPlan regression_plan(Index rows, Index columns, double eps);

}  // namespace owl

#endif
