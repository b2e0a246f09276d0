#include "dual_newton.h"

#include <cmath>
#include <utility>

#include "../numeric/inner_loops.h"

namespace owl {
namespace {

// A vector, and K times it.
struct Pair {
  Vector own;
  Vector image;

  double dot(const Pair& other) const { return own.dot(other.image); }
  Pair plus(double factor, const Pair& other) const {
    return {own + factor * other.own, image + factor * other.image};
  }
};

Pair with_image(const ConvexStep& step, const Vector& own) {
  return {own, step.ball().form(own, step.context())};
}

struct Point {
  Pair a;
  double length;
  Vector weights;
  double bound;  // the dual function

  Point(const ConvexStep& step, Pair dual)
      : a(std::move(dual)), length(std::sqrt(std::max(a.dot(a), 0.0))) {
    weights = -step.costs() - a.image;
    const double top = weights.maxCoeff();
    weights.array() -= top;
    exp_in_place(weights);
    bound = -top - std::log(weights.mean()) - a.image.mean() - step.radius() * length;
    weights /= weights.mean();
  }
};

// Solves the Newton system to a precision that grows as the gradient falls.
Pair newton_direction(ConvexStep& step, const Point& at, Pair residual) {
  constexpr int kMostSteps = 100;
  const auto n = static_cast<double>(step.rows());
  const double first = residual.dot(residual);
  const double enough = first * std::min(0.01, std::sqrt(first) / step.radius());
  Pair solution{Vector::Zero(step.rows()), Vector::Zero(step.rows())};
  Pair direction = residual;
  double size = first;
  for (int count = 0; count < kMostSteps && size > enough && step.spend_iteration(); ++count) {
    const Array centred = direction.image.array() - at.weights.dot(direction.image) / n;
    const double along = at.a.dot(direction) / (at.length * at.length);
    const Pair curved = with_image(step, at.weights.array() * centred / n)
                            .plus(step.radius() / at.length, direction.plus(-along, at.a));
    const double stride = size / direction.dot(curved);
    if (!(stride > 0 && stride < kInfinity)) return count == 0 ? direction : solution;
    solution = solution.plus(stride, direction);
    residual = residual.plus(-stride, curved);
    const double previous = std::exchange(size, residual.dot(residual));
    direction = residual.plus(size / previous, direction);
  }
  return solution;
}

// Halves the move until the bound does not fall beyond rounding. False if it always does.
bool advance(const ConvexStep& step, Point& at, const Pair& move) {
  constexpr int kMostHalvings = 40;
  const double rounding = 1e-14 * (1 + std::abs(at.bound));
  for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
    Point next(step, at.a.plus(std::ldexp(1, -halvings), move));
    if (next.bound > at.bound - rounding && next.length > 0) {
      at = std::move(next);
      return true;
    }
  }
  return false;
}

}  // namespace

void DualNewton::run(ConvexStep& step) {
  constexpr int kMostSteps = 60;
  // Weights just outside the ball would be drawn in towards uniform, at a cost in far rows.
  constexpr double kInside = 1 - 1e-9;
  const auto n = static_cast<double>(step.rows());
  Point at(step, {Vector::Zero(step.rows()), Vector::Zero(step.rows())});
  step.offer_bound(at.bound, 0);
  step.offer_weights(at.weights);
  if (step.solved()) return;
  const Pair first = with_image(step, dual_.size() > 0 ? dual_ : (at.weights.array() - 1) / n);
  if (dual_.size() > 0 || !advance(step, at, first)) at = Point(step, first);

  for (int count = 0; count < kMostSteps && step.spend_iteration(); ++count) {
    step.offer_bound(at.bound, at.length);
    step.offer_weights(at.weights);
    if (step.solved()) break;
    const Vector gradient =
        (at.weights.array() - 1) / n - kInside * step.radius() / at.length * at.a.own.array();
    if (!advance(step, at, newton_direction(step, at, with_image(step, gradient)))) break;
  }
  dual_ = at.a.own;
}

}  // namespace owl
