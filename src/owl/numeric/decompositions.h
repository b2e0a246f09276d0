// The parts of Eigen that few files need, as system headers; see eigen.h.
#ifndef OWL_NUMERIC_DECOMPOSITIONS_H
#define OWL_NUMERIC_DECOMPOSITIONS_H

#pragma GCC system_header

#include <Eigen/Householder>
#include <Eigen/Jacobi>

#endif
