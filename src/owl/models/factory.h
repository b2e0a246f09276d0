#ifndef OWL_MODELS_FACTORY_H
#define OWL_MODELS_FACTORY_H

#include "../fit/model.h"
#include "../spec.h"

namespace owl {

// The model that the spec's word "model" names. It views the spec's data.
std::unique_ptr<Model> make_model(const Spec& spec);

}  // namespace owl

#endif
