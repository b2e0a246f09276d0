// Staged starts. okl is not convex, so many starts get a few steps each on a
// sample, and the best distinct ones are refined on ever more of the rows.
#ifndef OWL_FIT_SEARCH_H
#define OWL_FIT_SEARCH_H

#include "loop.h"

namespace owl {

// How hard to search. The first two use short runs, and give a rough answer.
enum class Effort : std::uint8_t {
  kHints,  // from the hints alone, if the model takes any
  kShort,  // from a few starts too
  kRound,  // from one round of starts, and by moves
  kFull
};

struct SearchSettings {
  double eps = 0;
  Stopping stopping;
  bool explore = true;                                // whether to draw the model's own starts
  int starts = -1;                                    // negative: as many as the model plans
  int most_starts = std::numeric_limits<int>::max();  // whoever plans them
  std::uint64_t seed = 1;
  std::vector<Vector> warm_starts;  // always refined on all rows
  std::vector<Vector> hints;        // fits of this or a like model, to explore from too
  Effort effort = Effort::kFull;
};

// Runs a model from a start, at a radius, towards a minimum of some objective that
// it reports as okl. It may be called on several threads at once.
using Refine = std::function<Solution(Model& model, double eps, const Vector& start,
                                      const Stopping& stopping, const Context& context)>;

struct Exploration {
  std::vector<Vector> starts;  // worth refining to full precision on all rows
  int times_found = 0;         // by how many starts the first was; 0 if that was not counted
};

// Of `settings`, it takes the seed, the most starts, the hints and the effort.
Exploration explore(Model& model, double eps, SearchPlan plan, const Refine& refine,
                    const SearchSettings& settings, const Context& context);

// The Refine of a numeric radius. An empty start fails.
Solution minimise_okl(Model& model, const WeightSolver& solver, double eps, const Vector& start,
                      const Stopping& stopping, const Context& context);

// For a regression: enough starts to draw an outlier-free elemental subset, within a work budget.
SearchPlan elemental_plan(Index rows, Index columns, double eps);

// A sample holds more than its share of outliers half of the time. Three
// standard errors of room keep them from pulling good starts away.
double padded_radius(double eps, Index rows);

// The run with the lowest okl; its status is kFailed if every start failed.
// The answer does not depend on the number of threads.
Solution search(Model& model, const WeightSolver& solver, const SearchSettings& settings,
                const Context& context);

}  // namespace owl

#endif
