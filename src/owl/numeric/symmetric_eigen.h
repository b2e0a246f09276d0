#ifndef OWL_NUMERIC_SYMMETRIC_EIGEN_H
#define OWL_NUMERIC_SYMMETRIC_EIGEN_H

#include "parallel.h"

namespace owl {

// Of a symmetric matrix, with the values in increasing order.
struct Eigensystem {
  Vector values;
  Matrix vectors;
};

// By Householder reduction and implicit QR steps. Unlike Eigen's, it can be interrupted.
Eigensystem symmetric_eigen(Matrix matrix, const Context& context = Context());

}  // namespace owl

#endif
