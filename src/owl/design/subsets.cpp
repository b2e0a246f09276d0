#include "subsets.h"

#include <cmath>
#include <numeric>

#include "../numeric/least_squares.h"
#include "../numeric/order.h"

namespace owl {
namespace {

// Adds evenly spaced `candidates` to the sorted rows: enough for a resistant estimate.
void add_some(const Rows& candidates, Rows& rows) {
  constexpr std::size_t kRowsPerDirection = 7;
  const std::size_t count = std::min(candidates.size(), kRowsPerDirection);
  for (std::size_t i = 0; i < count; ++i) {
    const Index row = candidates[i * candidates.size() / count];
    const auto place = std::lower_bound(rows.begin(), rows.end(), row);
    if (place == rows.end() || *place != row) rows.insert(place, row);
  }
}

}  // namespace

Rows with_identifying_rows(const Table& x, Rows rows) {
  const Matrix open = null_space(x.select(rows).matrix());
  for (Index k = 0; k < open.cols(); ++k) add_some(rows_moved_by(x.matrix(), open.col(k)), rows);
  return rows;
}

Rows with_every_group(const Factor& factor, Rows rows) {
  std::vector<char> seen(factor.levels);
  for (const Index row : rows) seen[factor.groups[row]] = 1;
  std::vector<Rows> absent(factor.levels);
  for (Index row = 0; row < factor.groups.size(); ++row) {
    if (seen[factor.groups[row]] == 0) absent[factor.groups[row]].push_back(row);
  }
  for (const Rows& members : absent) add_some(members, rows);
  return rows;
}

Vector column_scales(const Table& x) {
  Vector scales(x.cols());
  for (Index j = 0; j < x.cols(); ++j) scales[j] = typical_size(x.column(j));
  return (scales.array() > 0).select(scales, 1.0);
}

Vector elemental_fit(const Table& x, const VectorView& y, const Vector& scales, Random& random) {
  constexpr double kIndependent = 1e-7;
  // The leading columns of `free` span the changes that keep the chosen rows fitted.
  Matrix free = Matrix::Identity(x.cols(), x.cols());
  Index open = x.cols();
  Vector coefficients = Vector::Zero(x.cols());
  Vector row(x.cols());
  Vector effects(x.cols());
  Rows order(x.rows());
  std::iota(order.begin(), order.end(), 0);
  for (Index drawn = 0; drawn < x.rows() && open > 0; ++drawn) {
    std::swap(order[drawn], order[drawn + random.below(x.rows() - drawn)]);
    row = x.matrix().row(order[drawn]).transpose().cwiseQuotient(scales);
    for (Index k = 0; k < open; ++k) effects[k] = free.col(k).dot(row);
    Index pivot = 0;
    const double largest = effects.head(open).cwiseAbs().maxCoeff(&pivot);
    if (!(largest > kIndependent * row.cwiseAbs().maxCoeff())) continue;
    --open;
    free.col(pivot).swap(free.col(open));
    std::swap(effects[pivot], effects[open]);
    coefficients += free.col(open) * ((y[order[drawn]] - row.dot(coefficients)) / effects[open]);
    for (Index k = 0; k < open; ++k) free.col(k) -= free.col(open) * (effects[k] / effects[open]);
  }
  return coefficients.cwiseQuotient(scales);
}

Vector central_half(const Table& x, const VectorView& y) {
  Vector distances = Vector::Zero(x.rows());
  const auto add = [&](const VectorView& column) {
    const Vector deviations = column.array() - median(column);
    const double scale = typical_size(deviations);
    if (scale > 0) distances += (deviations / scale).cwiseAbs2();
  };
  for (Index j = 0; j < x.cols(); ++j) add(x.column(j));
  add(y);
  return (distances.array() <= median(distances)).cast<double>();
}

}  // namespace owl
