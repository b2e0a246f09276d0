// Eigen's sparse Cholesky factorisation, as a system header; see ../eigen.h.
#ifndef OWL_NUMERIC_EIGEN_SPARSE_H
#define OWL_NUMERIC_EIGEN_SPARSE_H

#pragma GCC system_header

#include <Eigen/SparseCholesky>

#endif
