#ifndef OWL_MODELS_NEIGHBOURS_H
#define OWL_MODELS_NEIGHBOURS_H

#include "absorbed.h"

namespace owl {

// What the other rows of its groups say of each row's linear predictor, less the fitted one. The
// factors' parts are added up as if they were orthogonal. Only the ratios of the others' weights
// matter, so two rows that disagree go on accusing each other when both have lost their weight.
struct Neighbours {
  Vector shifts;     // for counts, the log of the factor on the mean
  Vector variances;  // in units of the dispersion; infinite for a row that is alone
  Vector spreads;    // for counts: the variance that each unit of overdispersion adds
};

// Follows the model's loglik(). If the rows' mass `repeats` them, one copy is left out.
void ask_neighbours(const AbsorbedModel& model, const Vector& weights, bool repeats,
                    Neighbours& result);

}  // namespace owl

#endif
