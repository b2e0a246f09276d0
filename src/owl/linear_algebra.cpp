#include "linear_algebra.h"

#include <cmath>

#include "decompositions.h"
#include "inner_loops.h"

namespace owl {

Matrix product(const MatrixView& left, const MatrixView& right) {
  Matrix result(left.rows(), right.cols());
  result.noalias() = left * right;
  return result;
}

Eigensystem symmetric_eigen(const MatrixView& matrix) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Cholesky::Cholesky(const MatrixView& matrix) : root_(Matrix::Zero(matrix.rows(), matrix.rows())) {
  const Index size = matrix.rows();
  // The rows above a panel are read once for all of its rows, and not once for each.
  constexpr Index kPanel = 24;
  Vector row(size);
  Matrix above;
  for (Index j = 0; j < size; ++j) {
    const Index top = j - j % kPanel;
    if (j == top && j > 0) {
      above = narrow_crossproduct(root_.block(0, j, j, std::min(kPanel, size - j)),
                                  root_.topRightCorner(j, size - j));
    }
    auto rest = row.head(size - j);
    transposed_product(root_.block(top, j, j - top, size - j), root_.col(j).segment(top, j - top),
                       rest);
    if (top > 0) rest += above.row(j - top).tail(size - j).transpose();
    rest = matrix.col(j).tail(size - j) - rest;
    if (!(rest[0] > 0)) return;
    root_.row(j).tail(size - j) = rest.transpose() * (1 / std::sqrt(rest[0]));
  }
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
