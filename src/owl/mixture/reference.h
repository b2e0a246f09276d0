#ifndef OWL_MIXTURE_REFERENCE_H
#define OWL_MIXTURE_REFERENCE_H

#include "../rule/reference.h"
#include "mixture.h"

namespace owl {

// Compares a row with the distribution of squared distances in its own component.
std::shared_ptr<Reference> mixture_reference(MixtureModel& model);

}  // namespace owl

#endif
