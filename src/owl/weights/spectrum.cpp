#include "spectrum.h"

#include <optional>

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/symmetric_eigen.h"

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
  const Eigensystem eigen = symmetric_eigen(root ? product(*root, tall) : matrix, context);
  const double floor = kLeastEigenvalue * matrix.diagonal().maxCoeff();
  values_.resize((eigen.values.array() > floor).count());
  vectors_.resize(eigen.vectors.rows(), values_.size());
  for (Index j = 0, rank = 0; j < eigen.values.size(); ++j) {
    if (!(eigen.values[j] > floor)) continue;
    values_[rank] = eigen.values[j];
    vectors_.col(rank++) = eigen.vectors.col(j);
  }
  if (root) vectors_ = scale_columns(product(tall, vectors_), values_.cwiseSqrt().cwiseInverse());
  transposed_ = vectors_.transpose();
}

}  // namespace owl
