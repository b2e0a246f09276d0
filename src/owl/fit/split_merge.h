// The search among very many local minima, as a mixture has. The best starts are improved by the
// model's split and merge moves, and more are drawn until two lead to the same optimum.
#ifndef OWL_FIT_SPLIT_MERGE_H
#define OWL_FIT_SPLIT_MERGE_H

#include "runs.h"

namespace owl {

// The model must have labels().
Exploration split_and_merge(const Stage& stage, const SearchPlan& plan,
                            const SearchSettings& settings, const Context& context);

}  // namespace owl

#endif
