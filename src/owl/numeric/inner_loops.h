// The inner loops that profiles show to matter, on one block of rows.
#ifndef OWL_NUMERIC_INNER_LOOPS_H
#define OWL_NUMERIC_INNER_LOOPS_H

#include "../types.h"

namespace owl {

// Arguments below -700 give exactly 0, and those above 700 give exp(700).
void exp_in_place(Eigen::Ref<Vector> values);

// For positive values that are finite and not subnormal.
void log_in_place(Eigen::Ref<Vector> values);

struct Tally {
  double sum = 0;
  double count = 0;

  Tally& operator+=(const Tally& other) {
    sum += other.sum;
    count += other.count;
    return *this;
  }
};

// The values in the half-open interval [from, to).
Tally tally_between(const VectorView& values, double from, double to);

// out += x * coefficients
void add_product(const MatrixView& x, const VectorView& coefficients, Eigen::Ref<Vector> out);

inline Vector times(const MatrixView& x, const VectorView& coefficients) {
  Vector out = Vector::Zero(x.rows());
  add_product(x, coefficients, out);
  return out;
}

// out = x' v
void transposed_product(const MatrixView& x, const VectorView& v, Eigen::Ref<Vector> out);

// Each row's squared length of whitener * (row - centre), for a lower-triangular whitener.
void squared_distances(const MatrixView& x, const VectorView& centre, const Matrix& whitener,
                       Eigen::Ref<Vector> out);

// Each row's sum of (factors * (row - centre))^2.
void squared_axis_distances(const MatrixView& x, const VectorView& centre,
                            const VectorView& factors, Eigen::Ref<Vector> out);

// Each row's largest value and its first column, or -Inf and 0. NaN is never the largest.
void row_maxima(const MatrixView& x, Eigen::Ref<Vector> maxima,
                Eigen::Ref<Eigen::VectorXi> columns);

// [x r]' diag(weights) [x r]. Rows of weight 0 add nothing if they are finite.
Matrix weighted_crossproduct(const MatrixView& x, const VectorView& r, const VectorView& weights);

}  // namespace owl

#endif
