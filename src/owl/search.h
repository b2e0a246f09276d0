// Staged starts. okl is not convex, so many starts get a few steps each on a
// sample, and the best distinct ones are refined on ever more of the rows.
#ifndef OWL_SEARCH_H
#define OWL_SEARCH_H

#include "loop.h"

namespace owl {

struct SearchSettings {
  double eps = 0;
  Stopping stopping;
  bool explore = true;  // whether to draw the model's own starts
  int starts = -1;      // negative: as many as the model plans
  std::uint64_t seed = 1;
  std::vector<Vector> warm_starts;  // always refined on all rows
};

struct Solution {
  Run run;
  WeightStep step;
  Vector weights;
  Vector loglik;
};

// A sample holds more than its share of outliers half of the time. Three
// standard errors of room keep them from pulling good starts away.
double padded_radius(double eps, Index rows);

// The run with the lowest okl; its status is kFailed if every start failed.
// The answer does not depend on the number of threads.
Solution search(Model& model, const WeightSolver& solver, const SearchSettings& settings,
                const Context& context);

}  // namespace owl

#endif
