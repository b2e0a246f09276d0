// Dense operations, compiled once. Eigen would instantiate its templates for them anew for each
// type of argument, and each time add up to a second to the build.
#ifndef OWL_NUMERIC_LINEAR_ALGEBRA_H
#define OWL_NUMERIC_LINEAR_ALGEBRA_H

#include "parallel.h"

namespace owl {

Matrix product(const MatrixView& left, const MatrixView& right, const Context& context = Context());
Matrix outer_product(const VectorView& left, const VectorView& right);

// diag(factors) x, and x diag(factors)
Matrix scale_rows(const VectorView& factors, Matrix x);
Matrix scale_columns(Matrix x, const VectorView& factors);

Vector row_sums(const MatrixView& x);
Vector column_sums(const MatrixView& x);
void subtract_from_rows(const VectorView& centre, Matrix& x);
Matrix diagonal_matrix(const VectorView& entries);
bool all_finite(const MatrixView& x);

// The Euclidean length, without overflow or underflow on the way.
double stable_norm(const Vector& values);

// matrix = root' root, on the vectorised inner loops. Eigen's is compiled for the
// baseline instruction set, and would be the interior-point method's largest cost.
class Cholesky {
 public:
  // Only the lower triangle is read.
  explicit Cholesky(Matrix matrix = Matrix(), const Context& context = Context());

  // False if the matrix is not positive definite; nothing else may then be called.
  bool exists() const { return exists_; }

  // Upper triangular.
  const Matrix& root() const { return root_; }

  double half_log_determinant() const;

  // The inverse of root', times each column.
  Matrix whiten(const MatrixView& columns) const;

  // The inverse of root' itself, which is lower triangular.
  Matrix whitener() const;

  // Of the matrix.
  Matrix inverse(const Context& context) const;

  // The inverse of root, times `whitened`.
  Vector back_substitute(Vector whitened) const;

  Vector solve(const VectorView& right) const { return back_substitute(whiten(right)); }

 private:
  Matrix root_;
  bool exists_ = false;
};

// The diagonal of left middle right'.
Vector row_forms(const MatrixView& left, const MatrixView& middle, const MatrixView& right,
                 const Context& context);

}  // namespace owl

#endif
