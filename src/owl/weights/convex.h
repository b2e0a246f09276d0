// The weight step for kernels and for any ball, as its iterative solvers see it.
//
//   minimise    mean w (log w + costs),   costs = offsets - loglik
//   over        w = A v,  v >= 0,  mean v = 1,  w - 1 in the ball
//
// A is the smoother, or the identity. With weights of mean 1, nothing scales with n.
#ifndef OWL_WEIGHTS_CONVEX_H
#define OWL_WEIGHTS_CONVEX_H

#include <memory>

#include "kernel.h"
#include "proximal.h"

namespace owl {

enum class Method : std::uint8_t {
  kAdmm,      // for a narrow smoother; it alone needs the matrices factorised
  kInterior,  // for a wide one
  kDual       // for none
};

// What stays the same from one weight step to the next.
struct Neighbourhood {
  std::unique_ptr<Ball> ball;
  std::unique_ptr<Smoother> smoother;  // null for none
  Vector offsets;                      // with a smoother, the log density estimate
  std::vector<Rows> groups;            // from neighbouring_rows()
  Method method = Method::kAdmm;
  double tolerance = 0;  // on the duality gap
  int max_iterations = 0;
};

// One weight step, with the best primal and dual bounds so far. Solvers only offer candidates,
// so the weights are feasible and the duality gap is valid even if a solver stalls.
class ConvexStep {
 public:
  ConvexStep(const Neighbourhood& neighbourhood, Vector costs, double eps, const Context& context)
      : neighbourhood_(neighbourhood),
        costs_(std::move(costs)),
        radius_(eps + kSlack * std::min(1.0, 100 * eps)),
        context_(context),
        weights_(Vector::Ones(costs_.size())),
        upper_(costs_.mean()) {}

  Index rows() const { return costs_.size(); }
  const Vector& costs() const { return costs_; }
  double radius() const { return radius_; }
  const Ball& ball() const { return *neighbourhood_.ball; }
  const Smoother* smoother() const { return neighbourhood_.smoother.get(); }
  const std::vector<Rows>& groups() const { return neighbourhood_.groups; }
  const Context& context() const { return context_; }

  Vector smoothed(const Vector& v) const {
    return smoother() != nullptr ? smoother()->apply(v, context_) : v;
  }
  Vector transposed(const Vector& v) const {
    return smoother() != nullptr ? smoother()->apply_transposed(v, context_) : v;
  }

  // For each row, about the v that would by itself give it `weights`.
  Array preimage_size(const Vector& weights) const {
    return smoother() != nullptr ? weights.cwiseProduct(smoother()->row_sums()) : weights;
  }

  // Offers A v for some v on the simplex, drawn towards uniform until it is in the
  // ball. Returns its okl.
  double offer_weights(const Vector& smoothed) {
    const Vector deviation = smoothed.array() - 1;
    const double norm = ball().norm(deviation, context_);
    const Vector weights =
        norm > radius_ ? Vector(1 + deviation.array() * (radius_ / norm)) : smoothed;
    const double okl = mean_entropy(weights, costs_);
    if (okl < upper_) {
      upper_ = okl;
      weights_ = weights;
    }
    return okl;
  }

  // Makes the step provisional: its tolerance grows with what it gains on the offers so far.
  void make_provisional() { okl_to_beat_ = upper_; }

  // Offers a value of the dual function, and the ball's multiplier there. By weak duality, one
  // above the best okl is rounding error, which vast dual variables can cause.
  void offer_bound(double bound, double multiplier) {
    if (bound > lower_ && bound <= upper_ + final_tolerance()) {
      lower_ = bound;
      multiplier_ = multiplier;
    }
  }

  const Vector& weights() const { return weights_; }
  double multiplier() const { return multiplier_; }
  double lower_bound() const { return lower_; }
  double final_tolerance() const {
    return neighbourhood_.tolerance * std::max(1.0, std::abs(upper_) / 100);
  }
  double tolerance() const {
    // The next refit changes the costs, so it is wasteful to close the last of the gap.
    constexpr double kShareLeft = 0.2;
    // The first steps gain much, and one that rough could lead into another basin.
    constexpr double kWidest = 0.01;
    return std::max(final_tolerance(), std::min(kShareLeft * (okl_to_beat_ - upper_), kWidest));
  }
  bool solved() const { return upper_ - lower_ <= tolerance(); }

  // Counts an iteration, or returns false when none are left.
  bool spend_iteration() {
    context_.check_interrupt();
    if (iterations_ >= neighbourhood_.max_iterations) return false;
    ++iterations_;
    return true;
  }
  int iterations() const { return iterations_; }

 private:
  // Leaves the ball an interior when eps is exactly the share of rows to remove.
  static constexpr double kSlack = 1e-9;

  const Neighbourhood& neighbourhood_;
  Vector costs_;
  double radius_;
  const Context& context_;
  Vector weights_;
  double upper_;
  double lower_ = -kInfinity;
  double okl_to_beat_ = -kInfinity;
  double multiplier_ = 0;
  int iterations_ = 0;
};

}  // namespace owl

#endif
