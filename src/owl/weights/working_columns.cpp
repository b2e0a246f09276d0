#include "working_columns.h"

namespace owl {

WorkingColumns::WorkingColumns(const ConvexStep& step, Rows rows, const WorkingColumns* earlier)
    : rows_(std::move(rows)),
      patches_(
          size(), [&](Index j) { return column(step, j); }, step.groups()) {
  if (step.ball().is_quadratic()) find_curvature(step, earlier);
}

Vector WorkingColumns::column(const ConvexStep& step, Index j) const {
  const Index n = step.rows();
  if (j + 1 == size()) return Vector::Constant(n, 1 / static_cast<double>(n));
  return step.smoother() != nullptr ? step.smoother()->column(rows_[j]) : Vector::Unit(n, rows_[j]);
}

Rows WorkingColumns::places_in(const WorkingColumns& other) const {
  Rows places;
  for (const Index row : rows_) {
    const auto [first, last] = std::equal_range(other.rows_.begin(), other.rows_.end(), row);
    places.push_back(first < last ? first - other.rows_.begin() : -1);
  }
  places.push_back(other.size() - 1);
  return places;
}

void WorkingColumns::find_curvature(const ConvexStep& step, const WorkingColumns* earlier) {
  const Rows places = earlier != nullptr ? places_in(*earlier) : Rows(size(), -1);
  Rows fresh;
  curvature_.resize(size(), size());
  for (Index j = 0; j < size(); ++j) {
    if (places[j] < 0) {
      fresh.push_back(j);
      continue;
    }
    for (Index k = 0; k < size(); ++k) {
      if (places[k] >= 0) curvature_(k, j) = earlier->curvature_(places[k], places[j]);
    }
  }
  if (fresh.empty()) return;
  Matrix columns(step.rows(), fresh.size());
  for (Index j = 0; j < columns.cols(); ++j) columns.col(j) = column(step, fresh[j]);
  const Matrix found =
      patches_.transposed(step.ball().forms(columns, step.context()), step.context());
  for (Index j = 0; j < found.cols(); ++j) {
    curvature_.col(fresh[j]) = found.col(j);
    curvature_.row(fresh[j]) = found.col(j).transpose();
  }
}

}  // namespace owl
