// The weight step in an L2 ball, with no kernel. Its optimality conditions are
//
//   log w + multiplier * w = loglik + shift
//
// so two scalars fix the weights: `shift` gives them mean 1, and `multiplier`
// puts them on the sphere. Both are found by root finding, in linear memory.
#ifndef OWL_WEIGHTS_EUCLIDEAN_H
#define OWL_WEIGHTS_EUCLIDEAN_H

#include "proximal.h"
#include "solver.h"

namespace owl {

class EuclideanSolver final : public WeightSolver {
 public:
  explicit EuclideanSolver(Index rows) : rows_(rows) {}

  std::unique_ptr<WeightSolver> clone() const override {
    return std::make_unique<EuclideanSolver>(rows_);
  }
  WeightStep solve(const VectorView& loglik, double eps, Eigen::Ref<Vector> weights,
                   const Context& context) override;
  double distance(const VectorView& weights) const override {
    return EuclideanBall().norm(weights.array() - 1, Context());
  }
  double screening_radius(double eps) const override {
    return EuclideanBall().removable_share(eps, rows_);
  }

 private:
  Index rows_;
  double log_multiplier_ = 0;  // the last call's: a first guess for the next
};

}  // namespace owl

#endif
