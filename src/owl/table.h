#ifndef OWL_TABLE_H
#define OWL_TABLE_H

#include <array>
#include <memory>

#include "types.h"

namespace owl {

// Those of `count` rows from `first` that pass test(row). It has no branch to mispredict.
template <class Test>
Rows rows_where(Index first, Index count, const Test& test) {
  constexpr Index kStretch = 256;
  std::array<Index, kStretch> passed{};
  Rows rows;
  for (Index from = first; from < first + count; from += kStretch) {
    Index found = 0;
    for (Index i = from; i < std::min(from + kStretch, first + count); ++i) {
      passed[found] = i;
      found += static_cast<Index>(test(i));
    }
    rows.insert(rows.end(), passed.begin(), passed.begin() + found);
  }
  return rows;
}

// Those rows of `x`, and then any of `below`.
inline Matrix select_rows(const MatrixView& x, const Rows& rows, const Matrix& below = {}) {
  const auto count = static_cast<Index>(rows.size());
  Matrix values(count + below.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < count; ++i) values(i, j) = x(rows[i], j);
    for (Index i = 0; i < below.rows(); ++i) values(count + i, j) = below(i, j);
  }
  return values;
}

// A read-only matrix that is cheap to copy: a view of the caller's memory,
// which must outlive it, or a shared selection of such a view's rows.
class Table {
 public:
  Table(const double* data, Index rows, Index columns)
      : data_(data), rows_(rows), columns_(columns) {}

  explicit Table(Matrix values)
      : owned_(std::make_shared<const Matrix>(std::move(values))),
        data_(owned_->data()),
        rows_(owned_->rows()),
        columns_(owned_->cols()) {}

  Index rows() const { return rows_; }
  Index cols() const { return columns_; }
  Eigen::Map<const Matrix> matrix() const { return {data_, rows_, columns_}; }
  Eigen::Map<const Vector> column(Index j = 0) const { return {data_ + j * rows_, rows_}; }

  Table select(const Rows& rows) const { return Table(select_rows(matrix(), rows)); }

 private:
  std::shared_ptr<const Matrix> owned_;
  const double* data_;
  Index rows_;
  Index columns_;
};

}  // namespace owl

#endif
