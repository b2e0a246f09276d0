// Products of large matrices, tile by tile on the vector instructions. Eigen's own are compiled
// for the baseline instruction set, and take three times as long.
#ifndef OWL_NUMERIC_PRODUCTS_H
#define OWL_NUMERIC_PRODUCTS_H

#include "parallel.h"

namespace owl {

// left right'
Matrix product_with_transpose(const MatrixView& left, const MatrixView& right,
                              const Context& context);

// Adds x diag(weights) x' to the lower triangle of `total`, at the rows and columns `places`, which
// increase. It is fastest for an x of 50 to 100 columns.
void add_outer_products(const MatrixView& x, const VectorView& weights, const Rows& places,
                        Matrix& total, const Context& context);

}  // namespace owl

#endif
