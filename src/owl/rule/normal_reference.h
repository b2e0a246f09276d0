#ifndef OWL_RULE_NORMAL_REFERENCE_H
#define OWL_RULE_NORMAL_REFERENCE_H

#include "reference.h"
#include "s_estimate.h"

namespace owl {

// For a model whose squares() are a variance times a chi-square on one degree of freedom.
std::shared_ptr<Reference> normal_reference(Model& model, const ResidualScale& scale);

}  // namespace owl

#endif
