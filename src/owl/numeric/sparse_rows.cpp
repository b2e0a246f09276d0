#include "sparse_rows.h"

namespace owl {

std::optional<SparseRows> SparseRows::of(const MatrixView& x) {
  constexpr Index kLeastColumns = 64;
  constexpr Index kEntriesPerValue = 20;  // the vectorised dense loops are about so much faster
  if (x.cols() < kLeastColumns) return {};
  SparseRows own;
  own.columns_ = x.cols();
  own.rows_.resize(x.rows());
  Index room = x.size() / kEntriesPerValue;
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) {
      if (x(i, j) == 0) continue;
      if (--room < 0) return {};
      own.rows_[i].push_back({j, x(i, j)});
    }
  }
  return own;
}

Matrix SparseRows::times(const MatrixView& right) const {
  Matrix result(rows_.size(), right.cols());
  for (Index j = 0; j < right.cols(); ++j) {
    for (Index i = 0; i < result.rows(); ++i) {
      double sum = 0;
      for (const auto& [column, value] : rows_[i]) sum += value * right(column, j);
      result(i, j) = sum;
    }
  }
  return result;
}

Vector SparseRows::row_forms(const MatrixView& middle, const SparseRows& right) const {
  Vector result = Vector::Zero(static_cast<Index>(rows_.size()));
  for (Index i = 0; i < result.size(); ++i) {
    for (const Value& a : rows_[i]) {
      for (const Value& b : right.rows_[i])
        result[i] += a.value * middle(a.column, b.column) * b.value;
    }
  }
  return result;
}

Matrix SparseRows::crossproduct(const VectorView& weights) const {
  Matrix result = Matrix::Zero(columns_, columns_);
  for (Index i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0) continue;
    for (const Value& a : rows_[i]) {
      for (const Value& b : rows_[i])
        result(b.column, a.column) += weights[i] * (a.value * b.value);
    }
  }
  return result;
}

}  // namespace owl
