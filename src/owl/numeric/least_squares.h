#ifndef OWL_NUMERIC_LEAST_SQUARES_H
#define OWL_NUMERIC_LEAST_SQUARES_H

#include "../types.h"
#include "parallel.h"

namespace owl {

// The minimiser of sum w (r - x step)^2. Regressing residuals, not responses,
// makes each pass of the loop refine away the rounding of the one before.
struct LeastSquares {
  Vector step;
  Matrix root;               // root' root = x' W x
  double residual_norm = 0;  // the square root of the minimum
  double removed_norm = 0;   // |root step|; if far larger, residual_norm has lost digits
  bool solved = false;
};

// [x r]' W [x r] over all rows.
Matrix crossproduct(const MatrixView& x, const VectorView& r, const VectorView& weights,
                    const Context& context);

// Solves the normal equations given crossproduct(). Leaves `solved` false when
// they are ill-conditioned or out of floating-point range.
LeastSquares solve_normal_equations(const Matrix& sums);

// The same, except that directions which the sums leave open do not move.
LeastSquares solve_sums(const Matrix& sums);

// Uses the normal equations where they are safe and a pivoted QR elsewhere.
// Along a direction that the weighted rows leave open, such as a factor level
// with no weight, the step fits the median of the rows that do depend on it.
LeastSquares least_squares(const MatrixView& x, const VectorView& r, const VectorView& weights,
                           const Context& context);

// least_squares() for one x and many weights. Where most are exactly 1, x'Wx is x'x and a
// correction from the other rows. The result does not depend on earlier calls.
class MostlyUnweighted {
 public:
  LeastSquares solve(const MatrixView& x, const VectorView& r, const VectorView& weights,
                     const Context& context);

 private:
  Matrix whole_;
};

// A column for each direction along which x does not vary.
Matrix null_space(const MatrixView& x);

// The rows whose fitted value changes along `direction`.
Rows rows_moved_by(const MatrixView& x, const Vector& direction);

}  // namespace owl

#endif
