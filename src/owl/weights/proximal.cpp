#include "proximal.h"

#include <cmath>

#include "../numeric/inner_loops.h"
#include "../numeric/products.h"
#include "../numeric/special.h"

namespace owl {

Vector entropy_prox(const Vector& point, const Vector& costs, double penalty) {
  const Eigen::ArrayXd arguments =
      penalty * point.array() - costs.array() + (std::log(penalty) - 1);
  return arguments.unaryExpr([](double x) { return wright_omega(x); }) / penalty;
}

double mean_entropy(const Vector& weights, const Vector& costs) {
  const auto w = weights.array();
  return (w > 0).select(w * (w.log() + costs.array()), 0.0).mean();
}

// Michelot's method: the threshold only rises, and stops where the set above it does.
Vector project_on_simplex(const Vector& point, double total) {
  double threshold = -kInfinity;
  for (double previous = kInfinity;;) {
    const Tally above = tally_between(point, threshold, kInfinity);
    if (above.count >= previous || above.count == 0) break;
    threshold = (above.sum - total) / above.count;
    previous = above.count;
  }
  return (point.array() - threshold).max(0.0);
}

double TotalVariationBall::norm(const Vector& deviation, const Context& /*context*/) const {
  return deviation.cwiseAbs().mean() / 2;
}

Vector TotalVariationBall::project(const Vector& deviation, double radius,
                                   const Context& context) const {
  if (norm(deviation, context) <= radius) return deviation;
  const Vector sizes =
      project_on_simplex(deviation.cwiseAbs(), 2 * radius * static_cast<double>(deviation.size()));
  return (deviation.array() < 0).select(-sizes, sizes);
}

double EuclideanBall::norm(const Vector& deviation, const Context& /*context*/) const {
  return deviation.norm() / static_cast<double>(deviation.size());
}

Vector EuclideanBall::project(const Vector& deviation, double radius,
                              const Context& context) const {
  return deviation * (radius / std::max(norm(deviation, context), radius));
}

double EuclideanBall::removable_share(double radius, Index n) const {
  const double odds = static_cast<double>(n) * radius * radius;
  return std::min(odds / (1 + odds), 0.45);
}

Matrix EllipsoidBall::forms(const Matrix& deviations, const Context& context) const {
  return product_with_transpose(kernel_, deviations.transpose(), context);
}

double EllipsoidBall::norm(const Vector& deviation, const Context& context) const {
  const double square = std::max(deviation.dot(form(deviation, context)), 0.0);
  return std::sqrt(square) / static_cast<double>(deviation.size());
}

// Each coordinate shrinks by 1 + multiplier * eigenvalue. The reciprocal of the
// norm is concave in the multiplier, so Newton's method rises to the root.
Vector EllipsoidBall::project(const Vector& deviation, double radius,
                              const Context& context) const {
  const Eigen::ArrayXd coordinates = spectrum_.coordinates(deviation, context);
  const auto values = spectrum_.values().array();
  const double bound = radius * static_cast<double>(deviation.size());
  double multiplier = 0;
  for (int pass = 0; pass < 200; ++pass) {
    const Eigen::ArrayXd shrinkage = (1 + multiplier * values).inverse();
    const Eigen::ArrayXd terms = values * (coordinates * shrinkage).square();
    const double length = std::sqrt(terms.sum());
    if (length <= bound * (1 + 1e-13)) break;
    multiplier += (length / bound - 1) * terms.sum() / (terms * values * shrinkage).sum();
  }
  if (multiplier == 0) return deviation;
  return deviation -
         spectrum_.combine(coordinates * (1 - (1 + multiplier * values).inverse()), context);
}

}  // namespace owl
