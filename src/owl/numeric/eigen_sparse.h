// Eigen's sparse matrices and their ordering, as a system header; see ../eigen.h.
#ifndef OWL_NUMERIC_EIGEN_SPARSE_H
#define OWL_NUMERIC_EIGEN_SPARSE_H

#pragma GCC system_header

#include <Eigen/OrderingMethods>

#endif
