#ifndef OWL_WEIGHTS_ACCELERATOR_H
#define OWL_WEIGHTS_ACCELERATOR_H

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"

namespace owl {

// Anderson acceleration of ADMM's state. The outer loop's metric changes at every
// step; here it is fixed, so a long history costs one new column at a time.
class Accelerator {
 public:
  explicit Accelerator(Index size)
      : steps_(size, kDepth), images_(size, kDepth), gram_(kDepth, kDepth) {}

  void forget() { count_ = -1; }

  // The next state, given the last one's plain image and the scaled step to it.
  Vector next(const VectorView& image, const VectorView& step) {
    Vector guess = image;
    if (count_ >= 0) {
      const Index slot = count_ % kDepth;
      const Index used = std::min(count_ + 1, kDepth);
      const double length = (step - step_).norm() + std::numeric_limits<double>::min();
      steps_.col(slot) = (step - step_) / length;
      images_.col(slot) = (image - image_) / length;
      Vector products(used);
      transposed_product(steps_.leftCols(used), steps_.col(slot), products);
      gram_.col(slot).head(used) = products;
      gram_.row(slot).head(used) = products.transpose();
      gram_(slot, slot) = 1 + kRidge;
      transposed_product(steps_.leftCols(used), step, products);
      const Cholesky cholesky(gram_.topLeftCorner(used, used));
      if (cholesky.exists()) add_product(images_.leftCols(used), -cholesky.solve(products), guess);
    }
    ++count_;
    image_ = image;
    step_ = step;
    return guess;
  }

 private:
  static constexpr Index kDepth = 20;
  static constexpr double kRidge = 1e-8;

  Matrix steps_;
  Matrix images_;
  Matrix gram_;
  Vector image_;
  Vector step_;
  Index count_ = -1;
};

}  // namespace owl

#endif
