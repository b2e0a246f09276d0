// The data of a fit, as a resample has them.
#ifndef OWL_INFERENCE_RESAMPLED_DATA_H
#define OWL_INFERENCE_RESAMPLED_DATA_H

#include "../design/random_effects.h"

namespace owl {

struct FitData {
  Spec spec;
  std::vector<std::string> row_entries;  // those of the spec that have a value for each row
  std::vector<Grouping> groupings;       // of random effects; or with no `z`, of absorbed ones
};

// `counts` says how often each of the rows' `units` was drawn, over how often the data have it.

// Each drawn row is listed once, with its mass times that count. Groups keep their numbers.
FitData with_counts_as_mass(const FitData& data, const Rows& units, const Vector& counts);

// Each drawn row is repeated. Every copy of a group that lies within a unit is a group of its own,
// so that no row is predicted from itself. Groups are numbered afresh.
FitData with_repeated_rows(const FitData& data, const Rows& units, const Vector& counts);

}  // namespace owl

#endif
