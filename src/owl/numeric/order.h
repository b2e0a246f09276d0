#ifndef OWL_NUMERIC_ORDER_H
#define OWL_NUMERIC_ORDER_H

#include <algorithm>
#include <functional>
#include <numeric>

#include "../types.h"

namespace owl {

// The value that a `share` of the others lie below. `values` is not empty and holds no NaN.
double quantile(Vector values, double share);
double median(Vector values);

// The median of the absolute values that are not 0, or 0 if there are none.
double typical_size(const VectorView& values);

// The quantiles at the rising `shares`, where each value has a mass. At a step of the distribution
// function they lie halfway, so that negating the values negates them.
Vector weighted_quantiles(const Vector& values, const Vector& mass, const Vector& shares);

// The rows in order of `first`, and where that ties, of second(row). Neither is NaN.
Rows order_by(const VectorView& first, const std::function<double(Index)>& second);

// Stable sorts for short lists, which share one instantiation of std::stable_sort.
void sort_rows(Rows& rows, const std::function<bool(Index, Index)>& less);

template <class Item, class Less>
void sort_items(std::vector<Item>& items, const Less& less) {
  Rows order(items.size());
  std::iota(order.begin(), order.end(), 0);
  sort_rows(order, [&](Index a, Index b) { return less(items[a], items[b]); });
  std::vector<Item> sorted(items.size());
  for (std::size_t i = 0; i < items.size(); ++i) sorted[i] = std::move(items[order[i]]);
  items.swap(sorted);
}

}  // namespace owl

#endif
