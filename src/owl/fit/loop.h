// The one alternating loop: weigh the rows, refit, repeat.
#ifndef OWL_FIT_LOOP_H
#define OWL_FIT_LOOP_H

#include "../weights/solver.h"
#include "model.h"

namespace owl {

// The loop's two half-steps, wherever the rows are held.
class Steps {
 public:
  virtual ~Steps() = default;

  // Finds the best weights for `theta` and returns okl.
  virtual double weigh(const Vector& theta) = 0;

  // As Model::fit, under the weights last found.
  virtual Status refit(Vector& theta) = 0;

  // As Model::standardise.
  virtual Vector standardise(const Vector& change) const = 0;

  // How far the last two calls of weigh() lie apart. It decides convergence
  // when standardise() returns nothing.
  virtual double movement() const { return kInfinity; }

  // Whether the last weigh() stopped short of the best weights; if so, settle() finds them.
  virtual bool provisional() const { return false; }
  virtual double settle(const Vector& theta) { return weigh(theta); }

  // Whether every step lowers okl. If not, the loop only seeks a fixed point.
  virtual bool descends() const { return true; }
};

// The half-steps of a model and a weight solver on rows in memory.
class ModelSteps final : public Steps {
 public:
  ModelSteps(Model& model, WeightSolver& solver, double eps, Context context);

  double weigh(const Vector& theta) override;
  Status refit(Vector& theta) override;
  Vector standardise(const Vector& change) const override;
  double movement() const override;
  bool provisional() const override { return step.provisional; }
  double settle(const Vector& theta) override;

  // The state after the last weigh().
  Vector loglik;
  Vector weights;
  WeightStep step;

 private:
  Model& model_;
  WeightSolver& solver_;
  double eps_;
  Context context_;
  Vector previous_loglik_;
};

// The weighted root mean square of first - second: a distance between two fits
// that needs no knowledge of their parameters.
double loglik_distance(const Vector& first, const Vector& second, const Vector& weights,
                       const RowMass& mass);

struct Run {
  Vector theta;
  double okl = kInfinity;
  Status status = Status::kFailed;
  bool spurious = false;  // see Model::spurious
  int iterations = 0;
  std::vector<double> trace;  // okl at the start and after each iteration
};

// Alternates from `theta`. If the steps descend, okl never rises beyond rounding.
// Unless the run fails, the last call of weigh() is at the theta returned, and not provisional.
Run alternate(Steps& steps, Vector theta, const Stopping& stopping, const Context& context);

}  // namespace owl

#endif
