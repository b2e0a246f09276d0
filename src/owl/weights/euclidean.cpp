#include "euclidean.h"

#include <cmath>

namespace owl {
namespace {

constexpr double kSphereTolerance = 1e-11;

// The weights of mean 1 for one multiplier, given costs whose smallest is 0. Their
// sum is convex in the shift, so Newton's method converges from any start.
Vector weights_at(const Vector& costs, double multiplier, double& level) {
  Vector weights;
  for (int pass = 0; pass < 200; ++pass) {
    weights = entropy_prox(Vector::Constant(costs.size(), level), costs, multiplier);
    const double excess = weights.mean() - 1;
    if (std::abs(excess) < 1e-13) break;
    const double rate = (multiplier * weights.array() / (1 + multiplier * weights.array())).mean();
    level = std::max(level - excess / rate, 1 + 1 / multiplier);
  }
  return weights / weights.mean();
}

}  // namespace

WeightStep EuclideanSolver::solve(const VectorView& loglik, double eps, Eigen::Ref<Vector> weights,
                                  const Context& context) {
  WeightStep step;
  const double top = loglik.maxCoeff();
  weights.setOnes();
  if (!std::isfinite(top) || loglik.hasNaN()) return step;
  const Vector costs = top - loglik.array();
  const Vector possible = costs.array().isFinite().cast<double>();
  const double nearest = distance(possible / possible.mean());
  if (eps == 0 || nearest > eps * (1 + 1e-9)) {
    step.okl = -loglik.mean();
    return step;
  }

  weights = (-costs.array()).exp() * possible.array();
  weights /= weights.mean();
  step.slack = distance(weights) <= eps;
  // The distance falls as the multiplier grows. Secant steps in their logarithms
  // are kept inside a bracket, which grows until it holds the root.
  double low = -kInfinity;
  double high = kInfinity;
  double previous = kInfinity;
  double previous_excess = 0;
  double& current = log_multiplier_;
  for (double expansion = 2; !step.slack && step.iterations < 300; ++step.iterations) {
    context.check_interrupt();
    double level = 1 + std::exp(-current);
    weights = weights_at(costs, std::exp(current), level);
    const double excess = std::log(distance(weights) / eps);
    (excess > 0 ? low : high) = current;
    if (std::abs(excess) < kSphereTolerance || high - low < kSphereTolerance || current >= 700)
      break;
    double next = current - excess * (current - previous) / (excess - previous_excess);
    if (!std::isfinite(high - low)) {
      next = std::min(current + (excess > 0 ? expansion : -std::min(expansion, 20.0)), 700.0);
      expansion *= 2;
    } else if (!(next > low && next < high) || step.iterations % 4 == 3) {
      next = (low + high) / 2;
    }
    previous = current;
    previous_excess = excess;
    current = next;
  }
  step.distance = distance(weights);
  step.converged = step.distance <= eps * (1 + 1e-7);
  step.okl = mean_entropy(weights, costs) - top;
  step.slope = step.slack ? 0 : -std::exp(current) * eps * static_cast<double>(rows_);
  return step;
}

}  // namespace owl
