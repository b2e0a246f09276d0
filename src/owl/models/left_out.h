#ifndef OWL_MODELS_LEFT_OUT_H
#define OWL_MODELS_LEFT_OUT_H

#include "../rule/rule.h"
#include "absorbed.h"

namespace owl {

struct LeftOutSettings {
  double eps;  // these two are as Level takes them
  bool by_rule;
  bool repeats;  // whether the rows' mass is their frequency
  Stopping stopping;
};

// Judges each row by its prediction from the rest of its groups. The verdict's spread is laid
// out as that of the scale judge or the count judge.
RuledSolution solve_left_out(AbsorbedModel& model, const LeftOutSettings& settings,
                             const Context& context);

}  // namespace owl

#endif
