#ifndef OWL_NUMERIC_ORDER_H
#define OWL_NUMERIC_ORDER_H

#include <algorithm>

#include "../types.h"

namespace owl {

// The value that a `share` of the others lie below. `values` is not empty and
// holds no NaN.
inline double quantile(Vector values, double share) {
  const auto rank =
      std::min(static_cast<Index>(share * static_cast<double>(values.size())), values.size() - 1);
  std::nth_element(values.data(), values.data() + rank, values.data() + values.size());
  return values[rank];
}

inline double median(Vector values) { return quantile(std::move(values), 0.5); }

// The median of the absolute values that are not 0, or 0 if there are none.
inline double typical_size(const VectorView& values) {
  Vector sizes = values.cwiseAbs();
  const Index count = std::remove(sizes.data(), sizes.data() + sizes.size(), 0.0) - sizes.data();
  return count == 0 ? 0 : median(sizes.head(count));
}

}  // namespace owl

#endif
