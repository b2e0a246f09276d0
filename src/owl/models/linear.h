// The fast path for the normal family with the identity link on a dense design.
#ifndef OWL_MODELS_LINEAR_H
#define OWL_MODELS_LINEAR_H

#include "../rule/reference.h"

namespace owl {

// The spec has `x`, `y`, `resolution`, `step` and any `mass`, as LinearModel takes them.
std::unique_ptr<Model> linear_model(const Spec& spec);

// The coefficients of its default fit, or at a `max_eps` of 0 of least squares. 0 if that fails.
Vector linear_coefficients(const Spec& spec, const RuleSettings& settings, const Context& context);

}  // namespace owl

#endif
