// Newton's step for covariance matrices, which may end on the boundary of their cone.
#ifndef OWL_NUMERIC_CONE_H
#define OWL_NUMERIC_CONE_H

#include "../types.h"

namespace owl {

// A point lists symmetric matrices of the given orders. Each has its lower triangle by columns,
// with the entries off the diagonal times sqrt(2), so that lengths are Frobenius norms.
Matrix from_triangle(const VectorView& entries, Index order);
Vector to_triangle(const Matrix& matrix);
inline Index triangle_size(Index order) { return order * (order + 1) / 2; }

// The point of positive semidefinite matrices that maximises
// score' (x - start) - (x - start)' information (x - start) / 2.
Vector cone_maximum(const Matrix& information, const Vector& score, const Vector& start,
                    const std::vector<Index>& orders);

// The least eigenvalue among a point's matrices.
double least_eigenvalue(const Vector& point, const std::vector<Index>& orders);

}  // namespace owl

#endif
