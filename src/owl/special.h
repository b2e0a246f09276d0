#ifndef OWL_SPECIAL_H
#define OWL_SPECIAL_H

#include <cmath>

#include "types.h"

namespace owl {

// Special functions of x > 0: recurrence up to 12, then the asymptotic series.
// std::lgamma writes a global sign, which threads would race on.

inline double log_gamma(double x) {
  double product = 1;
  for (; x < 12; ++x) product *= x;
  const double r = 1 / (x * x);
  const double series =
      1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r * (1.0 / 1188))));
  return (x - 0.5) * std::log(x) - x + kLogRootTwoPi + series / x - std::log(product);
}

}  // namespace owl

#endif
