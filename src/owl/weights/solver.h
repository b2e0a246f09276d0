#ifndef OWL_WEIGHTS_SOLVER_H
#define OWL_WEIGHTS_SOLVER_H

#include <memory>

#include "../numeric/parallel.h"
#include "../numeric/row_mass.h"

namespace owl {

// What a weight step reports besides the weights.
struct WeightStep {
  double okl = kInfinity;  // infinite when no weights in the ball avoid -Inf
  double slope = 0;        // d okl / d eps
  double distance = 0;     // of the weights from uniform
  bool slack = false;      // the unconstrained optimum lies inside the ball
  bool converged = true;
  bool provisional = false;  // it stopped early, as improve_on() may let it
  double gap = 0;            // okl is proved to be within this of its minimum
  int iterations = 0;        // of an iterative solver
  // Set by the exact solver alone: rows with a log-likelihood below `lower`
  // lose weight, rows above `upper` gain it, and those between have the weight `level`.
  double lower = std::numeric_limits<double>::quiet_NaN();
  double upper = std::numeric_limits<double>::quiet_NaN();
  double level = 1;
};

// Minimises okl over the weights within `eps` of uniform. An instance may
// warm-start from its last call and serves one thread at a time.
class WeightSolver {
 public:
  virtual ~WeightSolver() = default;

  // A copy for another run of the loop; it shares any factorisation.
  virtual std::unique_ptr<WeightSolver> clone() const = 0;

  // For later calls of solve(). Only the exact solver takes a mass that is not even.
  virtual void set_mass(const RowMass& mass) {
    if (!mass.is_even()) throw std::invalid_argument("This solver needs rows of even mass.");
  }

  // Later iterative solves do no worse than `weights`, which lie in the ball; none stand for the
  // uniform ones. If `provisional`, they may stop once they have most of what is to be gained. That
  // serves a loop whose log-likelihoods are about to change again.
  virtual void improve_on(const Vector& /*weights*/, bool /*provisional*/) {}

  // `weights` has one entry per row and is filled on the scale of mean 1.
  virtual WeightStep solve(const VectorView& loglik, double eps, Eigen::Ref<Vector> weights,
                           const Context& context) = 0;

  // How far these weights are from uniform, as probability vectors.
  virtual double distance(const VectorView& weights) const = 0;

  // Starts are screened with this solver, or if it is null with the exact one in
  // total variation, and at this radius.
  virtual std::unique_ptr<WeightSolver> screener() const { return nullptr; }
  virtual double screening_radius(double eps) const { return eps; }
};

}  // namespace owl

#endif
