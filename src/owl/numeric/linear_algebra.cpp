#include "linear_algebra.h"

#include <cmath>
#include <numeric>

#include "inner_loops.h"
#include "products.h"

namespace owl {

Matrix product(const MatrixView& left, const MatrixView& right) {
  Matrix result(left.rows(), right.cols());
  result.noalias() = left * right;
  return result;
}

// The transposed root takes the matrix's place, a panel of columns at a time.
Cholesky::Cholesky(Matrix matrix, const Context& context) : root_(std::move(matrix)) {
  constexpr Index kPanel = 48;
  const Index size = root_.rows();
  Vector factors(std::min(kPanel, size));
  for (Index j = 0; j < size; ++j) {
    const Index first = j - j % kPanel;
    if (j == first && j > 0) {
      Rows places(size - j);
      std::iota(places.begin(), places.end(), j);
      add_outer_products(root_.block(j, j - kPanel, size - j, kPanel), Vector::Constant(kPanel, -1),
                         places, root_, context);
    }
    auto column = root_.col(j).tail(size - j);
    factors.head(j - first) = -root_.row(j).segment(first, j - first);
    add_product(root_.block(j, first, size - j, j - first), factors.head(j - first), column);
    if (!(column[0] > 0)) return;
    column *= 1 / std::sqrt(column[0]);
    root_.col(j).head(j).setZero();
  }
  root_.transposeInPlace();
  exists_ = true;
}

double Cholesky::half_log_determinant() const { return root_.diagonal().array().log().sum(); }

Matrix Cholesky::whiten(const MatrixView& columns) const {
  Matrix result = columns;
  for (Index k = 0; k < result.cols(); ++k) {
    auto column = result.col(k);
    for (Index j = 0; j < root_.cols(); ++j) {
      column[j] = (column[j] - root_.col(j).head(j).dot(column.head(j))) / root_(j, j);
    }
  }
  return result;
}

Matrix Cholesky::whitener() const {
  const Index size = root_.cols();
  Matrix result = Matrix::Zero(size, size);
  for (Index j = 0; j < size; ++j) {
    const double inverse = result(j, j) = 1 / root_(j, j);
    for (Index k = 0; k < j; ++k) {
      double sum = 0;
      for (Index i = k; i < j; ++i) sum += root_(i, j) * result(i, k);
      result(j, k) = -sum * inverse;
    }
  }
  return result;
}

Vector Cholesky::back_substitute(Vector whitened) const {
  for (Index j = root_.cols() - 1; j >= 0; --j) {
    whitened[j] /= root_(j, j);
    whitened.head(j) -= whitened[j] * root_.col(j).head(j);
  }
  return whitened;
}

}  // namespace owl
