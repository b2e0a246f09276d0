#include "row_mass.h"

#include "order.h"

namespace owl {
namespace {

using Weighted = std::vector<std::pair<double, double>>;  // a value, and its mass

double weighted_quantile(Weighted pairs, double share) {
  std::sort(pairs.begin(), pairs.end());
  double below = 0;
  for (const auto& pair : pairs) below += pair.second;
  below *= share;
  for (const auto& [value, mass] : pairs) {
    if ((below -= mass) < 0) return value;
  }
  return pairs.empty() ? 0 : pairs.back().first;
}

}  // namespace

double weighted_sum(const VectorView& values, const VectorView& weights) {
  const double sum = weights.dot(values);
  if (!std::isnan(sum)) return sum;
  return (weights.array() > 0).select(weights.cwiseProduct(values), 0.0).sum();
}

double RowMass::quantile(const Vector& values, double share) const {
  if (is_even()) return owl::quantile(values, share);
  Weighted pairs(rows_);
  for (Index i = 0; i < rows_; ++i) pairs[i] = {values[i], (*this)[i]};
  return weighted_quantile(std::move(pairs), share);
}

double RowMass::typical_size(const VectorView& values) const {
  if (is_even()) return owl::typical_size(values);
  Weighted pairs;
  for (Index i = 0; i < rows_; ++i) {
    if (values[i] != 0) pairs.emplace_back(std::abs(values[i]), (*this)[i]);
  }
  return weighted_quantile(std::move(pairs), 0.5);
}

Rows RowMass::sample(Index size, Random& random) const {
  Rows rows = random.stratified_sample(extent(), size);
  const auto row_at = [&](Index rank) {
    return is_ordered() ? static_cast<Index>(order_.column()[rank]) - 1 : rank;
  };
  const double step = total_ / static_cast<double>(extent());
  Index rank = 0;
  double end = (*this)[row_at(0)];
  for (Index& position : rows) {
    while (!is_even() && end < (static_cast<double>(position) + 0.5) * step && rank + 1 < rows_) {
      end += (*this)[row_at(++rank)];
    }
    position = row_at(is_even() ? position : rank);
  }
  return rows;
}

}  // namespace owl
