// Bootstrap resamples, and what a sandwich predicts of the estimate from each.
#ifndef OWL_INFERENCE_RESAMPLE_H
#define OWL_INFERENCE_RESAMPLE_H

#include "../numeric/random.h"
#include "../table.h"

namespace owl {

// Vectors in the coefficients, as rows, each of which belongs to a unit.
struct UnitRows {
  Table values;
  Rows units;
};

// The units that are drawn: rows, clusters or groups. Coordinates are such that the information of
// the whole fit is the identity. There may be no coefficients.
struct Population {
  Vector copies;             // how many independent units each stands for
  Table influence;           // for each unit, what one more copy adds to the estimate
  UnitRows roots;            // their crossproduct is the information in one copy of each unit
  UnitRows distrusted;       // the same for distrusted rows, if they had their full weight
  std::vector<Rows> needed;  // sets of units, from each of which one must be drawn
};

struct Resample {
  Vector counts;      // how often each unit was drawn
  Vector prediction;  // of the change in the estimate, by one Newton step
};

// Draws as many units as there are. Two changes keep it from being unlike any data that the model
// could be fitted to: units without which a coefficient is open are kept, and a distrusted row may
// not outvote the few rows that it shares a coefficient with.
Resample draw_resample(const Population& population, Random& random);

}  // namespace owl

#endif
