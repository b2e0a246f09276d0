// The weight step in closed form. In total variation:
//
//   l      a row's log-likelihood
//   mass   n * eps, the weight that moves
//   w      exp(l - lower) below `lower`, exp(l - upper) above `upper`, else 1
//
// `lower` solves sum (1 - w)+ = mass and `upper` solves sum (w - 1)+ = mass.
// Each is convex and piecewise linear in exp(-threshold), so Newton's method
// lands on the root exactly, after a few linear passes and with no sorting.
//
// The contamination neighbourhood holds the weights of at most 1 / (1 - eps). It
// has the same `lower` and no `upper`: all weights are multiplied by that bound.
#ifndef OWL_WEIGHTS_EXACT_H
#define OWL_WEIGHTS_EXACT_H

#include "solver.h"

namespace owl {

// n * eps, rounded when it is a whole number but for floating-point error, so
// that eps = k / n removes k rows entirely.
double movable_mass(double n, double eps);

// Writes the weights that a step's thresholds give to any log-likelihoods, and
// returns the sum of those rows' terms in okl.
double apply_thresholds(const VectorView& loglik, const RowMass& rows, const WeightStep& step,
                        Eigen::Ref<Vector> weights, const Context& context);

enum class ExactBall : std::uint8_t { kTotalVariation, kContamination };

class ExactSolver final : public WeightSolver {
 public:
  explicit ExactSolver(ExactBall ball = ExactBall::kTotalVariation) : ball_(ball) {}

  std::unique_ptr<WeightSolver> clone() const override {
    return std::make_unique<ExactSolver>(ball_);
  }
  std::unique_ptr<WeightSolver> screener() const override { return clone(); }
  void set_mass(const RowMass& mass) override { rows_ = mass; }

  // When more than `mass` rows have -Inf, they share the loss and okl is infinite.
  WeightStep solve(const VectorView& loglik, double eps, Eigen::Ref<Vector> weights,
                   const Context& context) override;

  double distance(const VectorView& weights) const override {
    if (ball_ == ExactBall::kContamination) return 1 - 1 / weights.maxCoeff();
    return (weights.array() - 1).abs().mean() / 2;
  }

 private:
  ExactBall ball_;
  RowMass rows_;
  // The last call's thresholds: first guesses for the next.
  double lower_ = kInfinity;
  double upper_ = -kInfinity;
};

}  // namespace owl

#endif
