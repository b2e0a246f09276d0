#ifndef OWL_FREQUENCIES_H
#define OWL_FREQUENCIES_H

#include "types.h"

namespace owl {

// For each row, how many rows equal it, itself included.
Vector row_counts(const MatrixView& x);

// What the finite-space estimator adds to a row's log-probability: minus the
// log of the row's relative frequency.
Vector log_rarities(const MatrixView& x);

}  // namespace owl

#endif
