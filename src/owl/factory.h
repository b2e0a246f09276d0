#ifndef OWL_FACTORY_H
#define OWL_FACTORY_H

#include "model.h"
#include "regression/family.h"
#include "spec.h"

namespace owl {

// The model that the spec's word "model" names. It views the spec's data.
std::unique_ptr<Model> make_model(const Spec& spec);

// The family that the spec's `family` names, among those that can absorb effects.
std::shared_ptr<const Family> make_absorbing_family(const Spec& spec);

}  // namespace owl

#endif
