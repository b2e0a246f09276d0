#ifndef OWL_LIKELIHOODS_GEOMETRIC_H
#define OWL_LIKELIHOODS_GEOMETRIC_H

#include "../models/counts.h"

namespace owl {

class Geometric final : public Counts {
 public:
  Geometric() : Counts(1) {}

  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    out = -x * std::log1p(1 / std::max(theta[0], 1e-300)) - std::log1p(theta[0]);
  }
};

}  // namespace owl

#endif
