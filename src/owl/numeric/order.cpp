#include "order.h"

namespace owl {

double quantile(Vector values, double share) {
  const auto rank =
      std::min(static_cast<Index>(share * static_cast<double>(values.size())), values.size() - 1);
  std::nth_element(values.data(), values.data() + rank, values.data() + values.size());
  return values[rank];
}

double median(Vector values) { return quantile(std::move(values), 0.5); }

double typical_size(const VectorView& values) {
  Vector sizes = values.cwiseAbs();
  const Index count = std::remove(sizes.data(), sizes.data() + sizes.size(), 0.0) - sizes.data();
  return count == 0 ? 0 : median(sizes.head(count));
}

void sort_rows(Rows& rows, const std::function<bool(Index, Index)>& less) {
  std::stable_sort(rows.begin(), rows.end(), [&](Index a, Index b) { return less(a, b); });
}

}  // namespace owl
