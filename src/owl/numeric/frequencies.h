#ifndef OWL_NUMERIC_FREQUENCIES_H
#define OWL_NUMERIC_FREQUENCIES_H

#include "row_mass.h"

namespace owl {

// For each row, the mass of the rows that equal it, itself included.
Vector row_counts(const MatrixView& x, const RowMass& mass);

// A bound on the number of distinct values, which is usually within 4% of it and far quicker.
Index fewest_distinct(const VectorView& values);

// What the finite-space estimator adds to a row's log-probability: minus the
// log of the row's relative frequency.
Vector log_rarities(const MatrixView& x, const RowMass& mass);

}  // namespace owl

#endif
