// The weight step in an MMD ball with no smoother. The weights are then exp(-costs - K a), scaled
// to mean 1, for the `a` that maximises a smooth dual function. Newton's method finds it, with
// conjugate gradients in the inner product of K, so that K is never factorised.
#ifndef OWL_WEIGHTS_DUAL_NEWTON_H
#define OWL_WEIGHTS_DUAL_NEWTON_H

#include "convex.h"

namespace owl {

class DualNewton {
 public:
  // Iterates until `step` is solved, or stops making headway. That happens when rows of
  // enormous cost must keep some weight.
  void run(ConvexStep& step);

 private:
  Vector dual_;  // the last call's `a`: a first guess for the next
};

}  // namespace owl

#endif
