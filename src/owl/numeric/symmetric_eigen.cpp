#include "symmetric_eigen.h"

#include "decompositions.h"
#include "inner_loops.h"

namespace owl {
namespace {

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

}  // namespace

Eigensystem symmetric_eigen(Matrix matrix, const Context& context) {
  const Index n = matrix.rows();
  Vector diagonal(n);
  Vector beside = Vector::Zero(n);
  tridiagonalise(matrix, diagonal, beside, context);
  const double largest = std::max(diagonal.cwiseAbs().maxCoeff(), beside.cwiseAbs().maxCoeff());
  const double rounding = std::numeric_limits<double>::epsilon() * largest;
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
  for (Index j = 0; j < n; ++j) {
    const Index least = std::min_element(&diagonal[j], diagonal.data() + n) - diagonal.data();
    std::swap(diagonal[j], diagonal[least]);
    if (least != j) std::swap_ranges(&matrix(0, j), &matrix(0, j) + n, &matrix(0, least));
  }
  return {diagonal, matrix};
}

}  // namespace owl
