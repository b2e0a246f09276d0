#ifndef OWL_ABSORBED_LEFT_OUT_H
#define OWL_ABSORBED_LEFT_OUT_H

#include "../rule/rule.h"
#include "model.h"

namespace owl {

// The rule of rule.h, with each row judged by its prediction from the rest of its groups. The
// verdict's spread is laid out as that of the scale judge or the count judge.
RuledSolution solve_left_out(AbsorbedModel& model, const RuleSettings& settings, bool repeats,
                             const Context& context);

}  // namespace owl

#endif
