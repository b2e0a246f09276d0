#ifndef OWL_WEIGHTS_CHOLESKY_H
#define OWL_WEIGHTS_CHOLESKY_H

#include <cmath>

#include "../kernels.h"

namespace owl {

// Cholesky on the vectorised kernel. Eigen's is compiled for the baseline
// instruction set, and would be the interior-point method's largest cost.
class Cholesky {
 public:
  // False if `matrix` is not positive definite.
  bool compute(const Matrix& matrix) {
    const Index size = matrix.rows();
    root_.resize(size, size);
    Vector row(size);
    for (Index j = 0; j < size; ++j) {
      auto rest = row.head(size - j);
      transposed_product(root_.topRightCorner(j, size - j), root_.col(j).head(j), rest);
      rest = matrix.col(j).tail(size - j) - rest;
      if (!(rest[0] > 0)) return false;
      root_.row(j).tail(size - j) = rest.transpose() * (1 / std::sqrt(rest[0]));
    }
    return true;
  }

  Vector solve(const Vector& right) const {
    const auto upper = root_.triangularView<Eigen::Upper>();
    return upper.solve(upper.transpose().solve(right));
  }

 private:
  Matrix root_;
};

}  // namespace owl

#endif
