#ifndef OWL_WEIGHTS_INTERIOR_H
#define OWL_WEIGHTS_INTERIOR_H

#include <map>

#include "convex.h"

namespace owl {

// Where the interior-point method last stopped. The next solve, on other columns or with other
// costs, starts near there.
struct Iterate {
  std::map<Index, std::pair<double, double>> columns;  // by row: v and its dual
  Array slacks;                                        // all others; empty before the first solve
  Array duals;
  std::map<Index, Vector> forms;  // Ball::form() of each column of A that has been used
  Matrix curvatures;              // their products with the columns; NaN until needed
};

// A primal-dual interior-point method, with v confined to the rows in `support`. It goes on until
// the step is solved, or until rows outside promise far more. Returns every row's reduced cost.
Vector solve_on_support(ConvexStep& step, const Rows& support, Iterate& iterate);

}  // namespace owl

#endif
