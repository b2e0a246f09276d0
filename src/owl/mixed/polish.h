#ifndef OWL_MIXED_POLISH_H
#define OWL_MIXED_POLISH_H

#include "data.h"

namespace owl {

// Tukey's median polish of y, on each factor's first column. It tells a group that is shifted
// as a whole from rows that are shifted within it, and needs no variances.
struct Polish {
  std::vector<Vector> effects;  // of each factor's groups
  Vector residuals;
};

Polish median_polish(const MixedData& data);

// The variance that normal values with the same median size would have. Those no larger than
// `least` are left out, and without others it is 0.
double resistant_variance(const VectorView& values, double least = 0);

}  // namespace owl

#endif
