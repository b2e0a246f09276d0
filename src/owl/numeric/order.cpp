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

Rows order_by(const VectorView& first, const VectorView& second) {
  std::vector<std::pair<double, Index>> pairs(first.size());
  for (Index i = 0; i < first.size(); ++i) pairs[i] = {first[i], i};
  std::sort(pairs.begin(), pairs.end(), [&](const auto& a, const auto& b) {
    return a.first != b.first ? a.first < b.first : second[a.second] < second[b.second];
  });
  Rows rows(pairs.size());
  for (std::size_t k = 0; k < rows.size(); ++k) rows[k] = pairs[k].second;
  return rows;
}

Vector weighted_quantiles(const Vector& values, const Vector& mass, const Vector& shares) {
  constexpr double kRounding = 1e-12;
  const Rows order = order_by(values, mass);
  const double total = mass.sum();
  Vector quantiles = Vector::Zero(shares.size());
  for (const double side : {-kRounding, kRounding}) {
    std::size_t k = 0;
    double below = mass[order[0]];
    for (Index j = 0; j < shares.size(); ++j) {
      while (below < (shares[j] + side) * total && k + 1 < order.size()) below += mass[order[++k]];
      quantiles[j] += values[order[k]] / 2;
    }
  }
  return quantiles;
}

void sort_rows(Rows& rows, const std::function<bool(Index, Index)>& less) {
  std::stable_sort(rows.begin(), rows.end(), [&](Index a, Index b) { return less(a, b); });
}

}  // namespace owl
