// Matrices with a row for each of a group's random effects. Eigen's factorisations are blocked for
// large matrices, and are slower than these to compile and to run.
#ifndef OWL_DESIGN_SMALL_H
#define OWL_DESIGN_SMALL_H

#include "../types.h"

namespace owl {

// The most random effects that a group may have. Their matrices then need no heap.
constexpr int kMostEffects = 16;

using Small = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMostEffects, kMostEffects>;

// left right, and left' right
Small small_product(const MatrixView& left, const MatrixView& right);
Small small_crossproduct(const MatrixView& left, const MatrixView& right);

// The lower-triangular L with L L' = matrix. It is not finite unless that is positive definite.
Small lower_root(const MatrixView& matrix);

// left^-1 right, by Gaussian elimination with partial pivoting.
Small small_solve(const MatrixView& left, const MatrixView& right);

// The same for a lower-triangular `left`.
Small lower_solve(const MatrixView& left, const MatrixView& right);

}  // namespace owl

#endif
