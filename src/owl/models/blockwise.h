#ifndef OWL_MODELS_BLOCKWISE_H
#define OWL_MODELS_BLOCKWISE_H

#include "../family/family.h"
#include "../numeric/parallel.h"

namespace owl {

// All that a weighted fit needs of some rows. Those of several blocks add up.
struct RegressionSums {
  Matrix products;  // crossproduct() of the columns and the working residuals
  DispersionSums dispersion;
};

// The part of a Model whose fit also runs on sums, and so on rows held elsewhere.
class Blockwise {
 public:
  virtual ~Blockwise() = default;

  // A theta with these coefficients, and a dispersion that resists outliers.
  virtual Vector start_at(const Vector& coefficients, const Context& context) = 0;

  // Follows loglik(theta).
  virtual RegressionSums sums(const Vector& weights, const Vector& theta,
                              const Context& context) const = 0;

  // As fit(), for the rows behind `sums`, of which this model's own are a sample.
  virtual Status fit_to_sums(const RegressionSums& sums, Vector& theta, const Context& context) = 0;
};

}  // namespace owl

#endif
