#ifndef OWL_WEIGHTS_KERNEL_H
#define OWL_WEIGHTS_KERNEL_H

#include "spectrum.h"

namespace owl {

enum class Kernel : std::uint8_t { kGaussian, kUniform };

// The kernel between all rows, scaled to 1 on the diagonal. A bandwidth of 0
// gives the indicator of equal rows.
Matrix kernel_matrix(const MatrixView& x, Kernel kernel, double bandwidth);

// The log of the factor that makes that kernel a density; 0 for the indicator.
double kernel_log_normaliser(Kernel kernel, double bandwidth, Index dimension);

// The median distance from a row to its k-th nearest other row. Outliers would inflate the mean.
double neighbour_distance(const MatrixView& x, Index k);

// Whether a typical row has so many neighbours that ADMM would not pay for its factorisation.
bool is_wide(const Matrix& kernel);

// The matrix A: a kernel matrix with rows scaled to sum to 1, and then its columns. The second
// scaling keeps the weights' mean at 1; without it, okl would fall by shedding mass.
class Smoother {
 public:
  // Only one that is `factorised` can solve(). With `free_mean`, the columns are left as they are.
  Smoother(Matrix kernel, bool factorised, bool free_mean, const Context& context);

  double kernel(Index i, Index j) const { return kernel_(i, j); }
  const Vector& row_sums() const { return row_sums_; }
  Vector column(Index j) const { return kernel_.col(j).cwiseQuotient(row_sums_) / column_sums_[j]; }
  Vector apply(const Vector& v, const Context& context) const;
  Vector apply_transposed(const Vector& v, const Context& context) const;

  // (ratio A' A + I)^-1 v for any ratio, from the one factorisation.
  Vector solve(double ratio, const Vector& v, const Context& context) const;

 private:
  Matrix kernel_;
  Vector row_sums_;
  Vector column_sums_;
  Spectrum spectrum_;  // of A' A
};

}  // namespace owl

#endif
