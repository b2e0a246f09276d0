#ifndef OWL_NUMERIC_LINE_SEARCH_H
#define OWL_NUMERIC_LINE_SEARCH_H

#include <cmath>

#include "../types.h"

namespace owl {

// The first of 1, 1/2, 1/4, ... at which cost(share) is no more than `before`, or
// else 0. The last call of cost() is at the share returned.
template <class Cost>
double share_of_step(double before, const Cost& cost) {
  constexpr int kMostHalvings = 40;
  for (int halving = 0; halving <= kMostHalvings; ++halving) {
    const double share = std::ldexp(1.0, -halving);
    const double after = cost(share);
    if (std::isfinite(after) && after <= before + 1e-13 * std::abs(before)) return share;
  }
  cost(0);
  return 0;
}

}  // namespace owl

#endif
