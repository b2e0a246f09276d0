#ifndef OWL_WEIGHTS_ADMM_H
#define OWL_WEIGHTS_ADMM_H

#include "../numeric/linear_algebra.h"
#include "convex.h"

namespace owl {

// Consensus ADMM. The entropy and the ball each hold a copy of A z, and the
// simplex a copy of z. The state is each proximal operator's input: its output is
// the copy, and penalty * (input - output) is the copy's dual variable. The state
// and the penalties carry over to the next step as a warm start.
class Admm {
 public:
  // Iterates until `step` is solved, or until an interior-point solve on the
  // current support would have been cheaper.
  void run(ConvexStep& step);

  // The rows at which v is positive.
  Rows support() const;

 private:
  Matrix disagreement(const ConvexStep& step);
  Matrix duals() const { return scale_columns(inputs_ - copies_, penalties_); }
  void offer(ConvexStep& step) const;
  bool adapt_penalties(Matrix& earlier_copies, Matrix& earlier_duals);

  Matrix inputs_;
  Matrix copies_;
  Vector penalties_ = Vector::Ones(3);
};

}  // namespace owl

#endif
