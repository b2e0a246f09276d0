#ifndef OWL_MODELS_LAPLACE_ROWS_H
#define OWL_MODELS_LAPLACE_ROWS_H

#include "../rule/weight_function.h"
#include "laplace.h"

namespace owl {

// The reference distribution of a generalised mixed model's rows. The other rows predict a row's
// eta as a normal with the mean m and the variance V. Given eta, a count is negative binomial and a
// proportion beta-binomial, with an overdispersion of their own; a Gamma has the model's shape.
// With z(eta) the quantile residual under that, the row's square is
//
//   the least of z(eta)^2 + (eta - m)^2 / V
//
// which is exact for a normal response (Hasofer and Lind 1974).
class LaplaceRows {
 public:
  explicit LaplaceRows(const LaplaceRegression& model);

  // Sets `means` and `variances`. It follows the model's fit() with these weights.
  void predict(const Vector& weights);
  Vector means;
  Vector variances;

  // ---- These follow predict().

  Vector signed_residuals(const Context& context) const;

  // The rows for a shape. Proportions have none.
  FittedRows fitted_rows() const;

  // A step in the overdispersion. Returns its length in standard errors.
  double step_overdispersion(const Vector& weights, double consistency);

  // A row's variance at its fitted eta, over the model's. It is at least 1.
  double variance_ratio(Index row) const;

 private:
  // The variance of a response is base + overdispersion * growth.
  struct Moments {
    double mean;
    double base;
    double growth;
  };

  double response(Index row) const;
  double exposure(Index row) const;
  Moments moments(Index row, double eta) const;
  double tail_score(Index row, double eta, bool high) const;
  double signed_residual(Index row) const;

  const LaplaceRegression& model_;
  Response kind_;
  double unit_;  // of a count
  double largest_count_ = 0;
  double overdispersion_ = tuning::kLeastOverdispersion;
};

}  // namespace owl

#endif
