#ifndef OWL_WEIGHTS_INTERIOR_H
#define OWL_WEIGHTS_INTERIOR_H

#include "working_columns.h"

namespace owl {

// The quantities that the interior-point method keeps positive, or a change in them. Both arrays
// begin with an entry for each working column, and the slacks there are v.
struct Iterate {
  Array slacks;
  Array duals;
};

// A primal-dual interior-point method, with v confined to `columns`. It goes on until the step is
// solved, or until the reduced costs of other rows exceed its gap. Returns every row's reduced
// cost. It starts near `iterate`, unless that is empty, and leaves its last one there.
Vector solve_on_columns(ConvexStep& step, const WorkingColumns& columns, Iterate& iterate);

}  // namespace owl

#endif
