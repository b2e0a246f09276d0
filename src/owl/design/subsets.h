// Sets of rows from which a regression can start.
#ifndef OWL_DESIGN_SUBSETS_H
#define OWL_DESIGN_SUBSETS_H

#include "../numeric/median_polish.h"
#include "../numeric/random.h"
#include "../table.h"

namespace owl {

// The sorted `rows`, and a few more for each direction that they leave open, such as a
// rare factor level.
Rows with_identifying_rows(const Table& x, Rows rows);

// Likewise, for each group that they lack.
Rows with_every_group(const Factor& factor, Rows rows);

// Each column's typical distance from 0; never 0 itself.
Vector column_scales(const Table& x);

// Coefficients that fit `y` exactly on random, linearly independent rows. Rows
// are tried until the rank is full, so rare factor levels cannot defeat it.
Vector elemental_fit(const Table& x, const VectorView& y, const Vector& scales, Random& random);

// Weight 1 for the half of the rows nearest the columns' medians, else 0: a
// start free of leverage points when elemental subsets are too large to be clean.
Vector central_half(const Table& x, const VectorView& y);

}  // namespace owl

#endif
