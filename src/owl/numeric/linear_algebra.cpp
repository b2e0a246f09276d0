#include "linear_algebra.h"

#include <cmath>
#include <numeric>

#include "inner_loops.h"
#include "products.h"

namespace owl {

namespace {

// From this order on, the tiles of products.h repay their packing.
constexpr Index kTiledOrder = 64;

// The inverse of the transpose of an upper triangle. A large one is split in halves.
Matrix inverse_transpose(const MatrixView& root, const Context& context) {
  const Index size = root.cols();
  Matrix result = Matrix::Zero(size, size);
  if (size > kTiledOrder) {
    const Index half = size / 2;
    const Index rest = size - half;
    result.topLeftCorner(half, half) = inverse_transpose(root.topLeftCorner(half, half), context);
    result.bottomRightCorner(rest, rest) =
        inverse_transpose(root.bottomRightCorner(rest, rest), context);
    const Matrix left = product_with_transpose(result.bottomRightCorner(rest, rest),
                                               root.topRightCorner(half, rest), context);
    result.bottomLeftCorner(rest, half) =
        -product_with_transpose(left, result.topLeftCorner(half, half).transpose(), context);
    return result;
  }
  for (Index j = 0; j < size; ++j) {
    const double inverse = result(j, j) = 1 / root(j, j);
    for (Index k = 0; k < j; ++k) {
      double sum = 0;
      for (Index i = k; i < j; ++i) sum += root(i, j) * result(i, k);
      result(j, k) = -sum * inverse;
    }
  }
  return result;
}

}  // namespace

Matrix product(const MatrixView& left, const MatrixView& right, const Context& context) {
  if (std::min({left.rows(), left.cols(), right.cols()}) >= kTiledOrder)
    return product_with_transpose(left, right.transpose(), context);
  Matrix result(left.rows(), right.cols());
  result.noalias() = left * right;
  return result;
}

Matrix outer_product(const VectorView& left, const VectorView& right) {
  Matrix result(left.size(), right.size());
  for (Index j = 0; j < right.size(); ++j) result.col(j) = left * right[j];
  return result;
}

Matrix scale_rows(const VectorView& factors, Matrix x) {
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) x(i, j) *= factors[i];
  }
  return x;
}

Matrix scale_columns(Matrix x, const VectorView& factors) {
  for (Index j = 0; j < x.cols(); ++j) x.col(j) *= factors[j];
  return x;
}

Vector row_sums(const MatrixView& x) { return times(x, Vector::Ones(x.cols())); }

Vector column_sums(const MatrixView& x) {
  Vector sums(x.cols());
  for (Index j = 0; j < x.cols(); ++j) sums[j] = x.col(j).sum();
  return sums;
}

void subtract_from_rows(const VectorView& centre, Matrix& x) {
  for (Index j = 0; j < x.cols(); ++j) x.col(j).array() -= centre[j];
}

Matrix diagonal_matrix(const VectorView& entries) {
  return scale_columns(Matrix::Identity(entries.size(), entries.size()), entries);
}

bool all_finite(const MatrixView& x) {
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) {
      if (!std::isfinite(x(i, j))) return false;
    }
  }
  return true;
}

double stable_norm(const Vector& values) {
  double unit = std::numeric_limits<double>::min();
  for (Index i = 0; i < values.size(); ++i) unit = std::max(unit, std::abs(values[i]));
  return unit < kInfinity ? unit * (values * (1 / unit)).norm() : unit;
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
  for (Index j = 0; j < size; ++j) {
    for (Index i = j + 1; i < size; ++i) std::swap(root_(i, j), root_(j, i));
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

Matrix Cholesky::whitener() const { return inverse_transpose(root_, Context()); }

// A panel of the whitener's rows has zeros to the right of its diagonal.
Matrix Cholesky::inverse(const Context& context) const {
  const Index size = root_.cols();
  const Matrix rows = inverse_transpose(root_, context);
  Matrix result = Matrix::Zero(size, size);
  Rows places;
  for (Index first = 0; first < size; first += kTiledOrder) {
    const Index count = std::min(kTiledOrder, size - first);
    for (Index i = first; i < first + count; ++i) places.push_back(i);
    add_outer_products(rows.block(first, 0, count, first + count).transpose(), Vector::Ones(count),
                       places, result, context);
  }
  for (Index j = 0; j < size; ++j) {
    for (Index i = j + 1; i < size; ++i) result(j, i) = result(i, j);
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

Vector row_forms(const MatrixView& left, const MatrixView& middle, const MatrixView& right,
                 const Context& context) {
  Vector forms = Vector::Zero(left.rows());
  for_each_block(context, left.rows(), [&](Index first, Index count) {
    const Matrix steps = product(left.middleRows(first, count), middle, context.serial());
    for (Index j = 0; j < right.cols(); ++j)
      forms.segment(first, count) += steps.col(j).cwiseProduct(right.col(j).segment(first, count));
  });
  return forms;
}

}  // namespace owl
