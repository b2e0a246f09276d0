// The search among very many local minima, as a mixture has. The best starts go on by the
// model's large moves, and more are drawn until two lead to the same place.
#ifndef OWL_FIT_SPLIT_MERGE_H
#define OWL_FIT_SPLIT_MERGE_H

#include "runs.h"

namespace owl {

// The model must have labels().
Exploration climb(const Stage& stage, const SearchPlan& plan, const SearchSettings& settings,
                  const Context& context);

}  // namespace owl

#endif
