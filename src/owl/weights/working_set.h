#ifndef OWL_WEIGHTS_WORKING_SET_H
#define OWL_WEIGHTS_WORKING_SET_H

#include "interior.h"

namespace owl {

// Under a wide kernel, v is positive at few rows: about as many as the kernel has rank to speak
// of. So the interior-point method works on some rows, and others join as their reduced costs
// call for them. The rows and the iterate carry over from one weight step to the next.
class WorkingSet {
 public:
  bool is_open() const { return !rows_.empty(); }

  // Begins from the rows at which v may be positive, or from all if none are given.
  void open(const ConvexStep& step, const Rows& rows);

  void solve(ConvexStep& step);

 private:
  void take_up(const ConvexStep& step);
  void revise(const ConvexStep& step, const Vector& reduced_costs, bool prune);

  Rows rows_;                                      // for the next round
  std::unique_ptr<const WorkingColumns> columns_;  // of the last round
  Iterate iterate_;
};

}  // namespace owl

#endif
