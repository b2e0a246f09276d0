// Rows with a predictor far beyond all the others, such as an age typed as 999. Together they have
// a leverage near 1, so a fit that includes them passes through them and cannot judge them.
#ifndef OWL_DESIGN_FAR_ROWS_H
#define OWL_DESIGN_FAR_ROWS_H

#include "../numeric/row_mass.h"

namespace owl {

// The sorted rows that are far in no column, and any more that identify the coefficients. Far rows
// are few, and a gap parts them from the rest that the column's own tail does not explain. So they
// cannot mask each other, and the long tail of a skewed predictor is not far.
Rows near_rows(const Table& x, const RowMass& mass);

}  // namespace owl

#endif
