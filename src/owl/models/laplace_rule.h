#ifndef OWL_MODELS_LAPLACE_RULE_H
#define OWL_MODELS_LAPLACE_RULE_H

#include "mixed.h"

namespace owl {

// As solve_mixed(), for a generalised model and without the fallback.
MixedFit solve_laplace(const Spec& spec, const std::vector<Grouping>& groupings,
                       const MixedSettings& settings, const Context& context);

}  // namespace owl

#endif
