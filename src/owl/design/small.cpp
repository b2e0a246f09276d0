#include "small.h"

#include <cmath>

namespace owl {
namespace {

template <class Left>
Small plain_product(const Left& left, const MatrixView& right) {
  Small result(left.rows(), right.cols());
  for (Index j = 0; j < result.cols(); ++j) {
    for (Index i = 0; i < result.rows(); ++i) {
      double sum = 0;
      for (Index k = 0; k < left.cols(); ++k) sum += left(i, k) * right(k, j);
      result(i, j) = sum;
    }
  }
  return result;
}

}  // namespace

Small small_product(const MatrixView& left, const MatrixView& right) {
  return plain_product(left, right);
}

Small small_crossproduct(const MatrixView& left, const MatrixView& right) {
  return plain_product(left.transpose(), right);
}

Small lower_root(const MatrixView& matrix) {
  Small root(matrix.rows(), matrix.rows());
  for (Index j = 0; j < root.cols(); ++j) {
    for (Index i = 0; i < j; ++i) root(i, j) = 0;
    for (Index i = j; i < root.rows(); ++i) {
      double rest = matrix(i, j);
      for (Index k = 0; k < j; ++k) rest -= root(i, k) * root(j, k);
      root(i, j) = i > j ? rest / root(j, j) : rest > 0 ? std::sqrt(rest) : std::nan("");
    }
  }
  return root;
}

Small lower_solve(const MatrixView& left, const MatrixView& right) {
  Small result(right.rows(), right.cols());
  for (Index j = 0; j < result.cols(); ++j) {
    for (Index i = 0; i < result.rows(); ++i) {
      double rest = right(i, j);
      for (Index k = 0; k < i; ++k) rest -= left(i, k) * result(k, j);
      result(i, j) = rest / left(i, i);
    }
  }
  return result;
}

// Eliminating from the last column leaves a lower triangle.
Small small_solve(const MatrixView& left, const MatrixView& right) {
  Small a = left;
  Small b = right;
  for (Index k = a.rows() - 1; k > 0; --k) {
    Index pivot = k;
    for (Index i = 0; i < k; ++i) pivot = std::abs(a(i, k)) > std::abs(a(pivot, k)) ? i : pivot;
    for (Index j = 0; j <= k; ++j) std::swap(a(k, j), a(pivot, j));
    for (Index j = 0; j < b.cols(); ++j) std::swap(b(k, j), b(pivot, j));
    for (Index i = 0; i < k; ++i) {
      const double factor = a(i, k) / a(k, k);
      for (Index j = 0; j < k; ++j) a(i, j) -= factor * a(k, j);
      for (Index j = 0; j < b.cols(); ++j) b(i, j) -= factor * b(k, j);
    }
  }
  return lower_solve(a, b);
}

}  // namespace owl
