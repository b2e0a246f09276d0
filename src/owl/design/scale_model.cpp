#include "scale_model.h"

#include "../numeric/inner_loops.h"
#include "../numeric/least_squares.h"
#include "../numeric/linear_algebra.h"

namespace owl {

// By iterated least squares, from the overall median.
Vector resistant_log_sds(const Table& z, const Vector& distances, const RowMass& mass) {
  constexpr int kSteps = 12;
  constexpr double kSmoothing = 0.3;  // a quarter of the spread of the log of a normal's size
  constexpr double kRange = 1e9;      // of the distances about their median; below it they are 0
  const double typical = mass.typical_size(distances);
  if (!(typical > 0 && typical < kInfinity)) return {};
  const Array ratios = distances / typical;
  const Vector counted = (ratios > 1 / kRange).select(mass.values(), 0.0);
  Vector residuals = (ratios > 1 / kRange).select(ratios.min(kRange), 1.0);
  log_in_place(residuals);
  const Vector level = Vector::Constant(z.rows(), std::log(typical / kNormalQuartile));
  Vector gamma = least_squares(z.matrix(), level, mass.values(), Context()).step;
  for (int step = 0; step < kSteps && z.cols() > 1; ++step) {
    const Vector weights = counted.array() / residuals.array().abs().max(kSmoothing);
    const LeastSquares solution = least_squares(z.matrix(), residuals, weights, Context());
    if (!solution.solved) break;
    gamma += solution.step;
    add_product(z.matrix(), -solution.step, residuals);
  }
  return gamma;
}

Vector scale_df(const Table& z, const Vector& shares) {
  // With fewer, a weight would fall no faster than the row's squared residual grows.
  constexpr double kLeastDf = 4;
  constexpr double kRidge = 1e-12;
  const Index p = z.cols();
  Matrix gram = weighted_crossproduct(z.matrix(), shares, shares).topLeftCorner(p, p);
  gram.diagonal() *= 1 + kRidge;
  const Cholesky root(gram);
  Vector variances = Vector::Constant(z.rows(), kInfinity);
  if (root.exists()) squared_distances(z.matrix(), Vector::Zero(p), root.whitener(), variances);
  return variances.cwiseInverse().cwiseMin(shares.sum()).cwiseMax(kLeastDf);
}

}  // namespace owl
