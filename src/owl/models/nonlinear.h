#ifndef OWL_MODELS_NONLINEAR_H
#define OWL_MODELS_NONLINEAR_H

#include "../design/nonlinear.h"
#include "../fit/model.h"

namespace owl {

// Nonlinear regression. The spec is that of its family's regression. Its `starts` has a column for
// each guess at the curve's parameters, and its `x` is the gradient at the first.
std::unique_ptr<Model> nonlinear_model(const Spec& spec, std::shared_ptr<const Curve> curve);

}  // namespace owl

#endif
