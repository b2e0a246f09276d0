#ifndef OWL_WEIGHTS_INTERIOR_H
#define OWL_WEIGHTS_INTERIOR_H

#include "convex.h"

namespace owl {

// Finishes a step by a primal-dual interior-point method. A wide kernel is nearly
// singular, which stalls ADMM, but it also makes v sparse. So v is confined to
// `support`, which grows until no other row would lower okl. Returns the rows to
// begin the next step with.
Rows finish_by_interior_point(ConvexStep& step, Rows support);

}  // namespace owl

#endif
