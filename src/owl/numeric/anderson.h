#ifndef OWL_NUMERIC_ANDERSON_H
#define OWL_NUMERIC_ANDERSON_H

#include <deque>

#include "linear_algebra.h"

namespace owl {

// Anderson acceleration: guesses the fixed point of theta -> image as the mix
// of recent images whose standardised changes most nearly cancel.
class Anderson {
 public:
  using Standardise = std::function<Vector(const Vector& change)>;

  explicit Anderson(Standardise standardise) : standardise_(std::move(standardise)) {}

  void forget() { history_.clear(); }

  // Records one step and returns the guess, or nothing if there is none yet.
  Vector extrapolate(const Vector& theta, const Vector& image) {
    const Vector change = image - theta;
    const auto depth = static_cast<Index>(history_.size());
    Vector guess;
    if (depth > 0) {
      const Vector target = standardise_(change);
      Matrix changes(target.size(), depth);
      Matrix images(image.size(), depth);
      for (Index k = 0; k < depth; ++k) {
        const Vector difference = standardise_(change - history_[k].change);
        changes.col(k) = difference / difference.norm();
        images.col(k) = (image - history_[k].image) / difference.norm();
      }
      Matrix gram = changes.transpose().lazyProduct(changes);
      gram.diagonal().array() += kRidge;
      const Cholesky cholesky(gram);
      if (cholesky.exists()) {
        guess = image - product(images, cholesky.solve(changes.transpose().lazyProduct(target)));
      }
    }
    history_.push_front({image, change});
    if (static_cast<Index>(history_.size()) > std::min(kDepth, theta.size())) history_.pop_back();
    return all_finite(guess) ? guess : Vector();
  }

 private:
  static constexpr Index kDepth = 4;
  static constexpr double kRidge = 1e-10;

  struct Step {
    Vector image;
    Vector change;
  };
  Standardise standardise_;
  std::deque<Step> history_;
};

}  // namespace owl

#endif
