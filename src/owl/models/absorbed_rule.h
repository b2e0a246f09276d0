#ifndef OWL_MODELS_ABSORBED_RULE_H
#define OWL_MODELS_ABSORBED_RULE_H

#include "../rule/left_out.h"
#include "absorbed.h"

namespace owl {

// Compares each row with its prediction from the rest of its groups. `repeats` says whether the
// rows' mass is their frequency. The fit's scale is laid out as that of the normal or the count
// reference, which the sandwich uses.
RuleFit solve_left_out(AbsorbedRegression& model, LevelSettings level, bool repeats,
                       const RuleSettings& settings, const Context& context);

}  // namespace owl

#endif
