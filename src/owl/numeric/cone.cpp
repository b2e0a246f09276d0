#include "cone.h"

#include <cmath>

#include "linear_algebra.h"
#include "symmetric_eigen.h"

namespace owl {
namespace {

constexpr double kRootTwo = 1.4142135623730950488;

Vector project(Vector point, const std::vector<Index>& orders) {
  Index first = 0;
  for (const Index order : orders) {
    auto own = point.segment(first, triangle_size(order));
    first += own.size();
    if (order == 1) {
      own = own.cwiseMax(0.0);
      continue;
    }
    const Eigensystem eigen = symmetric_eigen(from_triangle(own, order));
    if (eigen.values[0] >= 0) continue;
    const Matrix axes = scale_columns(eigen.vectors, eigen.values.cwiseMax(0.0).cwiseSqrt());
    own = to_triangle(product(axes, axes.transpose()));
  }
  return point;
}

}  // namespace

Matrix from_triangle(const VectorView& entries, Index order) {
  Matrix matrix(order, order);
  Index next = 0;
  for (Index j = 0; j < order; ++j) {
    matrix(j, j) = entries[next++];
    for (Index i = j + 1; i < order; ++i) matrix(i, j) = matrix(j, i) = entries[next++] / kRootTwo;
  }
  return matrix;
}

Vector to_triangle(const Matrix& matrix) {
  Vector entries(triangle_size(matrix.rows()));
  Index next = 0;
  for (Index j = 0; j < matrix.rows(); ++j) {
    for (Index i = j; i < matrix.rows(); ++i)
      entries[next++] = matrix(i, j) * (i > j ? kRootTwo : 1);
  }
  return entries;
}

double least_eigenvalue(const Vector& point, const std::vector<Index>& orders) {
  double least = kInfinity;
  Index first = 0;
  for (const Index order : orders) {
    const Matrix own = from_triangle(point.segment(first, triangle_size(order)), order);
    least = std::min(least, symmetric_eigen(own).values[0]);
    first += triangle_size(order);
  }
  return least;
}

// By ADMM, with a penalty for each matrix as large as its own information.
Vector cone_maximum(const Matrix& information, const Vector& score, const Vector& start,
                    const std::vector<Index>& orders) {
  constexpr int kMostSteps = 3000;
  constexpr double kTolerance = 1e-12;
  const Cholesky plain(information);
  if (!plain.exists()) return {};
  Vector point = start + plain.solve(score);
  if (!all_finite(point) || least_eigenvalue(point, orders) >= 0) return point;

  Vector penalties = information.diagonal();
  Index first = 0;
  for (const Index order : orders) {
    auto own = penalties.segment(first, triangle_size(order));
    own.setConstant(std::exp(own.array().log().mean()));
    first += own.size();
  }
  const Cholesky penalised(information + diagonal_matrix(penalties));
  point = start;
  Vector dual = score.cwiseQuotient(penalties);
  for (int step = 0; step < kMostSteps; ++step) {
    const Vector free =
        start + penalised.solve(score + penalties.cwiseProduct(point - dual - start));
    const Vector next = project(free + dual, orders);
    dual += free - next;
    const double change = (next - point).norm() + (free - next).norm();
    point = next;
    if (change < kTolerance * (1 + point.norm())) break;
  }
  return point;
}

}  // namespace owl
