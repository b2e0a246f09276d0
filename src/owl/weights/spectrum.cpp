#include "spectrum.h"

#include <optional>

#include "../numeric/decompositions.h"
#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"

namespace owl {
namespace {

constexpr double kLeastEigenvalue = 1e-13;  // relative to the largest diagonal entry

// F with F' F = matrix by pivoted Cholesky, unless F needs more than `most` rows.
std::optional<Matrix> low_rank_root(const Matrix& matrix, Index most, const Context& context) {
  Matrix root(most, matrix.cols());
  Vector left = matrix.diagonal();
  const double floor = kLeastEigenvalue * left.maxCoeff();
  Vector explained(matrix.cols());
  for (Index rank = 0; rank < most; ++rank) {
    context.check_interrupt();
    Index pivot = 0;
    const double largest = left.maxCoeff(&pivot);
    if (largest <= floor) return Matrix(root.topRows(rank));
    transposed_product(root.topRows(rank), root.col(pivot).head(rank), explained);
    root.row(rank) = (matrix.col(pivot) - explained).transpose() / std::sqrt(largest);
    left -= root.row(rank).transpose().cwiseAbs2();
  }
  return std::nullopt;
}

// Replaces a symmetric matrix by the orthogonal one that makes it tridiagonal.
void tridiagonalise(Matrix& matrix, Vector& diagonal, Vector& beside, const Context& context) {
  const Index n = matrix.rows();
  Vector strengths = Vector::Zero(n);
  for (Index k = 0; k + 1 < n; ++k) {
    context.check_interrupt();
    const Index rest = n - k - 1;
    auto v = matrix.col(k).tail(rest);
    v.makeHouseholderInPlace(strengths[k], beside[k]);
    v[0] = 1;
    auto block = matrix.bottomRightCorner(rest, rest);
    Vector w(rest);
    transposed_product(block, v, w);
    w *= strengths[k];
    w -= strengths[k] / 2 * w.dot(v) * v;
    for (Index j = 0; j < rest; ++j) block.col(j) -= w[j] * v + v[j] * w;
  }
  diagonal = matrix.diagonal();
  Matrix basis = Matrix::Identity(n, n);
  for (Index k = n - 2; k >= 0; --k) {
    context.check_interrupt();
    const auto v = matrix.col(k).tail(n - k - 1);
    for (Index j = k + 1; j < n; ++j) {
      auto column = basis.col(j).tail(n - k - 1);
      column -= strengths[k] * v.dot(column) * v;
    }
  }
  matrix.swap(basis);
}

// One implicit QR step with Wilkinson's shift, on the rows from `first` to `last`.
void chase_bulge(Vector& diagonal, Vector& beside, Index first, Index last, Matrix& vectors) {
  const double half = (diagonal[last - 1] - diagonal[last]) / 2;
  const double edge = beside[last - 1];
  double x = diagonal[first] - diagonal[last] +
             edge * (edge / (half + std::copysign(std::hypot(half, edge), half)));
  double bulge = beside[first];
  for (Index k = first; k < last && bulge != 0; ++k) {
    const double length = std::hypot(x, bulge);
    const double c = x / length;
    const double s = bulge / length;
    if (k > first) beside[k - 1] = length;
    const double change = s * (s * (diagonal[k + 1] - diagonal[k]) + 2 * c * beside[k]);
    x = beside[k] = c * s * (diagonal[k + 1] - diagonal[k]) + (c * c - s * s) * beside[k];
    diagonal[k] += change;
    diagonal[k + 1] -= change;
    if (k + 1 < last) {
      bulge = s * beside[k + 1];
      beside[k + 1] *= c;
    }
    vectors.applyOnTheRight(k, k + 1, Eigen::JacobiRotation<double>(c, -s));
  }
}

// As symmetric_eigen(), but in no order. That takes many seconds for a large matrix, and cannot be
// interrupted.
Eigensystem patient_eigen(Matrix matrix, const Context& context) {
  const Index n = matrix.rows();
  Vector diagonal(n);
  Vector beside = Vector::Zero(n);
  tridiagonalise(matrix, diagonal, beside, context);
  const double rounding = std::numeric_limits<double>::epsilon() * diagonal.cwiseAbs().maxCoeff();
  for (Index last = n - 1; last > 0;) {
    context.check_interrupt();
    Index first = last;
    while (first > 0 && std::abs(beside[first - 1]) > rounding) --first;
    if (first == last) {
      --last;
    } else {
      chase_bulge(diagonal, beside, first, last, matrix);
    }
  }
  return {diagonal, matrix};
}

}  // namespace

Vector times_transposed(const Matrix& x, const Vector& v, const Context& context) {
  const Index width = 8 * (1 + 16384 / std::max<Index>(x.rows(), 1));
  Vector out(x.cols());
  for_each_task(context, (x.cols() + width - 1) / width, [&](Index block) {
    const Index count = std::min(width, x.cols() - block * width);
    transposed_product(x.middleCols(block * width, count), v, out.segment(block * width, count));
  });
  return out;
}

Spectrum::Spectrum(const Matrix& matrix, const Context& context) {
  const std::optional<Matrix> root = low_rank_root(matrix, 3 * matrix.cols() / 4, context);
  const Matrix tall = root ? Matrix(root->transpose()) : Matrix();
  const Eigensystem eigen = patient_eigen(root ? product(*root, tall) : matrix, context);
  const double floor = kLeastEigenvalue * matrix.diagonal().maxCoeff();
  values_.resize((eigen.values.array() > floor).count());
  vectors_.resize(eigen.vectors.rows(), values_.size());
  for (Index j = 0, rank = 0; j < eigen.values.size(); ++j) {
    if (!(eigen.values[j] > floor)) continue;
    values_[rank] = eigen.values[j];
    vectors_.col(rank++) = eigen.vectors.col(j);
  }
  if (root) vectors_ = product(tall, vectors_) * values_.cwiseSqrt().cwiseInverse().asDiagonal();
  transposed_ = vectors_.transpose();
}

}  // namespace owl
