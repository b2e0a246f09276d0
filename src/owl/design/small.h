// Matrices with a row for each of a group's random effects. A system header; see ../eigen.h.
#ifndef OWL_DESIGN_SMALL_H
#define OWL_DESIGN_SMALL_H

#pragma GCC system_header

#include <Eigen/Cholesky>
#include <Eigen/LU>

namespace owl {

// The most random effects that a group may have. Their matrices then need no heap.
constexpr int kMostEffects = 16;

using Small = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMostEffects, kMostEffects>;
using SmallVector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMostEffects, 1>;

}  // namespace owl

#endif
