#include "kernel.h"

#include <cmath>

#include "../numeric/inner_loops.h"
#include "../numeric/least_squares.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/order.h"
#include "../numeric/special.h"

namespace owl {

Matrix kernel_matrix(const MatrixView& x, Kernel kernel, double bandwidth) {
  Matrix values(x.rows(), x.rows());
  const Vector factors = Vector::Constant(x.cols(), bandwidth > 0 ? 1 / bandwidth : 1e150);
  for (Index j = 0; j < x.rows(); ++j) {
    auto column = values.col(j);
    squared_axis_distances(x, x.row(j).transpose(), factors, column);
    if (kernel == Kernel::kUniform || bandwidth == 0) {
      column = (column.array() <= 1).cast<double>();
    } else {
      // Entries below rounding are set to 0, so that far rows can lose all weight.
      column = (column.array() < 80).select(-0.5 * column, -kInfinity);
      exp_in_place(column);
    }
  }
  return values;
}

double kernel_log_normaliser(Kernel kernel, double bandwidth, Index dimension) {
  if (bandwidth == 0) return 0;
  const auto d = static_cast<double>(dimension);
  const double log_unit_ball = d * (kLogRootTwoPi - std::log(2.0) / 2) - log_gamma(d / 2 + 1);
  return -d * std::log(bandwidth) -
         (kernel == Kernel::kGaussian ? d * kLogRootTwoPi : log_unit_ball);
}

double neighbour_distance(const MatrixView& x, Index k) {
  const Vector ones = Vector::Ones(x.cols());
  Vector squares(x.rows());
  Vector distances(x.rows());
  for (Index j = 0; j < x.rows(); ++j) {
    squared_axis_distances(x, x.row(j).transpose(), ones, squares);
    std::nth_element(squares.data(), squares.data() + k, squares.data() + squares.size());
    distances[j] = std::sqrt(squares[k]);
  }
  return median(std::move(distances));
}

bool is_wide(const Matrix& kernel) {
  constexpr double kNeighbours = 10;
  return kernel.sum() > kNeighbours * static_cast<double>(kernel.rows());
}

Smoother::Smoother(Matrix kernel, bool factorised, bool free_mean, const Context& context)
    : kernel_(std::move(kernel)), row_sums_(column_sums(kernel_)) {
  column_sums_ = times_transposed(kernel_, row_sums_.cwiseInverse(), context);
  if (free_mean) column_sums_.setOnes();
  if (!factorised) return;
  const Index n = kernel_.rows();
  const Matrix squared =
      crossproduct(kernel_, row_sums_, row_sums_.cwiseAbs2().cwiseInverse(), context);
  const Vector factors = column_sums_.cwiseInverse();
  spectrum_ =
      Spectrum(scale_columns(scale_rows(factors, squared.topLeftCorner(n, n)), factors), context);
}

Vector Smoother::apply(const Vector& v, const Context& context) const {
  return times_transposed(kernel_, v.cwiseQuotient(column_sums_), context).cwiseQuotient(row_sums_);
}

Vector Smoother::apply_transposed(const Vector& v, const Context& context) const {
  return times_transposed(kernel_, v.cwiseQuotient(row_sums_), context).cwiseQuotient(column_sums_);
}

Vector Smoother::solve(double ratio, const Vector& v, const Context& context) const {
  const Eigen::ArrayXd scaled = ratio * spectrum_.values().array();
  return v - spectrum_.combine(spectrum_.coordinates(v, context).array() * scaled / (1 + scaled),
                               context);
}

}  // namespace owl
