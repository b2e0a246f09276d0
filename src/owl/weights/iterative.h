#ifndef OWL_WEIGHTS_ITERATIVE_H
#define OWL_WEIGHTS_ITERATIVE_H

#include "../numeric/order.h"
#include "admm.h"
#include "dual_newton.h"
#include "solver.h"
#include "working_set.h"

namespace owl {

// The weight step with a kernel or in an MMD ball. The neighbourhood's first method is tried until
// it fails to finish a step, and from then on the interior-point method is used. The weights lie in
// the ball, to 1e-9, whether or not the duality gap closed.
class IterativeSolver final : public WeightSolver {
 public:
  explicit IterativeSolver(std::shared_ptr<const Neighbourhood> neighbourhood)
      : neighbourhood_(std::move(neighbourhood)) {}

  std::unique_ptr<WeightSolver> clone() const override {
    return std::make_unique<IterativeSolver>(neighbourhood_);
  }

  void improve_on(const Vector& weights, bool provisional) override {
    incumbent_ = weights;
    provisional_ = provisional;
  }

  WeightStep solve(const VectorView& loglik, double eps, Eigen::Ref<Vector> weights,
                   const Context& context) override {
    const Vector costs = neighbourhood_->offsets - loglik;
    WeightStep result;
    weights.setOnes();
    if (costs.hasNaN() || !std::isfinite(costs.minCoeff())) return result;
    if (eps == 0) {
      result.okl = costs.mean();
      return result;
    }
    // Capping the costs keeps the arithmetic accurate. It changes nothing if the
    // capped rows lose all their weight; if not, the cap goes.
    const double typical = std::min(median(costs), costs.minCoeff() + 1e12);
    for (const double cap : {typical + 1e6, 1e100}) {
      ConvexStep step(*neighbourhood_, costs.cwiseMin(cap), eps, context);
      if (incumbent_.size() > 0) step.offer_weights(incumbent_);
      if (provisional_) step.make_provisional();
      if (!working_set_.is_open() && neighbourhood_->method == Method::kAdmm) admm_.run(step);
      if (!working_set_.is_open() && neighbourhood_->method == Method::kDual) dual_.run(step);
      if (!working_set_.is_open() && !step.solved()) working_set_.open(step, admm_.support());
      if (!step.solved()) working_set_.solve(step);

      weights = (costs.array() > cap && step.weights().array() < 1e-8).select(0.0, step.weights());
      result.okl = mean_entropy(weights, costs);
      result.gap = std::max(result.okl - step.lower_bound(), 0.0);
      result.converged = result.gap <= step.final_tolerance();
      result.provisional = !result.converged && result.gap <= step.tolerance();
      result.iterations += step.iterations();
      result.slope = -step.multiplier();
      if (result.okl == kInfinity || !(costs.array() > cap && weights.array() > 0).any()) break;
    }
    result.distance = distance(weights);
    result.slack = result.distance < 0.999 * eps;
    if (result.slack) result.slope = 0;
    return result;
  }

  double distance(const VectorView& weights) const override {
    return neighbourhood_->ball->norm(weights.array() - 1, Context());
  }

  double screening_radius(double eps) const override {
    return neighbourhood_->ball->removable_share(eps, neighbourhood_->offsets.size());
  }

 private:
  std::shared_ptr<const Neighbourhood> neighbourhood_;
  Vector incumbent_;
  bool provisional_ = false;
  Admm admm_;
  DualNewton dual_;
  WorkingSet working_set_;
};

}  // namespace owl

#endif
