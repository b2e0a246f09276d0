#include "covariance_prior.h"

#include "../numeric/linear_algebra.h"
#include "tuning.h"

namespace owl {
namespace {

double most_prior_rows(Index d) { return tuning::kPriorRowsPerColumn * static_cast<double>(d + 2); }

// The number of entries in which k covariances are free to differ.
double free_entries(double k, Index d) { return (k - 1) * static_cast<double>(d * (d + 1)) / 2; }

Matrix precision_of(const Matrix& whitener) { return product(whitener.transpose(), whitener); }

}  // namespace

CovariancePrior first_covariance_prior(const Matrix& pool) {
  const double rows = most_prior_rows(pool.rows());
  return {0, rows, rows * pool};
}

CovariancePrior covariance_prior(const std::vector<Matrix>& whiteners) {
  const Index d = whiteners[0].rows();
  const auto k = static_cast<double>(whiteners.size());
  Matrix precision = Matrix::Zero(d, d);
  double divergence = 0;
  for (const Matrix& whitener : whiteners) {
    precision += precision_of(whitener) / k;
    for (Index axis = 0; axis < d; ++axis) divergence -= std::log(whitener(axis, axis));
  }
  const Cholesky root(precision);
  if (!root.exists()) return {kInfinity, 0, Matrix()};
  divergence = std::max(divergence + k * root.half_log_determinant(), 0.0);
  const double shape = free_entries(k, d);
  const double excess = most_prior_rows(d) * divergence / shape;
  const double rows = most_prior_rows(d) / (1 + excess);
  return {shape * std::log1p(excess), rows, rows * precision_of(root.whitener())};
}

// By Laplace's method. An entry counts as the share size / (size + rows) of a free parameter.
CovarianceCosts CovariancePrior::costs(const Vector& sizes) const {
  const double entries = free_entries(static_cast<double>(sizes.size()), scatter.rows());
  const Array ratios = sizes / rows;
  return {penalty + entries * (1 + ratios).log().mean() / 2, penalty,
          entries * (ratios / (1 + ratios)).mean()};
}

}  // namespace owl
