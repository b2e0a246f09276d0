#ifndef OWL_FIT_RULE_H
#define OWL_FIT_RULE_H

#include <optional>

#include "../weights/solver.h"

namespace owl {

// A rule gives rows their weights. Its kinds are BallRule, for a numeric eps in any neighbourhood;
// AutoRule and LeftOutRule, for "auto"; and the S-estimate that starts the former.
//
// In each iteration the loop calls update(), refits the model with `weights`, and calls weigh()
// at the new theta. An instance serves one run of the loop on one model.
class Rule {
 public:
  virtual ~Rule() = default;

  // Sets `weights` under theta and `parameters`, and returns okl. Follows Model::loglik().
  virtual double weigh(const Vector& theta, const Vector& loglik, const Context& context) = 0;

  // One step on the rule's own estimating equations, from what the last weigh() found. It may
  // still change `weights`. Any status but kOk ends the run.
  virtual Status update() { return Status::kOk; }

  // Whether every iteration lowers okl. If not, the loop only seeks a fixed point.
  virtual bool descends() const { return true; }

  // A rule with state outside `parameters` cannot be extrapolated. It says so by measuring the
  // last iteration itself, given the change in theta.
  virtual std::optional<double> step_length(const Vector& /*change*/) const { return {}; }

  // Whether the last weigh() stopped short of the best weights. After finish(), the next will not.
  virtual bool provisional() const { return false; }
  virtual void finish() {}

  Vector weights;     // one for each row, on any scale
  Vector parameters;  // such as a cut and a log scale; the loop extrapolates them with theta
};

// The paper's weight step: the weights that minimise okl within `eps` of uniform.
class BallRule final : public Rule {
 public:
  BallRule(const WeightSolver& prototype, const RowMass& mass, double eps)
      : solver_(prototype.clone()), eps_(eps) {
    solver_->set_mass(mass);
    solver_->improve_on(Vector(), true);
  }

  double weigh(const Vector& /*theta*/, const Vector& loglik, const Context& context) override {
    weights.resize(loglik.size());
    step_ = solver_->solve(loglik, eps_, weights, context);
    return step_.okl;
  }

  Status update() override {
    solver_->improve_on(weights, true);
    return Status::kOk;
  }

  bool provisional() const override { return step_.provisional; }
  void finish() override { solver_->improve_on(weights, false); }

  const WeightStep& step() const { return step_; }

 private:
  std::unique_ptr<WeightSolver> solver_;
  double eps_;
  WeightStep step_;
};

}  // namespace owl

#endif
